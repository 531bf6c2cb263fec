package adapters

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// ErrNoFeasiblePoint means that Constrained.Minimize saw no point that meets the
// constraints. For nonconvex ones there may still be such a point elsewhere.
var ErrNoFeasiblePoint = errors.New("adapters: no feasible point was found")

// Constrained is the problem of minimising Objective subject to nonlinear constraints.
// Any of the terms may have kinks. Give bounds and linear constraints to
// cepamethod.CEPA instead, which meets them at every point.
type Constrained struct {
	Objective    Term
	Inequalities []Term // each is to be ≤ 0
	Equalities   []Term // each is to be 0
}

// ConstrainedResult is the answer of Constrained.Minimize.
type ConstrainedResult struct {
	// Result has the objective's own value and subgradient.
	optimize.Result
	// Violation is the largest violation of a constraint at X.
	Violation float64
	// Multipliers are those of the constraints, and of the method's bounds and linear
	// constraints. Only a CEPA gives them.
	Multipliers cepamethod.Multipliers
}

// Minimize solves the problem with the method, or a CEPA if that is nil. A CEPA models the
// objective and each constraint separately. Any other method is run on an exact penalty, whose
// weights are raised until no constraint is violated. The limits in settings, which may be
// nil, hold for all those runs together; its InitValues are not used.
//
// A constraint is met if it fails by at most 1e-9 of the magnitude of its terms. If any point
// evaluated met them all, so does the one returned. If not, the error wraps ErrNoFeasiblePoint.
func (c Constrained) Minimize(ctx context.Context, start []float64, settings *optimize.Settings, method optimize.Method) (*ConstrainedResult, error) {
	all := Sum(append([]Term{c.Objective}, c.constraints()...)...)
	if _, err := all.Problem(len(start)); err != nil {
		return nil, err
	}
	var own optimize.Settings
	if settings != nil {
		own = *settings
	}
	own.InitValues = nil
	cepa, isCEPA := method.(*cepamethod.CEPA)
	if !isCEPA && method != nil {
		return newPenalty(c).minimize(ctx, start, own, method)
	}
	if cepa == nil {
		cepa = &cepamethod.CEPA{}
	}
	return c.within(cepa.Lower, cepa.Upper).apart(ctx, start, own, cepa, all.differenced)
}

// constraints returns the inequalities, then the equalities.
func (c Constrained) constraints() []Term { return slices.Concat(c.Inequalities, c.Equalities) }

// within returns the problem with all its differences kept in the box.
func (c Constrained) within(lower, upper []float64) Constrained {
	terms := c.constraints()
	for i, t := range terms {
		terms[i] = t.within(lower, upper)
	}
	return Constrained{c.Objective.within(lower, upper), terms[:len(c.Inequalities)], terms[len(c.Inequalities):]}
}

// apart runs a CEPA that models each function separately.
func (c Constrained) apart(ctx context.Context, start []float64, settings optimize.Settings, method *cepamethod.CEPA, differenced bool) (*ConstrainedResult, error) {
	if settings.Converger == nil {
		settings.Converger = optimize.NeverTerminate{}
	}
	constraints := c.constraints()
	run, err := optimize.Minimize(WithContext(ctx, Fused(c.Objective.eval)), start, &settings, method.Under(cepamethod.Nonlinear{
		Inequalities: len(c.Inequalities), Equalities: len(c.Equalities), Differenced: differenced,
		At: func(i int, grad, x []float64) float64 { return constraints[i].eval(grad, x) },
	}))
	if run == nil {
		return nil, err
	}
	report := method.Report()
	result := &ConstrainedResult{Result: *run, Multipliers: report.Multipliers}
	if run.FuncEvaluations == 0 {
		return result, err // The start may be outside the bounds.
	}
	for i, t := range constraints {
		result.Violation = max(result.Violation, c.violation(i, t.eval(make([]float64, len(run.X)), run.X)))
	}
	if !report.Infeasible {
		return result, err
	}
	if errors.Is(err, cepamethod.ErrInfeasible) {
		err = nil
	}
	return result, errors.Join(err, result.infeasible())
}

// violation returns the violation of constraint i when it has the value.
func (c Constrained) violation(i int, value float64) float64 {
	if i < len(c.Inequalities) && value < 0 {
		return 0
	}
	return math.Abs(value)
}

func (r *ConstrainedResult) infeasible() error {
	return fmt.Errorf("%w: a constraint is violated by %g; check that the constraints can hold at once, or try another start",
		ErrNoFeasiblePoint, r.Violation)
}
