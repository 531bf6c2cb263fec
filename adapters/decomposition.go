package adapters

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// Cut is the value of a block at a point, and a subgradient there.
type Cut struct {
	// Value may be +Inf or NaN outside the block's domain. Slope is then ignored.
	Value float64
	Index []int     // the variables that Slope refers to; nil means all, in order. Repeats add up.
	Slope []float64 // the subgradient; nil means zero
	// Gap is for a subproblem that was not solved exactly. The block's true value is from Value to
	// Value + Gap, and the cut Value + Slope·(y − x) is below the block at every y.
	Gap float64
	// Infeasible makes it a feasibility cut: x is outside the block's domain. Value is then above 0,
	// and Value + Slope·(y − x) ≤ 0 at every y inside.
	Infeasible bool
}

// Decomposition is a sum of blocks, each of which costs a subproblem: the scenarios of
// a two-stage program, or the parts of a Lagrangian dual. CEPA keeps a model of each
// block, and so needs far fewer evaluations than for the sum as one function.
type Decomposition struct {
	// Blocks is how many there are.
	Blocks int
	// Block evaluates block i. It must not change x or keep it. The cut's slices are
	// copied as soon as it returns. An error ends the run.
	Block func(i int, x []float64) (Cut, error)
}

// Minimize minimises the sum from the start, under the method's bounds and linear
// constraints. The settings and the method may be nil; InitValues are not used. One
// evaluation is one pass over the blocks, of which settings.Concurrent run at a time. The
// result does not depend on that number.
//
// A block's error, a malformed cut or the end of ctx ends the run, once the blocks
// under way have returned, with an error that names the block and the best point so far.
// The Result is nil if the run could not begin. A panic in a block is raised again on the
// caller's goroutine, with the same value; a runtime.Error is wrapped, with the block's stack.
//
// The certificate is a proof if every block is convex. Once one is seen not to be, the
// run goes on with the sum as one function, and Report.Nonconvex is true. It is one
// function from the start if method.Primal is set, whose vectors belong to whole points.
func (d Decomposition) Minimize(ctx context.Context, start []float64, settings *optimize.Settings, method *cepamethod.CEPA) (*optimize.Result, error) {
	if d.Blocks <= 0 || d.Block == nil {
		return nil, fmt.Errorf("%w: a Decomposition needs a Block function and at least one block", ErrInvalid)
	}
	if method == nil {
		method = &cepamethod.CEPA{}
	}
	return blocks{count: d.Blocks, blame: inBlock, evaluate: func(i int, x []float64, t *cepamethod.Term) error {
		c, err := d.Block(i, x)
		if err != nil {
			return err
		}
		return setTerm(t, c, len(x))
	}}.minimize(ctx, start, settings, method)
}
