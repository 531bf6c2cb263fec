package adapters_test

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// noFullSpace is too little memory for the full space of 150 variables, as the default is for thousands.
const noFullSpace = 6 << 20

// networkDesign relaxes the flow rows of a multicommodity fixed-charge network. Each arc is then
// closed, or filled with the commodities of least reduced cost. The first arcs are a ring that can carry all.
func networkDesign(r *rand.Rand, nodes, arcs, commodities int) adapters.Relaxation {
	const demand = 10.0
	supply := make([]float64, nodes*commodities)
	for k := range commodities {
		ends := r.Perm(nodes)
		supply[k*nodes+ends[0]], supply[k*nodes+ends[1]] = -demand, demand
	}
	var blocks []func(prices []float64) adapters.Solution
	for a := range arcs {
		tail, head, capacity := a%nodes, (a+1)%nodes, demand*float64(commodities)
		if a >= nodes {
			head, capacity = (tail+1+r.IntN(nodes-1))%nodes, capacity*(0.1+0.2*r.Float64())
		}
		fixed, cost := 300+600*r.Float64(), make([]float64, commodities)
		for k := range cost {
			cost[k] = 10 + 30*r.Float64()
		}
		blocks = append(blocks, func(prices []float64) adapters.Solution {
			reduced := func(k int) float64 { return cost[k] + prices[k*nodes+tail] - prices[k*nodes+head] }
			var worth []int
			for k := range commodities {
				if reduced(k) < 0 {
					worth = append(worth, k)
				}
			}
			slices.SortStableFunc(worth, func(k, l int) int { return cmp.Compare(reduced(k), reduced(l)) })
			open, value := adapters.Solution{Z: []float64{1}, Cost: fixed}, fixed
			for rank, k := range worth {
				if flow := min(demand, capacity-demand*float64(rank)); flow > 0 {
					open.Cost, value = open.Cost+flow*cost[k], value+flow*reduced(k)
					open.Index, open.Residuals = append(open.Index, k*nodes+tail, k*nodes+head), append(open.Residuals, flow, -flow)
				}
			}
			if value >= 0 {
				return adapters.Solution{Z: []float64{0}}
			}
			return open
		})
	}
	return adapters.Relaxation{
		Equalities: len(supply), Constants: supply, Blocks: arcs,
		Block: func(i int, prices []float64) (adapters.Solution, error) { return blocks[i](prices), nil },
	}
}

// A feasible mean whose cost is the bound shows both to be optimal.
func TestNetworkDesignWithoutTheFullSpace(t *testing.T) {
	t.Parallel()
	relaxation := networkDesign(seeded(1), 10, 40, 15)
	relaxation.Method = &cepamethod.CEPA{MaxMemory: noFullSpace}
	dual, err := relaxation.Solve(context.Background(), nil, &optimize.Settings{FuncEvaluations: 300})
	require.NoError(t, err)
	assert.Equal(t, optimize.FunctionConvergence, dual.Status)
	assert.InEpsilon(t, dual.Bound, dual.Primal.Cost, 1e-5)
	assert.Less(t, floats.Norm(dual.Primal.Residuals, math.Inf(1)), 1e-3)
}

// A last block presses the planted vertex against a third of its bounds and an inequality.
func TestVertexWithoutTheFullSpace(t *testing.T) {
	t.Parallel()
	const n = 150
	r := seeded(1)
	sum, best := plantedSum(r, n, 2*n, 0)
	row, lower := normals(r, n), slices.Repeat([]float64{math.Inf(-1)}, n)
	push := floats.ScaleTo(make([]float64, n), -1, row)
	for j := 0; j < n; j += 3 {
		lower[j], push[j] = best[j], push[j]+1
	}
	sum = append(sum, func(x []float64) adapters.Cut {
		return adapters.Cut{Value: floats.Dot(push, x) - floats.Dot(push, best), Slope: push}
	})
	for _, limit := range []int{25, 100} {
		method := &cepamethod.CEPA{
			MaxMemory: noFullSpace, Lower: lower,
			Inequalities: cepamethod.Linear{A: mat.NewDense(1, n, row), B: []float64{floats.Dot(row, best)}},
		}
		result, err := sum.decomposition().Minimize(context.Background(), make([]float64, n), &optimize.Settings{FuncEvaluations: limit}, method)
		require.NoError(t, err)
		c := method.Report().Certificate
		assert.True(t, c.Proof)
		assert.LessOrEqual(t, result.F-1, c.Gap(floats.Distance(result.X, best, 2))+1e-12)
		if limit == 100 {
			assert.Equal(t, optimize.FunctionConvergence, result.Status)
			assert.InDelta(t, 1, result.F, 1e-6)
		}
	}
}

// BenchmarkNetworkBlocks solves duals with thousands of multipliers.
func BenchmarkNetworkBlocks(b *testing.B) {
	const nodes, commodities = 20, 80
	for _, arcs := range []int{120, 480} {
		b.Run(fmt.Sprint(arcs), func(b *testing.B) {
			relaxation := networkDesign(seeded(1), nodes, arcs, commodities)
			for range b.N {
				dual, err := relaxation.Solve(context.Background(), nil, nil)
				require.NoError(b, err)
				b.ReportMetric(float64(dual.Stats.FuncEvaluations), "passes")
				b.ReportMetric(math.Abs(dual.Primal.Cost/dual.Bound-1), "gap")
				b.ReportMetric(floats.Norm(dual.Primal.Residuals, math.Inf(1)), "residual")
			}
		})
	}
}
