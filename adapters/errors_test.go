package adapters_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

func TestErrorsNameTheFieldsThatTheUserSet(t *testing.T) {
	ctx := context.Background()
	uphill := blockSum{func(x []float64) adapters.Cut {
		return adapters.Cut{Value: math.Abs(x[0] - 3), Slope: []float64{math.Copysign(1, 3-x[0])}}
	}}
	_, err := uphill.decomposition().Minimize(ctx, []float64{0}, nil, nil)
	require.ErrorIs(t, err, cepamethod.ErrBadGradient)
	require.ErrorContains(t, err, "Cut.Slope")

	_, err = adapters.Relaxation{Inequalities: 1, Subproblem: func([]float64) (adapters.Solution, error) {
		return adapters.Solution{Cost: 1, Residuals: []float64{1}}, nil
	}}.Solve(ctx, nil, nil)
	require.ErrorIs(t, err, cepamethod.ErrUnbounded)
	require.ErrorContains(t, err, "no z meets the relaxed constraints")

	_, err = adapters.Curve{
		Model:    func(x float64, p []float64) float64 { return p[0] * x },
		Gradient: func(grad []float64, x float64, _ []float64) { grad[0] = -x },
		X:        []float64{1, 2, 3}, Y: []float64{2, 4, 7},
	}.Fit(ctx, []float64{1}, nil)
	require.ErrorIs(t, err, cepamethod.ErrBadGradient)
	require.ErrorContains(t, err, "Curve.Gradient")

	_, err = adapters.Constrained{}.Minimize(ctx, []float64{0}, nil, nil)
	assert.ErrorContains(t, err, "Constrained.Objective")
}
