package adapters_test

import (
	"context"
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// changed returns the sum with the change made to each cut.
func (s blockSum) changed(change func(c *adapters.Cut)) blockSum {
	return s.through(func(block func([]float64) adapters.Cut, x []float64) adapters.Cut {
		c := block(x)
		change(&c)
		return c
	})
}

func TestNoiseOfAnLPSolverCostsFewPasses(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		const n = 12
		r := seeded(seed)
		sum, _ := plantedSum(r, n, 40, 0)
		exact := sum.solve(t, make([]float64, n), nil)
		for name, blur := range map[string]func(v float64) float64{
			"1e-7": func(v float64) float64 { return v * (1 + 1e-7*math.Sin(1e9*v)) },
			"nine digits": func(v float64) float64 {
				v, err := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 9, 64), 64)
				require.NoError(t, err)
				return v
			},
		} {
			method := &cepamethod.CEPA{}
			result := sum.changed(func(c *adapters.Cut) {
				c.Value = blur(c.Value)
				for k, v := range c.Slope {
					c.Slope[k] = blur(v)
				}
			}).solve(t, make([]float64, n), method)
			assert.InDelta(t, 1, sum.value(result.X), 1e-5, name)
			assert.LessOrEqual(t, result.FuncEvaluations, 2*exact.FuncEvaluations+10, name)
			assert.False(t, method.Report().Nonconvex, name)
		}
	})
}

func TestStatedGapsEndTheRunWithAValidCertificate(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, seed uint64) {
		const n, count = 12, 40
		r, gaps := seeded(seed), math.Pow10(-2-int(seed%3))
		sum, best := plantedSum(r, n, count, float64(seed%2))
		method := &cepamethod.CEPA{}
		result := sum.changed(func(c *adapters.Cut) {
			c.Gap = gaps / count
			c.Value -= c.Gap * r.Float64()
		}).solve(t, make([]float64, n), method)
		assert.InDelta(t, 1, sum.value(result.X), 3*gaps)
		assert.GreaterOrEqual(t, result.F, sum.value(result.X))
		assert.Less(t, result.FuncEvaluations, 200)
		assert.Contains(t, method.Report().Reason, "gaps of the subproblems")
		sum.requireCertificate(t, result, method, best)
	})
}

func TestUnstatedGapIsNamed(t *testing.T) {
	const n, faulty = 6, 7
	r := seeded(1)
	sum, _ := plantedSum(r, n, 20, 0)
	sum[faulty] = sum.changed(func(c *adapters.Cut) { c.Value -= 0.01 * r.Float64() })[faulty]
	method := &cepamethod.CEPA{}
	result, _ := sum.decomposition().Minimize(context.Background(), make([]float64, n), nil, method) // Any ending will do.
	require.NotNil(t, result)
	assert.Contains(t, method.Report().Reason, "block 7 ")
	assert.Contains(t, method.Report().Reason, "Gap")
	assert.False(t, method.Report().Certificate.Proof)
}

// Each subproblem is solved at slightly wrong multipliers, and states what that has lost.
func TestBoundAndPrimalUnderGaps(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		s, r := newShop(seed, 10, 5, 60), seeded(seed)
		exact, inexact := s.byBlocks(), s.byBlocks()
		value := func(z adapters.Solution, multipliers []float64) float64 {
			for k, row := range z.Index {
				z.Cost += multipliers[row] * z.Residuals[k]
			}
			return z.Cost
		}
		inexact.Block = func(i int, multipliers []float64) (adapters.Solution, error) {
			least, err := exact.Block(i, multipliers)
			require.NoError(t, err)
			lowest := value(least, multipliers)
			z, err := exact.Block(i, floats.AddScaledTo(make([]float64, len(multipliers)), multipliers, 0.01, normals(r, len(multipliers))))
			z.Gap = max(0, value(z, multipliers)-lowest) + 1e-4
			return z, err
		}
		optimum, dual := solveDual(t, exact, nil, nil).Bound, solveDual(t, inexact, nil, nil)
		p, err := exact.Problem()
		require.NoError(t, err)
		assert.LessOrEqual(t, dual.Bound, -p.Func(dual.Multipliers))
		assert.InEpsilon(t, optimum, dual.Bound, 0.01)
		assert.False(t, dual.Status.Early())
		s.requireMean(t, dual)
		assert.InEpsilon(t, optimum, dual.Primal.Cost, 0.01)
		assert.Less(t, floats.Max(dual.Primal.Residuals), 0.1)
	})
}

// Errors too small to count as noise must not count as nonconvexity either.
func TestSlightNoiseIsNoNonconvexity(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		const n = 12
		for _, level := range []float64{1e-12, 1e-11, 1e-10} {
			r, method := seeded(seed), &cepamethod.CEPA{}
			sum, _ := plantedSum(r, n, 40, 0)
			result := sum.changed(func(c *adapters.Cut) { c.Value -= level * r.Float64() }).solve(t, make([]float64, n), method)
			assert.InDelta(t, 1, result.F, 1e-7, "level %g", level)
			assert.False(t, method.Report().Nonconvex, "level %g", level)
		}
	})
}
