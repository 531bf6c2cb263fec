package adapters_test

import (
	"context"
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

// weighted returns the problem weight·(x − 1)², whose weight may change.
func weighted(weight *float64) optimize.Problem {
	return adapters.Fused(func(grad, x []float64) float64 {
		grad[0] = 2 * *weight * (x[0] - 1)
		return *weight * (x[0] - 1) * (x[0] - 1)
	})
}

func TestFusedKeepsNothingStaleFromALoneCall(t *testing.T) {
	weight, x, grad := 1.0, []float64{2}, []float64{0}
	p := weighted(&weight)
	p.Grad(grad, x)
	weight = 3
	assert.InDelta(t, 3, p.Func(x), 0)
	weight = 5
	assert.InDelta(t, 5, p.Func(x), 0)
	for range 3 {
		p.Grad(grad, x)
		assert.InDelta(t, 10, grad[0], 0)
	}
}

// Each kind of run may follow each other kind, from the same start and with other data.
func TestFusedKeepsNothingFromAnEarlierRun(t *testing.T) {
	start := []float64{2}
	kinds := map[string]func(t *testing.T, p optimize.Problem, weight float64){
		"Func alone": func(t *testing.T, p optimize.Problem, weight float64) {
			p.Grad = nil
			result, err := optimize.Minimize(p, start, &optimize.Settings{FuncEvaluations: 1}, &cepamethod.CEPA{})
			require.NoError(t, err)
			assert.InDelta(t, weight, result.F, 0)
		},
		"Grad alone": func(t *testing.T, p optimize.Problem, weight float64) {
			settings := &optimize.Settings{GradEvaluations: 1, InitValues: &optimize.Location{F: weight}}
			result, err := optimize.Minimize(p, start, settings, &cepamethod.CEPA{})
			require.NoError(t, err)
			assert.Equal(t, []float64{2 * weight}, result.Gradient)
		},
	}
	for first, earlier := range kinds {
		for second, later := range kinds {
			t.Run(first+" then "+second, func(t *testing.T) {
				weight := 1.0
				p := adapters.WithContext(context.Background(), weighted(&weight))
				earlier(t, p, weight)
				weight = 3
				later(t, p, weight)
			})
		}
	}
}
