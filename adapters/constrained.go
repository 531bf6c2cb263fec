package adapters

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	// Vectors are more constraints, many to a function. In the multipliers they
	// follow the terms of their kind, in order.
	Vectors []Vector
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
// One of FuncEvaluations is one point at which functions are called, also for a difference.
// Under a CEPA, GradientThreshold and the Converger apply only while the search is at feasible points.
//
// A constraint is met if it fails by at most 1e-9 of the magnitude of its terms. If any point
// evaluated met them all, so does the one returned. If not, the error wraps ErrNoFeasiblePoint.
func (c Constrained) Minimize(ctx context.Context, start []float64, settings *optimize.Settings, method optimize.Method) (*ConstrainedResult, error) {
	if c.Objective.isZero() {
		return nil, fmt.Errorf("%w: Constrained.Objective is not set", ErrInvalid)
	}
	all := Sum(append([]Term{c.Objective}, slices.Concat(c.Inequalities, c.Equalities)...)...)
	if _, err := all.Problem(len(start)); err != nil {
		return nil, err
	}
	if err := checkVectors(c.Vectors, len(start)); err != nil {
		return nil, err
	}
	var own optimize.Settings
	if settings != nil {
		own = *settings
	}
	own.InitValues = nil
	b := newBudget(ctx, own.FuncEvaluations)
	cepa, isCEPA := method.(*cepamethod.CEPA)
	if !isCEPA && method != nil {
		return (&penalty{functions: newFunctions(c, nil, b)}).minimize(start, own, method)
	}
	if cepa == nil {
		cepa = &cepamethod.CEPA{}
	}
	return apart(newFunctions(c, c.Objective.composite, b), start, own, cepa)
}

// apart runs a CEPA that models each function separately.
func apart(f *functions, start []float64, settings optimize.Settings, method *cepamethod.CEPA) (*ConstrainedResult, error) {
	tests := &convergence{threshold: settings.GradientThreshold, converger: settings.Converger}
	settings.GradientThreshold, settings.Converger = 0, tests
	latest := newLatest(f, len(start), method)
	result := &ConstrainedResult{}
	search := method.Under(cepamethod.Nonlinear{
		Inequalities: f.inequalities, Equalities: f.equalities, Differenced: f.differenced != nil,
		At: latest.constraint, Composite: latest.composite(),
		Major: func(violation float64, feasible bool) { result.Violation, tests.apply = violation, feasible },
	})
	if f.inequalities+f.equalities == 0 && f.differenced == nil && f.composite == nil {
		search, tests.apply = method, true // There is one function, with exact subgradients.
	}
	run, err := f.budget.minimize(optimize.Problem{Func: latest.value, Grad: latest.gradient}, start, settings, search)
	if run == nil {
		return nil, err
	}
	report := method.Report()
	result.Result, result.Multipliers = *run, report.Multipliers
	if !report.Infeasible || errors.Is(err, ErrShape) {
		return result, err
	}
	if errors.Is(err, cepamethod.ErrInfeasible) {
		err = nil
	}
	return result, errors.Join(err, result.infeasible())
}

// convergence is the user's tests of convergence. They look at the objective alone, so they
// mean nothing while the search is outside the feasible set.
type convergence struct {
	threshold float64            // on the gradient
	converger optimize.Converger // or nil
	apply     bool               // to the next major iteration
}

func (c *convergence) Init(dim int) {
	if c.converger != nil {
		c.converger.Init(dim)
	}
}

func (c *convergence) Converged(loc *optimize.Location) optimize.Status {
	switch {
	case !c.apply:
	case floats.Norm(loc.Gradient, math.Inf(1)) < c.threshold:
		return optimize.GradientThreshold
	case c.converger != nil:
		return c.converger.Converged(loc)
	}
	return optimize.NotTerminated
}

func (r *ConstrainedResult) infeasible() error {
	return fmt.Errorf("%w: a constraint is violated by %g; check that the constraints can hold at once, or try another start",
		ErrNoFeasiblePoint, r.Violation)
}
