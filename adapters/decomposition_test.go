package adapters_test

import (
	"context"
	"fmt"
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

// eachSeed runs the test for so many seeds.
func eachSeed(t *testing.T, seeds uint64, test func(t *testing.T, seed uint64)) {
	t.Helper()
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, seed) })
	}
}

func TestDecompositionFindsAPlantedMinimum(t *testing.T) {
	eachSeed(t, 30, func(t *testing.T, seed uint64) {
		r := seeded(seed)
		n := 1 + r.IntN(20)
		sum, best := plantedSum(r, n, 2*(n+r.IntN(20)), float64(seed%3)/2)
		method, start := &cepamethod.CEPA{}, normals(r, n)
		given := slices.Clone(start)
		result := sum.solve(t, given, method)
		assert.Equal(t, start, given)
		assert.InDelta(t, 1, result.F, 1e-8)
		assert.InDelta(t, sum.value(result.X), result.F, 0)
		sum.requireCertificate(t, result, method, best)
		assert.Less(t, method.Report().Certificate.Gap(1), 1e-4)
		assert.Nil(t, method.Report().Primal)
	})
}

func TestBlocksTakeFewerPassesThanOneFunction(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		const n = 30
		sum, _ := plantedSum(seeded(seed), n, 100, 0)
		whole, err := optimize.Minimize(adapters.Fused(sum.oracle), make([]float64, n), nil, &cepamethod.CEPA{})
		require.NoError(t, err)
		apart := sum.solve(t, make([]float64, n), nil)
		assert.InDelta(t, whole.F, apart.F, 1e-7)
		assert.Less(t, 2*apart.FuncEvaluations, whole.FuncEvaluations)
	})
}

// A last block makes two bounds, an inequality and an equality active at the planted minimiser.
func TestDecompositionUnderBoundsAndRows(t *testing.T) {
	eachSeed(t, 20, func(t *testing.T, seed uint64) {
		const n = 8
		r := seeded(seed)
		sum, best := plantedSum(r, n, 24, float64(seed%2))
		below, on := normals(r, n), normals(r, n)
		method := &cepamethod.CEPA{
			Lower: slices.Repeat([]float64{-10}, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n),
			Inequalities: cepamethod.Linear{A: mat.NewDense(1, n, below), B: []float64{floats.Dot(below, best)}},
			Equalities:   cepamethod.Linear{A: mat.NewDense(1, n, on), B: []float64{floats.Dot(on, best)}},
		}
		method.Lower[0], method.Upper[1] = best[0], best[1]
		push := make([]float64, n)
		push[0], push[1] = 20, -30
		floats.AddScaled(push, -10, below)
		floats.AddScaled(push, 15, on)
		sum = append(sum, func(x []float64) adapters.Cut {
			for j, v := range x {
				assert.True(t, method.Lower[j] <= v && v <= method.Upper[j], "variable %d is %g", j, v)
			}
			return adapters.Cut{Value: floats.Dot(push, x) - floats.Dot(push, best), Slope: push}
		})
		result := sum.solve(t, normals(r, n), method)
		assert.InDelta(t, 1, result.F, 1e-7)
		assert.LessOrEqual(t, floats.Dot(below, result.X), method.Inequalities.B[0]+1e-10)
		assert.InDelta(t, method.Equalities.B[0], floats.Dot(on, result.X), 1e-10)
		c := method.Report().Certificate
		assert.True(t, c.Proof)
		assert.LessOrEqual(t, result.F-1, c.Gap(floats.Distance(result.X, best, 2))+1e-13)
	})
}

func TestCertificateOfBlocksHoldsAtAnyLimit(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, seed uint64) {
		const n = 10
		r, limit, method := seeded(seed), 1+int(seed/2), &cepamethod.CEPA{} //nolint:gosec // The seed is small.
		sum, best := plantedSum(r, n, 30, float64(seed%2))
		if seed%3 == 0 {
			method.Lower = slices.Repeat([]float64{-0.1}, n)
		}
		calls := 0
		counted := sum.through(func(block func([]float64) adapters.Cut, x []float64) adapters.Cut {
			calls++
			return block(x)
		})
		result, err := counted.decomposition().Minimize(context.Background(), normals(r, n), &optimize.Settings{FuncEvaluations: limit}, method)
		require.NoError(t, err)
		assert.Equal(t, len(sum)*result.FuncEvaluations, calls)
		assert.LessOrEqual(t, result.FuncEvaluations, limit)
		assert.Equal(t, result.FuncEvaluations == limit, result.Status == optimize.FunctionEvaluationLimit)
		assert.NotEmpty(t, method.Report().Reason)
		sum.requireCertificate(t, result, method, best)
	})
}

func TestDecompositionKeepsToItsSettings(t *testing.T) {
	sum, _ := plantedSum(seeded(1), 10, 30, 1)
	history, start := &adapters.History{KeepX: true}, make([]float64, 10)
	settings := optimize.Settings{Recorder: history, Concurrent: 3, InitValues: &optimize.Location{F: -5}}
	given := settings
	result, err := sum.decomposition().Minimize(context.Background(), start, &given, nil)
	require.NoError(t, err)
	assert.Equal(t, settings, given)
	assert.InDelta(t, 1, result.F, 1e-8)
	require.Greater(t, len(history.Entries), 3)
	for _, entry := range history.Entries {
		assert.InDelta(t, sum.value(entry.X), entry.F, 0)
	}
	assert.Equal(t, result.X, history.Entries[len(history.Entries)-1].X)

	result, err = sum.decomposition().Minimize(context.Background(), start, &optimize.Settings{MajorIterations: 2}, nil)
	require.NoError(t, err)
	assert.Equal(t, optimize.IterationLimit, result.Status)

	_, err = sum.decomposition().Minimize(context.Background(), start, &optimize.Settings{Recorder: refusing{errBroken}}, nil)
	require.ErrorIs(t, err, errBroken)
}

func TestReusedMethodStartsCold(t *testing.T) {
	sum, _ := plantedSum(seeded(2), 6, 20, 1)
	method, start := &cepamethod.CEPA{}, make([]float64, 6)
	first, err := sum.decomposition().Minimize(context.Background(), start, nil, nil)
	require.NoError(t, err)
	for range 2 {
		again := sum.solve(t, start, method)
		assert.Equal(t, first.Location, again.Location)
		assert.Equal(t, first.FuncEvaluations, again.FuncEvaluations)
	}
}

func TestWarmStartOfBlocks(t *testing.T) {
	for _, seed := range []uint64{0, 1, 2, 3, 35, 137} {
		const n = 12
		r, earlier := seeded(seed), &cepamethod.CEPA{KeepSnapshot: true}
		sum, _ := plantedSum(r, n, 40, float64(seed%2))
		end := sum.solve(t, make([]float64, n), earlier).X
		for _, count := range []int{40, 30} { // The cuts belong to another function.
			other, best := plantedSum(r, n, count, float64(seed%2))
			method := &cepamethod.CEPA{WarmStart: earlier.Snapshot()}
			result := other.solve(t, end, method)
			assert.InDelta(t, 1, result.F, 1e-7, "seed %d, %d blocks", seed, count)
			other.requireCertificate(t, result, method, best)
		}
	}
}

// Each form of a cut gives the sum |x₀ − 1| + 3|x₁ − 2| + max(0, x₁ − 3) + 5.
func TestFormsOfACut(t *testing.T) {
	var shared [2]float64
	for name, form := range map[string]func(j int, slope float64) adapters.Cut{
		"sparse": func(j int, slope float64) adapters.Cut { return adapters.Cut{Index: []int{j}, Slope: []float64{slope}} },
		"repeated": func(j int, slope float64) adapters.Cut {
			return adapters.Cut{Index: []int{j, 1 - j, j, 1 - j}, Slope: []float64{3 * slope, 1, -2 * slope, -1}}
		},
		"dense in one buffer": func(j int, slope float64) adapters.Cut {
			shared[j], shared[1-j] = slope, 0
			return adapters.Cut{Slope: shared[:]}
		},
		"nil for zero beside an index": func(j int, slope float64) adapters.Cut {
			if slope == 0 {
				return adapters.Cut{Index: []int{j}}
			}
			return adapters.Cut{Index: []int{j}, Slope: []float64{slope}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			kink := func(j int, at, left, right float64) func([]float64) adapters.Cut {
				return func(x []float64) adapters.Cut {
					slope := left
					if x[j] > at {
						slope = right
					}
					c := form(j, slope)
					c.Value = slope * (x[j] - at)
					return c
				}
			}
			constant := func([]float64) adapters.Cut { return adapters.Cut{Value: 5} }
			sum, method := blockSum{kink(0, 1, -1, 1), constant, kink(1, 2, -3, 3), kink(1, 3, 0, 1)}, &cepamethod.CEPA{}
			result := sum.solve(t, []float64{-4, 7}, method)
			assert.InDeltaSlice(t, []float64{1, 2}, result.X, 1e-8)
			assert.NotContains(t, method.Report().Reason, "rescaled")
			sum.requireCertificate(t, result, method)
		})
	}
}

func TestDegenerateDecompositions(t *testing.T) {
	constant := func([]float64) adapters.Cut { return adapters.Cut{Value: 2} }
	assert.InDelta(t, 4, blockSum{constant, constant}.solve(t, []float64{3}, nil).F, 0)

	sum, _ := plantedSum(seeded(3), 4, 12, 0)
	single := blockSum{func(x []float64) adapters.Cut {
		grad := make([]float64, len(x))
		return adapters.Cut{Value: sum.oracle(grad, x), Slope: grad}
	}}
	assert.InDelta(t, 1, single.solve(t, make([]float64, 4), nil).F, 1e-8)

	falling := func(x []float64) adapters.Cut { return adapters.Cut{Value: -x[0], Slope: []float64{-1}} }
	_, err := blockSum{constant, falling}.decomposition().Minimize(context.Background(), []float64{0}, nil, nil)
	require.ErrorIs(t, err, cepamethod.ErrUnbounded)
}

func TestPrimalOfTheMethodBesideBlocks(t *testing.T) {
	sum, best := plantedSum(seeded(4), 4, 12, 0)
	method := &cepamethod.CEPA{Primal: func([]float64) []float64 { return []float64{7} }}
	result := sum.solve(t, make([]float64, 4), method)
	assert.InDeltaSlice(t, []float64{7}, method.Report().Primal, 1e-12)
	sum.requireCertificate(t, result, method, best)
}

func TestBlockWithADomain(t *testing.T) {
	for _, mark := range []float64{math.Inf(1), math.NaN()} {
		sum, best := plantedSum(seeded(5), 5, 16, 0)
		outside := 0
		sum = slices.Insert(sum, 3, func(x []float64) adapters.Cut {
			if x[0] < best[0]-0.01 {
				outside++
				return adapters.Cut{Value: mark, Slope: []float64{math.NaN()}}
			}
			return adapters.Cut{}
		})
		start := slices.Repeat([]float64{20}, 5)
		assert.InDelta(t, 1, sum.solve(t, start, nil).F, 1e-8)
		assert.Positive(t, outside)

		start[0] = -20
		_, err := sum.decomposition().Minimize(context.Background(), start, nil, nil)
		require.ErrorAs(t, err, new(optimize.ErrFunc))
		require.ErrorContains(t, err, "block 3:")
	}
}

// Each shape is a function of t = a·x − b that is not convex.
func TestNonconvexBlocksEndAtALocalMinimum(t *testing.T) {
	sign := func(t float64) float64 { return math.Copysign(1, t) }
	for name, shape := range map[string]func(t float64) (value, slope float64){
		"well":   func(t float64) (float64, float64) { return math.Abs(t*t - 1), 2 * t * sign(t*t-1) },
		"wave":   func(t float64) (float64, float64) { return math.Sin(3 * t), 3 * math.Cos(3*t) },
		"ridge":  func(t float64) (float64, float64) { return -math.Abs(t), -sign(t) },
		"zigzag": func(t float64) (float64, float64) { return math.Abs(math.Abs(t) - 1), sign(t) * sign(math.Abs(t)-1) },
		"capped": func(t float64) (float64, float64) { return min(math.Abs(t), 1), sign(t) * max(sign(1-math.Abs(t)), 0) },
		"log":    func(t float64) (float64, float64) { return math.Log1p(math.Abs(t)), sign(t) / (1 + math.Abs(t)) },
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 15, func(t *testing.T, seed uint64) {
				r := seeded(seed)
				n := 1 + r.IntN(6)
				sum, _ := plantedSum(r, n, 2*n, 0.1)
				for range 1 + r.IntN(2*n) {
					a, b := normals(r, n), r.NormFloat64()
					sum = append(sum, func(x []float64) adapters.Cut {
						value, slope := shape(floats.Dot(a, x) - b)
						return adapters.Cut{Value: value, Slope: floats.ScaleTo(make([]float64, n), slope, a)}
					})
				}
				method, seen := &cepamethod.CEPA{}, [][]float64(nil)
				result := append(sum, func(x []float64) adapters.Cut {
					seen = append(seen, slices.Clone(x))
					return adapters.Cut{}
				}).solve(t, normals(r, n), method)

				// A proof is given that the blocks are convex, but no point of the run may refute it.
				if c := method.Report().Certificate; c.Proof {
					assert.False(t, method.Report().Nonconvex)
					for _, y := range seen {
						require.GreaterOrEqual(t, sum.value(y)+1e-9, result.F-c.Epsilon+floats.Dot(c.Subgradient, y)-floats.Dot(c.Subgradient, result.X))
					}
				}
				near := &cepamethod.CEPA{Lower: slices.Clone(result.X), Upper: slices.Clone(result.X)}
				floats.AddConst(-1e-4, near.Lower)
				floats.AddConst(1e-4, near.Upper)
				polished, err := optimize.Minimize(adapters.Fused(sum.oracle), result.X, nil, near)
				require.NoError(t, err)
				assert.InDelta(t, polished.F, result.F, 1e-7)
			})
		})
	}
}

// The sum 2(x − 1)² − x² is convex, but a cut of its second block is above that block.
func TestConcaveBlockInAConvexSumGivesNoProof(t *testing.T) {
	square := func(weight, at float64) func([]float64) adapters.Cut {
		return func(x []float64) adapters.Cut {
			return adapters.Cut{Value: weight * (x[0] - at) * (x[0] - at), Slope: []float64{2 * weight * (x[0] - at)}}
		}
	}
	method := &cepamethod.CEPA{}
	assert.InDelta(t, -2, blockSum{square(2, 1), square(-1, 0)}.solve(t, []float64{-3}, method).F, 1e-9)
	assert.True(t, method.Report().Nonconvex)
	assert.False(t, method.Report().Certificate.Proof)
}

func TestBlocksInLittleMemory(t *testing.T) {
	const n = 12
	sum, best := plantedSum(seeded(6), n, 400, 0)
	for _, bytes := range []int{220_000, 250_000, 300_000, 500_000, 1_000_000} {
		t.Run(fmt.Sprint(bytes), func(t *testing.T) {
			method := &cepamethod.CEPA{MaxMemory: bytes}
			result := sum.solve(t, make([]float64, n), method)
			assert.InDelta(t, 1, result.F, 1e-7)
			sum.requireCertificate(t, result, method, best)
		})
	}
}

// Without the cap, the cuts of this run take several times as much.
func TestBlocksStayUnderMaxMemory(t *testing.T) {
	const n, limit = 20, 1 << 20
	sum, _ := plantedSum(seeded(7), n, 4000, 1)
	held := func(bytes int) float64 { return peakHeap(t, sum, n, 12, &cepamethod.CEPA{MaxMemory: bytes}) }
	assert.Less(t, held(limit), 1.0*limit)
	assert.Greater(t, held(0), 3.0*limit)
}

func TestBlocksInOddUnits(t *testing.T) {
	eachSeed(t, 30, func(t *testing.T, seed uint64) {
		r := seeded(seed)
		n := 2 + r.IntN(8)
		odd := func() float64 { return math.Pow(10, 12*r.Float64()-6) }
		sum, _ := plantedSum(r, n, 4*n, float64(seed%2))
		scale, units, start := odd(), make([]float64, n), normals(r, n)
		for j := range units {
			units[j] = odd()
			if start[j] *= units[j]; seed%3 == 0 {
				start[j] = 0
			}
		}
		method := &cepamethod.CEPA{}
		result := sum.through(func(block func([]float64) adapters.Cut, x []float64) adapters.Cut {
			c := block(floats.DivTo(make([]float64, n), x, units))
			c.Value *= scale
			for k, j := range c.Index {
				c.Slope[k] *= scale / units[j]
			}
			return c
		}).solve(t, start, method)
		assert.InEpsilon(t, scale, result.F, 1e-6)
		assert.True(t, method.Report().Certificate.Proof)
	})
}

func TestDecompositionRefusesBadInput(t *testing.T) {
	block := func(int, []float64) (adapters.Cut, error) {
		t.Error("a block was evaluated")
		return adapters.Cut{}, nil
	}
	sound, start := adapters.Decomposition{Blocks: 2, Block: block}, []float64{1, 2}
	for name, c := range map[string]struct {
		adapters.Decomposition
		start  []float64
		method *cepamethod.CEPA
		is     error
	}{
		"no function":    {adapters.Decomposition{Blocks: 2}, start, nil, adapters.ErrInvalid},
		"no blocks":      {adapters.Decomposition{Block: block}, start, nil, adapters.ErrInvalid},
		"negative count": {adapters.Decomposition{Blocks: -1, Block: block}, start, nil, adapters.ErrInvalid},
		"no variables":   {sound, nil, nil, adapters.ErrShape},
		"short bounds":   {sound, start, &cepamethod.CEPA{Lower: []float64{0}}, cepamethod.ErrInvalid},
		"crossed bounds": {sound, start, &cepamethod.CEPA{Lower: start, Upper: []float64{0, 0}}, cepamethod.ErrInfeasible},
		"no memory":      {sound, start, &cepamethod.CEPA{MaxMemory: 100}, cepamethod.ErrMemory},
	} {
		_, err := c.Minimize(context.Background(), c.start, nil, c.method)
		require.ErrorIs(t, err, c.is, name)
	}
}

// The rounding of so many blocks is above the accuracy that a run aims for.
func TestManyBlocksEndAtTheirRounding(t *testing.T) {
	const n = 100
	sum, _ := plantedSum(seeded(1), n, 10_000, 0)
	result := sum.solve(t, make([]float64, n), nil)
	assert.InDelta(t, 1, result.F, 1e-8)
	assert.Less(t, result.FuncEvaluations, 30)
}

// The first model has 100 coordinates, too few for this vertex. Passes cannot make up for that.
func TestBlocksTakeMoreMemoryRatherThanMorePasses(t *testing.T) {
	const n = 510
	t.Parallel()
	sum, _ := plantedSum(seeded(1), n, 2*n, 0)
	result := sum.solve(t, make([]float64, n), nil)
	assert.InDelta(t, 1, result.F, 1e-8)
	assert.Less(t, result.FuncEvaluations, 100)
}
