package cepamethod

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod/internal/constrained"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
)

// Nonlinear is a set of nonlinear constraints, for [CEPA.Under]. The first Inequalities
// of them are to be at most 0, and the next Equalities are to be 0.
type Nonlinear struct {
	Inequalities, Equalities int
	// At returns constraint i at x, and sets the zeroed grad to a subgradient there.
	// It is called for each i after Func and Grad at the same point.
	At func(i int, grad, x []float64) float64
	// Differenced says that some of the subgradients are estimates, which prove nothing.
	Differenced bool
	// Major, if not nil, is called before each major iteration with the largest violation at its
	// point. Feasible says that this point and the one evaluated last both meet the constraints.
	// Otherwise a test of convergence that looks at the objective alone should not end the run.
	Major func(violation float64, feasible bool)
	// Composite, if not nil, is the structure of the objective.
	Composite *Composite
}

// Composite says that an objective is Outer(z(x), x), where Outer is convex and cheap, and z is a smooth
// map, such as the residuals of a fit. A run then minimises Outer on a linear model of z.
type Composite struct {
	Size int // the number of elements of z
	// Outer returns its value, and sets the zeroed u and grad to a subgradient in z and in x.
	Outer func(u, grad, z, x []float64) float64
	// Inner sets z to its value at the last point of Func. If Grad has followed, jac is not nil, and
	// is to be set to the Jacobian there. Func may be called alone, and then again with Grad.
	Inner func(z []float64, jac *mat.Dense)
}

func (c *Composite) valid() bool { return c == nil || c.Size > 0 && c.Outer != nil && c.Inner != nil }

// Under returns c as a method for a problem with Grad and the nonlinear constraints. The
// report of its run is c's. Most programs use adapters.Constrained, which calls it.
//
// The values that it announces rise on the way to a feasible point, so Settings.Converger
// should be optimize.NeverTerminate or heed Nonlinear.Major, and GradientThreshold should be 0.
// A limit may end the run short of such a point: see Report.Infeasible.
func (c *CEPA) Under(constraints Nonlinear) optimize.Method {
	return under{variant{c, func(s *session, p solver.Problem) oracle.Outcome { return constraints.solve(s, p, c.MaxMemory) }}, constraints}
}

type under struct {
	variant
	constraints Nonlinear
}

// Uses implements optimize.Method.
func (u under) Uses(has optimize.Available) (optimize.Available, error) {
	if !has.Grad {
		return optimize.Available{}, optimize.ErrMissingGrad
	}
	return u.variant.Uses(has)
}

// Run implements optimize.Method.
func (u under) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	if c := u.constraints; c.Inequalities >= 0 && c.Equalities >= 0 && c.At != nil && c.Composite.valid() && u.hasGrad {
		u.variant.Run(operation, result, tasks)
		return
	}
	s := newSession(operation, result, tasks, false)
	s.refuse()
	u.last = refusal(fmt.Errorf("%w: Nonlinear needs At, counts that are not negative, a Composite that is nil or complete, and a problem with Grad", ErrInvalid))
	s.close()
}

func (c Nonlinear) solve(s *session, p solver.Problem, bytes int) oracle.Outcome {
	s.feasible = func([]float64) bool { return false } // The solver knows which points are.
	if plan, need := solver.NewPlan(len(p.Start), p.Region.Rows()+c.Inequalities+c.Equalities, bytes); need == 0 {
		p.Plan = plan
	}
	watched := &constrainedSession{session: s, notify: c.Major}
	s.announcing = watched.announce
	functions := constrained.Constraints{Inequalities: c.Inequalities, Equalities: c.Equalities, At: c.At, Estimated: c.Differenced}
	if c.Composite != nil {
		functions.Composite = &constrained.Composite{Size: c.Composite.Size, Outer: c.Composite.Outer, Inner: c.Composite.Inner}
	}
	o := constrained.Minimise(watched, p, functions)
	if first := watched.first; s.stopped && s.best.Constraints == nil && first != nil {
		o.Infeasible = !feasible(first) // No point had values, so the result is the start.
	}
	if c.Differenced && o.Ending == oracle.WrongGradient {
		o.Ending, o.Cause = oracle.Stalled, oracle.Noisy // There may be no Grad for the user to check.
	}
	if m := o.Minorant; m != nil {
		o.Multipliers = [2][]float64{slices.Clip(m.Multipliers[:c.Inequalities]), m.Multipliers[c.Inequalities:]}
	}
	return o
}

// constrainedSession is a session that follows the feasibility of its points. The solver adds
// the constraints to a sample after Evaluate, so it keeps the samples themselves.
type constrainedSession struct {
	*session
	notify        func(violation float64, feasible bool) // or nil
	first, latest *oracle.Sample
}

// Evaluate implements oracle.Oracle.
func (s *constrainedSession) Evaluate(p *oracle.Sample) {
	s.session.Evaluate(p)
	if s.latest = p; s.first == nil {
		s.first = p
	}
}

// Prefer implements oracle.Oracle. A step toward the feasible set is progress, though f may rise.
func (s *constrainedSession) Prefer(p *oracle.Sample) {
	if !feasible(&s.best) {
		s.pace = pacer{}
	}
	s.session.Prefer(p)
}

func (s *constrainedSession) announce(p *oracle.Sample) {
	if s.notify == nil || s.first == nil {
		return
	}
	if p.Constraints == nil {
		p = s.first
	}
	var violation float64
	for k := range p.Constraints.Len() {
		violation = max(violation, p.Constraints.Violation(k))
	}
	s.notify(violation, feasible(p) && feasible(s.latest))
}

func feasible(p *oracle.Sample) bool { return p.Constraints != nil && p.Constraints.Feasible }
