package adapters_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

func countedWood(calls *atomic.Int64) optimize.Problem {
	return adapters.Fused(func(grad, x []float64) float64 {
		calls.Add(1)
		functions.Wood{}.Grad(grad, x)
		return functions.Wood{}.Func(x)
	})
}

func TestFusedCallsOnceAPoint(t *testing.T) {
	for _, method := range []optimize.Method{&cepamethod.CEPA{}, &optimize.BFGS{}, &optimize.NelderMead{}} {
		var calls atomic.Int64
		result, err := optimize.Minimize(countedWood(&calls), []float64{-3, -1, -3, -1}, &optimize.Settings{Concurrent: 4}, method)
		require.NoError(t, err)
		assert.Less(t, result.F, 1e-10)
		assert.EqualValues(t, result.FuncEvaluations, calls.Load())
	}
}

func TestFusedUnderConcurrentUse(t *testing.T) {
	const workers, points = 8, 25
	var calls atomic.Int64
	var group sync.WaitGroup
	p := countedWood(&calls)
	for worker := range workers {
		group.Add(1)
		go func() {
			defer group.Done()
			for i := range points {
				x, got, want := []float64{float64(worker), float64(i), 1, 2}, make([]float64, 4), make([]float64, 4)
				assert.InDelta(t, functions.Wood{}.Func(x), p.Func(x), 0)
				p.Grad(got, x)
				functions.Wood{}.Grad(want, x)
				assert.Equal(t, want, got)
			}
		}()
	}
	group.Wait()
	assert.EqualValues(t, workers*points, calls.Load())
}

func TestFusedFollowsChangingData(t *testing.T) {
	weight, x, grad := 1.0, []float64{2}, []float64{0}
	p := adapters.Fused(func(grad, x []float64) float64 {
		grad[0] = weight
		return weight * x[0]
	})
	p.Func(x)
	weight = 3
	assert.InDelta(t, 6, p.Func(x), 0)
	p.Grad(grad, x)
	assert.InDelta(t, 3, grad[0], 0)
}
