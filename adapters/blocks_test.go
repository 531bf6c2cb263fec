package adapters_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

// onePass evaluates two blocks that each give the cut.
func onePass(c adapters.Cut) (*optimize.Result, error) {
	return adapters.Decomposition{Blocks: 2, Block: func(int, []float64) (adapters.Cut, error) { return c, nil }}.
		Minimize(context.Background(), []float64{0}, &optimize.Settings{FuncEvaluations: 1}, nil)
}

func TestBadGapIsNamed(t *testing.T) {
	for _, gap := range []float64{-1e-9, math.NaN(), math.Inf(1), math.Inf(-1)} {
		_, err := onePass(adapters.Cut{Gap: gap})
		require.ErrorIs(t, err, adapters.ErrInvalid)
		require.ErrorContains(t, err, "Cut.Gap")

		_, err = adapters.Relaxation{Inequalities: 1, Subproblem: func([]float64) (adapters.Solution, error) {
			return adapters.Solution{Residuals: []float64{-1}, Gap: gap}, nil
		}}.Solve(context.Background(), nil, nil)
		require.ErrorIs(t, err, adapters.ErrInvalid)
		require.ErrorContains(t, err, "Solution.Gap")
	}
}

func TestValueAndBoundAllowForGaps(t *testing.T) {
	result, err := onePass(adapters.Cut{Value: 1, Gap: 0.25})
	require.NoError(t, err)
	assert.InDelta(t, 2.5, result.F, 0)

	dual := solveDual(t, adapters.Relaxation{Inequalities: 1, Subproblem: func([]float64) (adapters.Solution, error) {
		return adapters.Solution{Cost: 3, Residuals: []float64{-1}, Gap: 0.25}, nil
	}}, nil, &optimize.Settings{FuncEvaluations: 1})
	assert.InDelta(t, 2.75, dual.Bound, 0)
}

func TestFeasibilityCutMustCutOffThePoint(t *testing.T) {
	for _, c := range []struct{ value, slope float64 }{{0, 1}, {-1, 1}, {math.NaN(), 1}, {math.Inf(1), 1}, {1, math.NaN()}, {1, math.Inf(1)}} {
		_, err := onePass(adapters.Cut{Value: c.value, Slope: []float64{c.slope}, Infeasible: true})
		require.ErrorIs(t, err, adapters.ErrInvalid, c)
		require.ErrorContains(t, err, "Cut.Infeasible")
	}
}

// The slope t/|t| is NaN at each kink, and one kink is the minimum.
func TestNaNSlopeAtAKink(t *testing.T) {
	kinks := 0
	d := adapters.Decomposition{Blocks: 5, Block: func(i int, x []float64) (adapters.Cut, error) {
		r := x[0] - float64(i)
		if r == 0 {
			kinks++
		}
		return adapters.Cut{Value: math.Abs(r), Slope: []float64{r / math.Abs(r)}}, nil
	}}
	for _, start := range []float64{-8, -1, 0.5, 2.5, 5, 16} {
		result, err := d.Minimize(context.Background(), []float64{start}, nil, nil)
		require.NoError(t, err, start)
		assert.InDelta(t, 6, result.F, 1e-7, start)
	}
	assert.Positive(t, kinks)
}

func TestRelaxationStepsBackFromANaNResidual(t *testing.T) {
	r, _ := boxProgram(6, 2)
	want, exact, calls := solveDual(t, r, nil, nil), r.Subproblem, 0
	r.Subproblem = func(multipliers []float64) (adapters.Solution, error) {
		s, err := exact(multipliers)
		if calls++; calls == 3 {
			s.Z, s.Residuals[0] = nil, math.NaN()
		}
		return s, err
	}
	dual := solveDual(t, r, nil, nil)
	assert.InDelta(t, want.Bound, dual.Bound, 1e-7)
	assert.InDelta(t, want.Bound, dual.Primal.Cost, 1e-7)
}

// The error is the cause itself, also if the subproblem passes the cancel on. A subproblem that was solved counts.
func TestCancelOfARelaxation(t *testing.T) {
	const last = 4
	for _, passedOn := range []bool{false, true} {
		r, calls, solved := newShop(1, 10, 5, 60).asOne(), 0, last
		if passedOn {
			solved--
		}
		want, exact := solveDual(t, r, nil, &optimize.Settings{FuncEvaluations: solved}), r.Subproblem
		ctx, cancel := context.WithCancelCause(context.Background())
		r.Subproblem = func(multipliers []float64) (adapters.Solution, error) {
			if calls++; calls == last {
				if cancel(errBroken); passedOn {
					return adapters.Solution{}, fmt.Errorf("solver: %w", ctx.Err())
				}
			}
			return exact(multipliers)
		}
		dual, err := r.Solve(ctx, nil, nil)
		cancel(nil)
		require.Same(t, errBroken, err)
		assert.InDelta(t, want.Bound, dual.Bound, 0)
		assert.Equal(t, last, dual.Stats.FuncEvaluations)

		dual, err = r.Solve(ctx, nil, nil)
		require.Same(t, errBroken, err)
		assert.Nil(t, dual)
		assert.Equal(t, last, calls)
	}
}
