package adapters

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// blocks is a sum whose terms are evaluated one by one.
type blocks struct {
	count int
	// trivial is how many of the last blocks cost nothing. A cancel lets them complete the pass.
	trivial int
	// evaluate writes block i into t, whose slices it may use again.
	evaluate func(i int, x []float64, t *cepamethod.Term) error
	// blame returns the error with the name of block i added.
	blame func(i int, err error) error
}

func inBlock(i int, err error) error { return fmt.Errorf("adapters: block %d: %w", i, err) }

// minimize runs the method on the sum of the blocks.
func (b blocks) minimize(ctx context.Context, start []float64, settings *optimize.Settings, method *cepamethod.CEPA) (*optimize.Result, error) {
	if len(start) == 0 {
		return nil, fmt.Errorf("%w: a problem needs at least one variable", ErrShape)
	}
	var own optimize.Settings
	if settings != nil {
		own = *settings
	}
	if err := atMost("Settings.Concurrent", own.Concurrent, mostWorkers); err != nil {
		return nil, err
	}
	pool := newPool(b, own.Concurrent)
	own.Concurrent, own.InitValues = 0, nil
	byTerms, tell := method.ByTerms(b.count)
	outside := -1 // the last block that had no finite value
	problem := guarded(len(start), func(grad, x []float64) (f float64, err error) {
		err = pool.pass(ctx, x, func(i int, t *cepamethod.Term) error {
			if f += addTerm(grad, t); !finite(t.Value) || t.Infeasible {
				outside = i
			}
			return tell(i, x, *t)
		})
		return f, err
	})
	result, err := optimize.Minimize(orCancelled(ctx, problem), start, &own, byTerms)
	if p := (*panicked)(nil); errors.As(err, &p) {
		panic(p.value)
	}
	if bad := optimize.ErrFunc(0); outside >= 0 && errors.As(err, &bad) {
		err = b.blame(outside, err)
	}
	err = reword(err, cepamethod.ErrBadGradient, "adapters: the subgradients do not match the values: check each Cut.Slope, or that a Solution's Cost leaves out the multipliers' terms")
	return result, err
}

// orCancelled is [WithContext], but for the order: a block's error or panic comes before the cancel.
func orCancelled(ctx context.Context, p optimize.Problem) optimize.Problem {
	own := p.Status
	p.Status = func() (optimize.Status, error) {
		status, err := own()
		if err == nil && ctx.Err() != nil {
			return optimize.Failure, context.Cause(ctx)
		}
		return status, err
	}
	return p
}

// problem returns the sum as one function of n variables.
func (b blocks) problem(n int) optimize.Problem {
	return guarded(n, func(grad, x []float64) (f float64, _ error) {
		var t cepamethod.Term
		for i := range b.count {
			if err := b.evaluate(i, x, &t); err != nil {
				return 0, b.blame(i, err)
			}
			f += addTerm(grad, &t)
		}
		return f, nil
	})
}

// addTerm adds the term's subgradient to grad, and returns the most that its value may be.
func addTerm(grad []float64, t *cepamethod.Term) float64 {
	if t.Infeasible {
		return math.Inf(1)
	}
	if len(t.Index) == 0 {
		floats.Add(grad[:len(t.Slope)], t.Slope)
	}
	for k, j := range t.Index {
		grad[j] += t.Slope[k]
	}
	return t.Value + t.Gap
}

// slopeFields names the field that holds the slope, by the type that the user returned.
var slopeFields = map[string]string{"Cut": "Cut.Slope", "Solution": "Solution.Residuals"}

// setTerm checks a cut of n variables, and copies it into the term's own slices. Source names
// the type that the user returned. A slope that is not finite passes, as a plain gradient does.
func setTerm(t *cepamethod.Term, c Cut, n int, source string) error {
	t.Value, t.Index, t.Slope, t.Gap, t.Infeasible = c.Value, t.Index[:0], t.Slope[:0], 0, c.Infeasible
	switch {
	case c.Infeasible && (c.Value <= 0 || !finite(c.Value)):
		return fmt.Errorf("%w: Cut.Infeasible needs a finite Cut.Value above 0 to cut off x, not %v", ErrInvalid, c.Value)
	case c.Infeasible && !finite(c.Slope...):
		return fmt.Errorf("%w: Cut.Infeasible needs a finite Cut.Slope", ErrInvalid)
	case !finite(c.Value):
		return nil
	case c.Gap < 0 || !finite(c.Gap):
		return fmt.Errorf("%w: %s.Gap must be finite and not negative, but is %v", ErrInvalid, source, c.Gap)
	}
	t.Gap = c.Gap
	for _, j := range c.Index {
		if j < 0 || j >= n {
			return fmt.Errorf("%w: its index %d is out of range for %d variables", ErrShape, j, n)
		}
	}
	switch {
	case c.Slope == nil, len(c.Slope) == 0 && len(c.Index) == 0:
		return nil
	case c.Index == nil && len(c.Slope) != n:
		return fmt.Errorf("%w: %s has %d elements and no Index, for %d variables", ErrShape, slopeFields[source], len(c.Slope), n)
	case c.Index != nil && len(c.Index) != len(c.Slope):
		return fmt.Errorf("%w: %s has %d elements, and its Index %d", ErrShape, slopeFields[source], len(c.Slope), len(c.Index))
	}
	t.Index, t.Slope = append(t.Index, c.Index...), append(t.Slope, c.Slope...)
	return nil
}
