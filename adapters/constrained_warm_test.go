package adapters_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// The problems are a badly scaled quadratic on a ball whose radius changes a little.
func TestWarmStartUnderNonlinearConstraints(t *testing.T) {
	t.Parallel()
	const n = 20
	quadratic := adapters.Func(n, func(grad, x []float64) (f float64) {
		for j, v := range x {
			weight := math.Pow(1e3, float64(j)/n)
			f, grad[j] = f+weight*(v-1)*(v-1), 2*weight*(v-1)
		}
		return f
	})
	solve := func(radius float64, start []float64, method *cepamethod.CEPA) *adapters.ConstrainedResult {
		ball := adapters.Func(n, func(grad, x []float64) float64 {
			floats.ScaleTo(grad, 2, x)
			return floats.Dot(x, x) - radius*radius
		})
		result, err := adapters.Constrained{Objective: quadratic, Inequalities: []adapters.Term{ball}}.Minimize(context.Background(), start, nil, method)
		require.NoError(t, err)
		return result
	}
	first := &cepamethod.CEPA{KeepSnapshot: true}
	x := solve(3.5, make([]float64, n), first).X
	require.NotNil(t, first.Snapshot())
	var cold, warm int
	for _, radius := range []float64{3.3, 3.4, 3.6, 3.7} {
		want, got := solve(radius, x, nil), solve(radius, x, &cepamethod.CEPA{WarmStart: first.Snapshot()})
		assert.InEpsilon(t, want.F, got.F, 1e-6)
		cold, warm = cold+want.FuncEvaluations, warm+got.FuncEvaluations
	}
	assert.Less(t, warm, cold)
}
