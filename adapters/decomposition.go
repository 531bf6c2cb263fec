package adapters

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// Cut is the value of a block at a point, and a subgradient there.
type Cut struct {
	// Value may be +Inf or NaN outside the block's domain. Slope and Gap are then ignored.
	Value float64
	Index []int     // the variables that Slope refers to; nil means all, in order. Repeats add up.
	Slope []float64 // the subgradient; nil means zero. If it is not finite, the run steps aside.
	// Gap is for a subproblem that was not solved exactly. The block's true value is from Value to
	// Value + Gap, and the cut Value + Slope·(y − x) is below the block at every y. It must be finite
	// and not negative. Noise up to about 1e-6 of the block's terms needs no Gap, but voids Certificate.Proof.
	Gap float64
	// Infeasible makes it a feasibility cut: x is outside the block's domain. Value is then above 0,
	// and Value + Slope·(y − x) ≤ 0 at every y inside. Both must be finite. With a nil or zero
	// Slope it says that no point is feasible.
	Infeasible bool
}

// Decomposition is a sum of blocks, each of which costs a subproblem: the scenarios of
// a two-stage program, or the parts of a Lagrangian dual. CEPA keeps a model of each
// block, and so needs far fewer evaluations than for the sum as one function.
type Decomposition struct {
	// Blocks is how many there are, at most 10 million.
	Blocks int
	// Block evaluates block i. It must not change x or keep it. The cut's slices are
	// copied as soon as it returns. An error ends the run.
	Block func(i int, x []float64) (Cut, error)
}

// Minimize minimises the sum from the start, under the method's bounds and linear
// constraints. The settings and the method may be nil; InitValues are not used. One
// evaluation is one pass over the blocks, of which settings.Concurrent run at a time. The
// result does not depend on that number, which may be at most 100,000. The workers go on
// past a slow block, until 64 MB of cuts wait for it.
//
// Result.F is the sum of Value + Gap at Result.X, and so the true sum there is no greater.
// A pass with a feasibility cut has the value +Inf, and the cut is kept as a constraint. The start
// need not be feasible. If no point is, the error wraps cepamethod.ErrInfeasible.
//
// A block's error or a malformed cut ends the run, once the blocks under way have returned,
// with an error that names the block and the best point so far. So does the end of ctx, with
// the context's cause as the error.
// The Result is nil if the run could not begin, as when ctx is already done.
// A panic in a block is raised again on the caller's
// goroutine, with the same value; a runtime.Error is wrapped, with the block's stack.
//
// The certificate is a proof if every block is convex. Once one is seen not to be, the
// run goes on with the sum as one function, and Report.Nonconvex is true. It is one
// function from the start if method.Primal is set, whose vectors belong to whole points.
func (d Decomposition) Minimize(ctx context.Context, start []float64, settings *optimize.Settings, method *cepamethod.CEPA) (*optimize.Result, error) {
	if d.Blocks <= 0 || d.Block == nil {
		return nil, fmt.Errorf("%w: a Decomposition needs a Block function and at least one block", ErrInvalid)
	}
	if err := atMost("Decomposition.Blocks", d.Blocks, mostBlocks); err != nil {
		return nil, err
	}
	if method == nil {
		method = &cepamethod.CEPA{}
	}
	return blocks{count: d.Blocks, blame: inBlock, evaluate: func(i int, x []float64, t *cepamethod.Term) error {
		c, err := d.Block(i, x)
		if err != nil {
			return err
		}
		return setTerm(t, c, len(x), "Cut")
	}}.minimize(ctx, start, settings, method)
}
