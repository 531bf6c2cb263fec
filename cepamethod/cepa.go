package cepamethod

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/solver"
)

var (
	_ optimize.Method   = (*CEPA)(nil)
	_ optimize.Statuser = (*CEPA)(nil)
)

// CEPA is the conjugate epi-projection method, with a learned metric and
// safeguards for nonconvex functions. It finds a local minimum of a smooth or
// nonsmooth function from Func and any subgradient in Grad, or from Func alone.
// Its zero value is ready for use, and needs no tuning.
//
// Up to 500 variables it holds O(n²) numbers and spends O(n²) operations on a
// call. Beyond that it moves by degrees to about 140 vectors of length n, and
// O(n) operations.
//
// A CEPA may serve one run after another, but not two at once. It never changes
// its exported fields.
type CEPA struct {
	// Lower and Upper are bounds on the variables. A nil slice or an infinite
	// element means no bound, and equal bounds fix a variable. Func and Grad are
	// never called outside them, and a start outside is moved in.
	Lower, Upper []float64

	// Inequalities are constraints A·x ≤ B, and Equalities A·x = B. The start is
	// moved to the nearest feasible point, and Result.X meets them to rounding.
	// Difference steps and the search for hidden constraints may cross them slightly.
	Inequalities, Equalities Linear

	// Primal, if not nil, returns a vector that belongs to the point x. That is
	// nearly always the point at which Grad has just been called. The vector must
	// have the same length at every point, and is copied. Report.Primal is the mean
	// of these vectors under the certificate's weights. For a Lagrangian dual,
	// return the solution of the subproblem.
	Primal func(x []float64) []float64

	// MaxMemory caps the bytes that a run holds, besides a copy of the constraints
	// and the vectors from Primal. Less memory costs more calls. Zero means 900 MiB,
	// or the least that works if that is more.
	MaxMemory int

	// Tolerance is the relative accuracy in f that is enough, from 0 to below 1. The run
	// may end sooner, within Tolerance·|f| of the minimum. That saves most on a convex
	// function with kinks and a Grad. Zero asks for all the accuracy that can be had.
	Tolerance float64

	// KeepSnapshot makes a run keep what it has learned, for the method Snapshot.
	KeepSnapshot bool
	// WarmStart, if not nil, is the snapshot of an earlier run to go on from. Start at
	// or near that run's Result.X. Under nonlinear constraints it passes on
	// the metric and the scales of the variables, but no cuts.
	WarmStart *Snapshot

	told    bool // Uses has been called
	hasGrad bool
	last    conclusion
	kept    *Snapshot
}

// Uses implements optimize.Method. CEPA uses Grad if there is one.
func (c *CEPA) Uses(has optimize.Available) (optimize.Available, error) {
	c.told, c.hasGrad = true, has.Grad
	return optimize.Available{Grad: has.Grad}, nil
}

// Init implements optimize.Method. Only differences are evaluated concurrently.
func (c *CEPA) Init(dim, tasks int) int {
	c.last, c.kept = conclusion{}, nil
	if c.hasGrad {
		return min(tasks, 1)
	}
	return min(tasks, dim)
}

// Run implements optimize.Method.
func (c *CEPA) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	variant{c, plain}.Run(operation, result, tasks)
}

// variant is a CEPA that may know more of its problem than Func and Grad tell.
type variant struct {
	*CEPA
	solve func(s *session, p solver.Problem) oracle.Outcome
}

func plain(s *session, p solver.Problem) oracle.Outcome { return solver.Minimise(s, p) }

// Run implements optimize.Method.
func (c variant) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	// To ask for a Grad that is not there would crash one of gonum's goroutines.
	s := newSession(operation, result, tasks, c.hasGrad || !c.told && tasks[0].Op&optimize.GradEvaluation != 0)
	c.last = c.run(s, slices.Clone(tasks[0].X))
	if !c.told && !s.hasGrad {
		c.last.report.Reason += " Uses was not called, so any Grad went unused: a wrapper must pass Uses on."
	}
	s.close()
}

// Status implements optimize.Statuser.
func (c *CEPA) Status() (optimize.Status, error) { return c.last.status, c.last.err }

// Report describes the last run. Call it after optimize.Minimize has returned.
func (c *CEPA) Report() Report { return c.last.report }

func (c variant) run(s *session, start []float64) conclusion {
	p, err := c.problem(start)
	if err != nil {
		s.refuse()
		return refusal(err)
	}
	p.HasGrad = s.hasGrad
	if p.Region.Rows() > 0 {
		s.feasible = p.Region.Contains
	}
	length := -1
	if c.Primal != nil {
		p.Primal = func(p *oracle.Sample) []float64 {
			v := c.Primal(slices.Clone(p.X))
			if length < 0 {
				length = len(v)
			}
			if len(v) != length {
				err = fmt.Errorf("%w: Primal returned %d elements, and %d before", ErrInvalid, len(v), length)
				return make([]float64, length)
			}
			return v
		}
	}
	if c.KeepSnapshot {
		p.Keep = func(learned *solver.Snapshot) { c.kept = &Snapshot{learned} }
	}
	outcome := c.solve(s, p)
	done := conclude(s, outcome)
	if done.report.Certificate.Subgradient != nil {
		done.report.Multipliers = c.multipliers(p.Region, s.best.X, outcome)
	}
	if err != nil {
		done.status, done.err, done.report.Primal = optimize.Failure, err, nil
		done.report.Reason += " The run has failed all the same: " + err.Error() + "."
	}
	return done
}

// problem checks the fields, and moves the start into the feasible set.
func (c *CEPA) problem(start []float64) (solver.Problem, error) {
	n := len(start)
	plan, need := solver.NewPlan(n, len(c.Inequalities.B)+len(c.Equalities.B), c.MaxMemory)
	if need > 0 {
		return solver.Problem{}, fmt.Errorf("%w: %d variables need at least %d bytes, not %d", ErrMemory, n, need, c.MaxMemory)
	}
	if !(0 <= c.Tolerance && c.Tolerance < 1) {
		return solver.Problem{}, fmt.Errorf("%w: Tolerance is %g, but must be from 0 to below 1", ErrInvalid, c.Tolerance)
	}
	from, err := c.WarmStart.open(n)
	if err != nil {
		return solver.Problem{}, err
	}
	region, err := c.region(n)
	if err != nil {
		return solver.Problem{}, err
	}
	if !region.Unconstrained() && !dense.Finite(start...) {
		return solver.Problem{}, fmt.Errorf("%w: the start holds NaN or Inf", ErrInvalid)
	}
	prior, ok := region.Enter(start, scaling.Uncertainty)
	if !ok {
		return solver.Problem{}, fmt.Errorf("%w: check that the linear constraints and the bounds can all hold at once", ErrInfeasible)
	}
	return solver.Problem{Start: start, Region: region, Units: prior, Plan: plan, Tolerance: c.Tolerance, From: from}, nil
}
