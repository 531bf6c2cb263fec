package adapters_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// plantsToBuild is a two-stage linear program. It buys plants, and meets each scenario's
// demand from those that are cheapest to run, or else at a high price.
func plantsToBuild(seed uint64, plants, scenarios int) blockSum {
	const price = 1000
	r, build, run := seeded(seed), make([]float64, plants), make([]float64, plants)
	for j := range plants {
		share := float64(j) / float64(plants)
		build[j], run[j] = (8+25*(1-share)*(1-share))*(1+0.2*r.Float64()), 10+90*share
	}
	sum := blockSum{func(x []float64) adapters.Cut { return adapters.Cut{Value: floats.Dot(build, x), Slope: build} }}
	for range scenarios {
		demand, available := 50+50*r.Float64(), make([]float64, plants)
		for j := range available {
			available[j] = r.Float64()
		}
		sum = append(sum, func(x []float64) adapters.Cut {
			marginal, supply := float64(price), 0.0
			for j, a := range available {
				if supply += a * x[j]; supply >= demand {
					marginal = run[j]
					break
				}
			}
			c := adapters.Cut{Slope: make([]float64, plants)}
			for j, a := range available {
				c.Slope[j] = -a * max(0, marginal-run[j]) / float64(scenarios)
			}
			c.Value = marginal*demand/float64(scenarios) + floats.Dot(c.Slope, x)
			return c
		})
	}
	return sum
}

// Each node lowers the bound of the largest variable, and starts from its parent's snapshot.
func TestWarmStartsOfADiveSavePasses(t *testing.T) {
	const n, depth = 20, 10
	var colds, warms int
	for seed := range uint64(3) {
		sum := plantsToBuild(seed, n, 50)
		method := &cepamethod.CEPA{Lower: make([]float64, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n), KeepSnapshot: true}
		x := sum.solve(t, slices.Repeat([]float64{25}, n), method).X
		for node := range depth {
			j := floats.MaxIdx(x)
			method.Upper[j], method.WarmStart = 0.9*x[j], method.Snapshot()
			cold, warm := sum.solve(t, x, &cepamethod.CEPA{Lower: method.Lower, Upper: method.Upper}), sum.solve(t, x, method)
			assert.InEpsilon(t, cold.F, warm.F, 1e-7)
			assert.True(t, method.Report().Certificate.Proof)
			assert.LessOrEqual(t, warm.FuncEvaluations, 3*cold.FuncEvaluations, "seed %d, node %d", seed, node)
			x, colds, warms = warm.X, colds+cold.FuncEvaluations, warms+warm.FuncEvaluations
		}
	}
	t.Logf("%.2f of the passes", float64(warms)/float64(colds))
	assert.Less(t, warms, colds)
}
