package adapters

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// Relaxation is a Lagrangian relaxation of the problem of minimising cost(z) over
// an easy set, subject to hard constraints g(z) ≤ 0 and h(z) = 0.
type Relaxation struct {
	// Inequalities and Equalities are the numbers of relaxed constraints.
	Inequalities, Equalities int
	// Subproblem minimises cost(z) + multipliers·(g(z), h(z)) over the easy set.
	// An error ends the run.
	Subproblem func(multipliers []float64) (Solution, error)
}

// Solution is a point of a relaxation's easy set, or a weighted mean of such.
type Solution struct {
	Z         []float64 // of the same length every time; nil if no primal solution is wanted
	Cost      float64   // cost(z), without the multipliers' terms
	Residuals []float64 // g(z), then h(z)
}

// Dual is the answer of Relaxation.Solve.
type Dual struct {
	// Bound is the best value of the dual function: no feasible z costs less.
	Bound float64
	// Multipliers gave that value. Those of the inequalities are nonnegative.
	Multipliers []float64
	// Primal is the mean of the subproblem's solutions under the weights of the last
	// projection. At convergence it solves the problem with the easy set replaced
	// by its convex hull: its residuals are feasible, and its cost is Bound.
	Primal Solution

	Status optimize.Status
	Stats  optimize.Stats
	Report cepamethod.Report
}

// Problem returns the problem of minimising the negated dual function, for any
// method. The first Inequalities variables must be kept nonnegative.
func (r Relaxation) Problem() (optimize.Problem, error) {
	return r.problem(func([]float64, Solution) {})
}

// problem is Problem, with each valid solution passed to seen.
func (r Relaxation) problem(seen func(multipliers []float64, s Solution)) (optimize.Problem, error) {
	dim := r.Inequalities + r.Equalities
	if r.Subproblem == nil || r.Inequalities < 0 || r.Equalities < 0 || dim == 0 {
		return optimize.Problem{}, fmt.Errorf("%w: a Relaxation needs a Subproblem and at least one constraint", ErrInvalid)
	}
	return guarded(dim, func(grad, multipliers []float64) (float64, error) {
		s, err := r.Subproblem(multipliers)
		if err != nil {
			return 0, fmt.Errorf("adapters: subproblem: %w", err)
		}
		if len(s.Residuals) != dim {
			return 0, fmt.Errorf("%w: the subproblem gave %d residuals for %d constraints", ErrShape, len(s.Residuals), dim)
		}
		seen(multipliers, s)
		floats.ScaleTo(grad, -1, s.Residuals)
		return -s.Cost - floats.Dot(multipliers, s.Residuals), nil
	}), nil
}

// Solve maximises the dual function with CEPA, from the given multipliers or from
// zero if they are nil. The settings may be nil; their InitValues are not used.
// The bound is valid after any early stop. An error that wraps
// cepamethod.ErrUnbounded means that no z meets the relaxed constraints.
func (r Relaxation) Solve(ctx context.Context, start []float64, settings *optimize.Settings) (*Dual, error) {
	// CEPA solves one subproblem at a time, and asks for its vector straight after.
	var at, packed []float64
	p, err := r.problem(func(multipliers []float64, s Solution) {
		at, packed = slices.Clone(multipliers), slices.Concat([]float64{s.Cost}, s.Residuals, s.Z)
	})
	if err != nil {
		return nil, err
	}
	dim := r.Inequalities + r.Equalities
	if start == nil {
		start = make([]float64, dim)
	}
	if len(start) != dim {
		return nil, fmt.Errorf("%w: %d multipliers for %d constraints", ErrShape, len(start), dim)
	}
	var own optimize.Settings
	if settings != nil {
		own = *settings
	}
	own.InitValues = nil
	method := &cepamethod.CEPA{
		Lower: slices.Concat(make([]float64, r.Inequalities), slices.Repeat([]float64{math.Inf(-1)}, r.Equalities)),
		Primal: func(x []float64) []float64 {
			if !floats.Same(x, at) {
				p.Func(x) // It has gone back to an earlier point.
			}
			return packed
		},
	}
	run, err := optimize.Minimize(WithContext(ctx, p), start, &own, method)
	if run == nil || !finite(run.F) {
		return nil, err
	}
	dual := &Dual{Bound: -run.F, Multipliers: run.X, Status: run.Status, Stats: run.Stats, Report: method.Report()}
	if mean := dual.Report.Primal; mean != nil {
		dual.Primal = Solution{Cost: mean[0], Residuals: mean[1 : 1+dim : 1+dim], Z: mean[1+dim:]}
		dual.Report.Primal = dual.Primal.Z
	}
	return dual, err
}
