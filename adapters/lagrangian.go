package adapters

import (
	"cmp"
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
	// Inequalities and Equalities are the numbers of relaxed constraints, at most 10 million together.
	Inequalities, Equalities int
	// Subproblem minimises cost(z) + multipliers·(g(z), h(z)) over the easy set.
	// An error ends the run.
	Subproblem func(multipliers []float64) (Solution, error)

	// Blocks and Block take the place of Subproblem if z separates into parts, each with
	// its own easy set, whose costs and residuals add up. Block solves the subproblem of
	// part i. That takes far fewer passes, and the parts run as a [Decomposition]'s do.
	// Blocks may be at most 10 million.
	Blocks int
	Block  func(i int, multipliers []float64) (Solution, error)

	// Constants, if not nil, are added to the residuals: −b for constraints A·z ≤ b
	// whose left side alone the subproblems give.
	Constants []float64

	// Method, if not nil, has the options for Solve, such as Tolerance and WarmStart. Solve
	// runs a copy that keeps the inequalities' multipliers nonnegative, and has its own Primal.
	Method *cepamethod.CEPA
}

// Solution is a point of a relaxation's easy set, or a weighted mean of such.
type Solution struct {
	Z         []float64 // of the same length every time; nil if no primal solution is wanted
	Cost      float64   // cost(z), without the multipliers' terms
	Residuals []float64 // g(z), then h(z); a block's may be nil for zero
	Index     []int     // the constraints that Residuals refers to; nil means all, in order
	// Gap is for a subproblem that was not solved exactly. Its true minimum is at most Gap below
	// the value of this solution. It must be finite and not negative.
	Gap float64
}

// Dual is the answer of Relaxation.Solve.
type Dual struct {
	// Bound is the best value of the dual function, less the subproblems' Gap there. No feasible z
	// costs less, provided that each subproblem was solved exactly or stated its Gap.
	Bound float64
	// Multipliers gave that value. Those of the inequalities are nonnegative.
	Multipliers []float64
	// Primal is the weighted mean of the subproblem's solutions, with the weights that give the
	// certificate. At convergence it solves the problem with the easy set replaced by its convex
	// hull: its residuals are feasible, and its cost is Bound, to within the gaps.
	Primal Solution
	// Blocks has the Z and Cost of each block in that mean. Primal.Z is the concatenation of
	// their Z.
	Blocks []Solution

	Status optimize.Status
	Stats  optimize.Stats
	Report cepamethod.Report
	// Snapshot is that of the run, if Method.KeepSnapshot is set.
	Snapshot *cepamethod.Snapshot
}

// Problem returns the problem of minimising the negated dual function, for any
// method. The first Inequalities variables must be kept nonnegative.
func (r Relaxation) Problem() (optimize.Problem, error) {
	if err := r.check(); err != nil {
		return optimize.Problem{}, err
	}
	return r.terms(nil).problem(r.Inequalities + r.Equalities), nil
}

func (r Relaxation) check() error {
	dim := r.Inequalities + r.Equalities // It may overflow, so each part is checked first.
	if err := cmp.Or(
		atMost("Relaxation.Inequalities", r.Inequalities, mostVariables),
		atMost("Relaxation.Equalities", r.Equalities, mostVariables),
		atMost("Relaxation.Blocks", r.Blocks, mostBlocks),
	); err != nil {
		return err
	}
	switch {
	case r.Inequalities < 0 || r.Equalities < 0 || dim == 0:
		return fmt.Errorf("%w: a Relaxation needs at least one constraint", ErrInvalid)
	case (r.Subproblem == nil) == (r.Block == nil) || r.Blocks < 0 || (r.Blocks == 0) != (r.Block == nil):
		return fmt.Errorf("%w: a Relaxation needs either a Subproblem, or a Block function and at least one block", ErrInvalid)
	case r.Constants != nil && len(r.Constants) != dim:
		return fmt.Errorf("%w: %d Constants for %d constraints", ErrShape, len(r.Constants), dim)
	case !finite(r.Constants...):
		return fmt.Errorf("%w: Constants holds NaN or Inf", ErrInvalid)
	}
	return atMost("Relaxation.Inequalities + Equalities", dim, mostVariables)
}

// terms returns the negated dual function: a term for each subproblem, whose vector is its
// cost and its z, and one for the constants. It notes each length of z in lengths, if any.
func (r Relaxation) terms(lengths []int) blocks {
	parts := max(r.Blocks, 1)
	b := blocks{count: parts, blame: inBlock}
	if r.Subproblem != nil {
		b.blame = func(_ int, err error) error { return fmt.Errorf("adapters: subproblem: %w", err) }
	}
	if r.Constants != nil {
		b.count, b.trivial = parts+1, 1
	}
	b.evaluate = func(i int, multipliers []float64, t *cepamethod.Term) error {
		if t.Primal = t.Primal[:0]; i == parts {
			return negatedDual(t, Solution{Residuals: r.Constants}, multipliers)
		}
		s, err := r.solve(i, multipliers)
		if err != nil {
			return err
		}
		if err := negatedDual(t, s, multipliers); err != nil {
			return err
		}
		if t.Primal = append(append(t.Primal, s.Cost), s.Z...); lengths != nil && lengths[i] == 0 && finite(t.Value) {
			lengths[i] = len(t.Primal)
		}
		return nil
	}
	return b
}

func (r Relaxation) solve(i int, multipliers []float64) (Solution, error) {
	if r.Block != nil {
		return r.Block(i, multipliers)
	}
	s, err := r.Subproblem(multipliers)
	if err == nil && s.Index == nil && len(s.Residuals) != len(multipliers) {
		err = fmt.Errorf("%w: it gave %d residuals for %d constraints", ErrShape, len(s.Residuals), len(multipliers))
	}
	return s, err
}

// negatedDual sets the term's value to −cost − multipliers·residuals, and its subgradient.
func negatedDual(t *cepamethod.Term, s Solution, multipliers []float64) error {
	if err := setTerm(t, Cut{Value: -s.Cost, Index: s.Index, Slope: s.Residuals, Gap: s.Gap}, len(multipliers), "Solution"); err != nil {
		return err
	}
	floats.Scale(-1, t.Slope)
	if len(t.Index) == 0 {
		t.Value += floats.Dot(multipliers[:len(t.Slope)], t.Slope)
	}
	for k, j := range t.Index {
		t.Value += multipliers[j] * t.Slope[k]
	}
	return nil
}

// Solve maximises the dual function with CEPA, from the given multipliers or from
// zero if they are nil. The settings may be nil; their InitValues are not used.
// Their Concurrent may be at most 100,000. Multipliers at which a cost or a residual is NaN
// count as outside the dual function's domain. The end of ctx ends the run, with the context's
// cause as the error.
//
// With exact subproblems or stated gaps, the bound is valid after any early stop. An error that wraps
// cepamethod.ErrUnbounded means that no z meets the relaxed constraints. The Dual is
// nil, and the error is not, if no finite bound was found.
func (r Relaxation) Solve(ctx context.Context, start []float64, settings *optimize.Settings) (*Dual, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	dim := r.Inequalities + r.Equalities
	if start == nil {
		start = make([]float64, dim)
	}
	if len(start) != dim {
		return nil, fmt.Errorf("%w: %d multipliers for %d constraints", ErrShape, len(start), dim)
	}
	method, lengths := r.method(), make([]int, max(r.Blocks, 1))
	run, err := r.terms(lengths).minimize(ctx, start, settings, method)
	err = reword(err, cepamethod.ErrUnbounded, "adapters: the dual function is unbounded, so no z meets the relaxed constraints: check the signs of the residuals")
	if err == nil && !finite(run.F) {
		err = fmt.Errorf("adapters: the run was stopped before any subproblem had a finite cost: %w", optimize.ErrFunc(run.F))
	}
	if run == nil || !finite(run.F) {
		return nil, err
	}
	dual := &Dual{Bound: -run.F, Multipliers: run.X, Status: run.Status, Stats: run.Stats, Report: method.Report(), Snapshot: method.Snapshot()}
	if mean := dual.Report.Primal; mean != nil {
		if dual.Primal, dual.Blocks = unpack(mean, lengths); r.Block == nil {
			dual.Blocks = nil
		}
		dual.Report.Primal = dual.Primal.Z
	}
	return dual, err
}

// method returns the CEPA for one run.
func (r Relaxation) method() *cepamethod.CEPA {
	var method cepamethod.CEPA
	if r.Method != nil {
		method = *r.Method
	}
	method.Primal, method.Lower = nil, slices.Clone(method.Lower)
	if len(method.Lower) == 0 {
		method.Lower = slices.Repeat([]float64{math.Inf(-1)}, r.Inequalities+r.Equalities)
	}
	for j := range min(r.Inequalities, len(method.Lower)) {
		method.Lower[j] = max(method.Lower[j], 0)
	}
	return &method
}

// unpack returns the whole solution and its parts from the mean of the terms' vectors,
// which have the given lengths and are followed by the aggregate subgradient.
func unpack(mean []float64, lengths []int) (whole Solution, parts []Solution) {
	whole.Z = make([]float64, 0, len(mean))
	for _, length := range lengths {
		parts = append(parts, Solution{Cost: mean[0], Z: mean[1:length:length]})
		whole.Cost, whole.Z, mean = whole.Cost+mean[0], append(whole.Z, mean[1:length]...), mean[length:]
	}
	floats.Scale(-1, mean)
	whole.Residuals = mean
	return whole, parts
}
