package adapters_test

import (
	"context"
	"math"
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

// halfSpace is a block that is 0 where normal·x ≤ limit, and infeasible elsewhere.
func halfSpace(normal []float64, limit float64) func(x []float64) adapters.Cut {
	return func(x []float64) adapters.Cut {
		if excess := floats.Dot(normal, x) - limit; excess > 0 {
			return adapters.Cut{Infeasible: true, Value: excess, Slope: normal}
		}
		return adapters.Cut{}
	}
}

// The rows hold at a common point, and cut off the sum's own minimiser.
func TestFeasibilityCutsGiveTheAnswerOfStatedRows(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, seed uint64) {
		const n, rows = 8, 20
		r := seeded(seed)
		sum, _ := plantedSum(r, n, 24, float64(seed%2))
		inside, a, b, hidden := normals(r, n), mat.NewDense(rows, n, normals(r, rows*n)), make([]float64, rows), slices.Clone(sum)
		for k := range rows {
			b[k] = floats.Dot(a.RawRowView(k), inside) + r.Float64()
			hidden = append(hidden, halfSpace(a.RawRowView(k), b[k]))
		}
		stated := sum.solve(t, inside, &cepamethod.CEPA{Inequalities: cepamethod.Linear{A: a, B: b}})
		for name, start := range map[string][]float64{"feasible": inside, "infeasible": slices.Repeat([]float64{10}, n)} {
			result := hidden.solve(t, start, nil)
			assert.InEpsilon(t, stated.F, result.F, 1e-7, name)
			assert.Less(t, result.FuncEvaluations, 2*stated.FuncEvaluations+20, name)
			for k, block := range hidden {
				assert.False(t, block(result.X).Infeasible, "%s: block %d", name, k)
			}
		}
	})
}

// The least of c·x on the unit ball is −‖c‖.
func TestFeasibilityCutsOfACurvedDomain(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		n := 2 + seeded(seed).IntN(3)
		c := normals(seeded(seed), n)
		sum := blockSum{
			func(x []float64) adapters.Cut { return adapters.Cut{Value: floats.Dot(c, x), Slope: c} },
			func(x []float64) adapters.Cut {
				length := floats.Norm(x, 2)
				return halfSpace(floats.ScaleTo(make([]float64, n), 1/max(length, 1), x), 1)(x)
			},
		}
		result := sum.solve(t, slices.Repeat([]float64{3 * float64(seed%2)}, n), nil)
		assert.InEpsilon(t, -floats.Norm(c, 2), result.F, 1e-6)
		assert.LessOrEqual(t, floats.Norm(result.X, 2), 1+1e-15)
	})
}

func TestEmptyDomainIsInfeasible(t *testing.T) {
	for name, c := range map[string]struct {
		sum    blockSum
		method cepamethod.CEPA
	}{
		"opposite cuts":       {sum: blockSum{halfSpace([]float64{1, 1}, -1), halfSpace([]float64{-1, -1}, -1)}},
		"a cut and a bound":   {blockSum{halfSpace([]float64{-1, -1}, -5)}, cepamethod.CEPA{Upper: []float64{2, 2}}},
		"a cut with no slope": {sum: blockSum{func([]float64) adapters.Cut { return adapters.Cut{Infeasible: true, Value: 1} }}},
	} {
		result, err := c.sum.decomposition().Minimize(context.Background(), []float64{0, 0}, nil, &c.method)
		require.ErrorIs(t, err, cepamethod.ErrInfeasible, name)
		assert.Equal(t, optimize.Failure, result.Status, name)
		assert.True(t, math.IsInf(result.F, 1), name)
		assert.Less(t, result.FuncEvaluations, 5, name)
	}
}
