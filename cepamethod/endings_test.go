package cepamethod_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// forInputs runs the test on each input, in a subtest named after it.
func forInputs[T any](t *testing.T, inputs []T, test func(t *testing.T, input T)) {
	t.Helper()
	for _, input := range inputs {
		t.Run(fmt.Sprint(input), func(t *testing.T) { test(t, input) })
	}
}

// solveWithin requires a normal end within so many calls, few of which repeat a point.
func solveWithin(t *testing.T, calls int, p optimize.Problem, start []float64, method optimize.Method) *optimize.Result {
	t.Helper()
	f, seen := p.Func, map[string]bool{}
	p.Func = func(x []float64) float64 {
		seen[fmt.Sprint(x)] = true
		return f(x)
	}
	result, err := optimize.Minimize(p, start, &optimize.Settings{FuncEvaluations: calls}, method)
	assert.LessOrEqual(t, result.FuncEvaluations-len(seen), 10+result.FuncEvaluations/5, "repeats among %d calls", result.FuncEvaluations)
	require.NoError(t, err, "at f = %g", result.F)
	require.Equal(t, optimize.FunctionConvergence, result.Status, "f = %g after %d calls", result.F, result.FuncEvaluations)
	return result
}

func squared(v float64) float64 { return v * v }

func TestEndAlongAHiddenConstraintMetAtZero(t *testing.T) {
	t.Parallel()
	forInputs(t, []float64{2, 1, 5}, func(t *testing.T, c float64) {
		p := adapters.Fused(func(grad, x []float64) float64 {
			grad[0], grad[1] = 2*(x[0]+c), 2*(x[1]+c)
			if x[0]+x[1] < -c {
				return math.Inf(1)
			}
			return squared(x[0]+c) + squared(x[1]+c)
		})
		bothWays(t, p, func(t *testing.T, p optimize.Problem) {
			assert.InEpsilon(t, c*c/2, minimum(t, p, -c, c).F, 1e-5)
		})
	})
}

func TestEndWhereSteepKinksHideADescentDirection(t *testing.T) {
	t.Parallel()
	forInputs(t, []uint64{1, 2, 3}, func(t *testing.T, seed uint64) {
		r, y := seeded(seed), make([]float64, 4)
		for i := range y {
			y[i] = 2*r.Float64() - 1
		}
		p := adapters.Fused(func(grad, x []float64) float64 {
			s, weight := x[0], math.Exp(-x[0])
			f := squared(s+1)/8 + 4*s
			grad[0] = (s+1)/4 + 4
			for i, v := range x[1:] {
				f += weight*math.Abs(v-y[i]) + v*v/2
				grad[0] -= weight * math.Abs(v-y[i])
				grad[1+i] = math.Copysign(weight, v-y[i]) + v
			}
			return f
		})
		result := minimum(t, p, append([]float64{0}, y...)...)
		assert.InDelta(t, -36+floats.Dot(y, y)/2, result.F, 1e-4, "at s = %g, not −17", result.X[0])
	})
}

func TestEndUnderToleranceInALongValley(t *testing.T) {
	t.Parallel()
	forInputs(t, []float64{1e4, 1e6}, func(t *testing.T, far float64) {
		across := adapters.Max(adapters.Linear([]float64{10, -10}, 0), adapters.Linear([]float64{-10, 10}, 0))
		along := adapters.Max(adapters.Linear([]float64{1, 1}, -far), adapters.Linear([]float64{-1, -1}, far))
		t.Run("whole", func(t *testing.T) {
			result := solve(t, build(t, adapters.Sum(across, along), 2), []float64{1, 0}, &cepamethod.CEPA{Tolerance: 1e-3})
			assert.InDelta(t, 0, result.F, 1e-3)
		})
		t.Run("blocks", func(t *testing.T) {
			blocks := []optimize.Problem{build(t, across, 2), build(t, along, 2)}
			sum := adapters.Decomposition{Blocks: 2, Block: func(i int, x []float64) (adapters.Cut, error) {
				cut := adapters.Cut{Value: blocks[i].Func(x), Slope: make([]float64, 2)}
				blocks[i].Grad(cut.Slope, x)
				return cut, nil
			}}
			result, err := sum.Minimize(context.Background(), []float64{1, 0}, &optimize.Settings{FuncEvaluations: endless}, &cepamethod.CEPA{Tolerance: 1e-3})
			require.NoError(t, err)
			assert.InDelta(t, 0, result.F, 1e-3)
		})
	})
}

// Three discs in a row cannot grow until the middle one leaves the line.
func TestEndPastASaddleWhoseWayDownIsCurved(t *testing.T) {
	t.Parallel()
	p := adapters.Fused(func(grad, x []float64) float64 {
		radius := math.Inf(1)
		lowers := func(distance float64) bool {
			if distance >= radius {
				return false
			}
			radius = distance
			clear(grad)
			return true
		}
		for i, v := range x {
			if lowers(v) {
				grad[i] = -1
			}
			if lowers(1 - v) {
				grad[i] = 1
			}
		}
		for i := 0; i < len(x); i += 2 {
			for j := 0; j < i; j += 2 {
				dx, dy := x[i]-x[j], x[i+1]-x[j+1]
				if d := math.Hypot(dx, dy); lowers(d/2) && d > 0 {
					grad[i], grad[i+1], grad[j], grad[j+1] = -dx/d/2, -dy/d/2, dx/d/2, dy/d/2
				}
			}
		}
		return -radius
	})
	forInputs(t, [][]float64{{0.2, 0.5, 0.5, 0.5, 0.8, 0.5}, {0.5, 0.1, 0.5, 0.4, 0.5, 0.7}}, func(t *testing.T, start []float64) {
		bothWays(t, p, func(t *testing.T, p optimize.Problem) {
			assert.InDelta(t, 0.2543, -minimum(t, p, start...).F, 1e-4)
		})
	})
}

func TestEndAwayFromAFlatStart(t *testing.T) {
	t.Parallel()
	forInputs(t, []float64{5, -5, 0.5}, func(t *testing.T, c float64) {
		p := differenced(func(x []float64) float64 { return squared(x[0]*x[0]*x[1]+c) + x[2]*x[2] })
		assert.InDelta(t, 0, minimum(t, p, 0, 0, 0).F, 1e-6)
	})
}

func TestEndOnTheDataOfABell(t *testing.T) {
	t.Parallel()
	p := adapters.Fused(func(grad, x []float64) (f float64) {
		clear(grad)
		for i := range 50 {
			year := 1700 + float64(i)
			z := (year - x[1]) / x[2]
			bell := math.Exp(-z * z / 2)
			r := x[0]*bell - 0.15*math.Exp(-squared((year-1721)/5)/2)
			f += r * r
			floats.AddScaled(grad, 2*r*bell, []float64{1, x[0] * z / x[2], x[0] * z * z / x[2]})
		}
		return f
	})
	forInputs(t, [][]float64{{0.26, 1722, 7.3}, {0.259, 1721.1, 7.31}, {0.3, 1719, 8}, {0.1, 1724, 4}}, func(t *testing.T, start []float64) {
		bothWays(t, p, func(t *testing.T, p optimize.Problem) {
			result := minimum(t, p, start...)
			assert.InDelta(t, 0, result.F, 1e-8, "at %v", result.X)
		})
	})
}

func TestEndOfAPlaneFitInSinglePrecision(t *testing.T) {
	t.Parallel()
	forInputs(t, []uint64{1, 2, 3}, func(t *testing.T, seed uint64) {
		r, points := seeded(seed), make([][3]float32, 100)
		for i := range points {
			a, b := 5000*r.Float64(), 5000*r.Float64()
			points[i] = [3]float32{float32(a), float32(b), float32(2*a - 0.7*b + 300 + 10*r.NormFloat64())}
		}
		f := func(x []float64) float64 {
			var sum float32
			for _, p := range points {
				e := float32(x[0])*p[0] + float32(x[1])*p[1] + float32(x[2]) - p[2]
				sum += e * e
			}
			return float64(float32(math.Sqrt(float64(sum / 100))))
		}
		assert.LessOrEqual(t, minimum(t, optimize.Problem{Func: f}, 0, 0, 0).F, f([]float64{2, -0.7, 300}))
	})
}

func TestEndOfAFitToRoundedDataWithDifferences(t *testing.T) {
	t.Parallel()
	model := func(x []float64, at int) float64 { return x[0] * math.Exp(-squared(float64(at)-x[1])/x[2]) }
	forInputs(t, [][]float64{{2, 25, 14}, {3, 20, 30}, {5, 16, 10}}, func(t *testing.T, want []float64) {
		data := make([]float64, 50)
		for i := range data {
			_, err := fmt.Sscan(fmt.Sprintf("%.7g", model(want, i)), &data[i])
			require.NoError(t, err)
		}
		p := differenced(func(x []float64) (f float64) {
			for i, y := range data {
				f += squared(model(x, i) - y)
			}
			return f
		})
		assert.InDeltaSlice(t, want, minimum(t, p, 8, 12, 9).X, 1e-3)
	})
}

func TestEndAtAJump(t *testing.T) {
	t.Parallel()
	forInputs(t, []float64{3, 10, 1000}, func(t *testing.T, jump float64) {
		p := optimize.Problem{Func: func(x []float64) float64 {
			f := squared(x[0]-1) + squared(x[1]-2)
			if floats.Dot(x, x) > 1 {
				f += jump
			}
			return f
		}}
		assert.InDelta(t, squared(math.Sqrt(5)-1), minimum(t, p, 0, 0).F, 1e-5)
	})
}

func TestEndAtASteepRise(t *testing.T) {
	t.Parallel()
	forInputs(t, []float64{1e-6, 1e-4, 1e-8}, func(t *testing.T, margin float64) {
		p := optimize.Problem{Func: func(x []float64) float64 {
			if room := 1 - x[0]*x[0]; room > margin {
				return 100*math.Log(squared(1+x[0])) - math.Log(room)
			}
			return math.Inf(1)
		}}
		want := 200*math.Log(1-math.Sqrt(1-margin)) - math.Log(margin)
		assert.InEpsilon(t, want, minimum(t, p, -0.9).F, 1e-6)
	})
}

func TestEndOfABellFitInSinglePrecisionIsPrompt(t *testing.T) {
	t.Parallel()
	model := func(x []float64, bin int) float32 {
		z := (float32(1600+bin) - float32(x[1])) / float32(x[2])
		return float32(x[0]) / (float32(x[2]) * 2.5066283) * float32(math.Exp(float64(-z*z/2)))
	}
	forInputs(t, []uint64{1, 2, 3}, func(t *testing.T, seed uint64) {
		r, truth, counts := seeded(seed), []float64{8e5, 1700, 40}, make([]float32, 200)
		for i := range counts {
			mean := float64(model(truth, i))
			counts[i] = float32(math.Round(mean + math.Sqrt(mean)*r.NormFloat64()))
		}
		f := func(x []float64) float64 {
			var sum float32
			for i, count := range counts {
				e := model(x, i) - count
				sum += e * e
			}
			return float64(sum)
		}
		result := solveWithin(t, 5000, optimize.Problem{Func: f}, []float64{8000, 1704, 5}, &cepamethod.CEPA{})
		assert.LessOrEqual(t, result.F, 1.001*f(truth))
	})
}

func TestEndOfANarrowDistantLikelihoodIsPrompt(t *testing.T) {
	t.Parallel()
	forInputs(t, []uint64{1, 2, 3}, func(t *testing.T, seed uint64) {
		data := normals(seeded(seed), 50)
		floats.Scale(0.01, data)
		floats.AddConst(1e4, data)
		p := optimize.Problem{Func: func(x []float64) (f float64) {
			for _, y := range data {
				f += math.Log(x[1]) + squared((y-x[0])/x[1])/2
			}
			return f
		}}
		result := solveWithin(t, 10_000, p, []float64{0, 1}, &cepamethod.CEPA{Lower: []float64{math.Inf(-1), 0}})
		mean, deviation := stat.PopMeanStdDev(data, nil)
		assert.InDeltaSlice(t, []float64{mean, deviation}, result.X, 1e-5)
	})
}

// The model a·t² + b/(c + t²/d) is 0/0 at t = 0 when d is on its bound.
func TestEndBesideABoundWithoutAValueIsPrompt(t *testing.T) {
	t.Parallel()
	model := func(x []float64, at float64) float64 { return x[0]*at*at + x[1]/(x[2]+at*at/x[3]) }
	forInputs(t, [][]float64{{3, 60, 0.8, 0.1}, {20, 5, 0.1, 0.01}, {1, 400, 5, 0.002}}, func(t *testing.T, truth []float64) {
		noise := normals(seeded(1), 35)
		f := func(x []float64) (f float64) {
			for i, e := range noise {
				at := float64(i-17) / 10
				f += squared(model(x, at) - model(truth, at) - e/10)
			}
			return f
		}
		method := &cepamethod.CEPA{Lower: []float64{math.Inf(-1), math.Inf(-1), 0, 0}}
		assert.LessOrEqual(t, solveWithin(t, 10_000, optimize.Problem{Func: f}, repeat(4, 1), method).F, f(truth))
	})
}

func TestEndWithAWeakAngleWithinATurn(t *testing.T) {
	t.Parallel()
	forInputs(t, []float64{0.5, 1, -2}, func(t *testing.T, heading float64) {
		p := optimize.Problem{Func: func(x []float64) float64 {
			tipX := 300*math.Cos(x[0]) + 200*math.Cos(x[0]+x[1])
			tipY := 300*math.Sin(x[0]) + 200*math.Sin(x[0]+x[1])
			return squared(tipX+30) + squared(tipY-120) + squared(math.Remainder(floats.Sum(x)-heading, 2*math.Pi))
		}}
		result := minimum(t, p, 0, 0, 0)
		assert.InDelta(t, 0, result.F, 1e-6)
		assert.InDelta(t, 0, result.X[2], 2*math.Pi)
	})
}

func TestEndAfterASnapshotInOtherUnitsIsPrompt(t *testing.T) {
	t.Parallel()
	const n = 36
	forInputs(t, []uint64{1, 2, 3}, func(t *testing.T, seed uint64) {
		r := seeded(seed)
		centre, units, want := normals(r, n), make([]float64, n), 0.0
		for i, c := range centre {
			units[i] = math.Pow(10, 6*r.Float64()-3)
			want += squared(max(0, math.Abs(c)-1))
		}
		boxed := func(units []float64) (optimize.Problem, *cepamethod.CEPA) {
			lower := slices.Clone(units)
			floats.Scale(-1, lower)
			return adapters.Fused(func(grad, x []float64) (f float64) {
				for i, unit := range units {
					e := x[i]/unit - centre[i]
					f, grad[i] = f+e*e, 2*e/unit
				}
				return f
			}), &cepamethod.CEPA{Lower: lower, Upper: units, MaxMemory: 500_000, KeepSnapshot: true}
		}
		other, first := boxed(units)
		_, _ = optimize.Minimize(other, make([]float64, n), &optimize.Settings{FuncEvaluations: 2000}, first) // Any end leaves a snapshot.
		require.NotNil(t, first.Snapshot())

		p, method := boxed(repeat(n, 1))
		method.WarmStart = first.Snapshot()
		assert.InDelta(t, want, solveWithin(t, 500, p, make([]float64, n), method).F, 1e-6)
	})
}

func TestNoProgressErrorsHaveTheirOwnText(t *testing.T) {
	t.Parallel()
	flipped := adapters.Fused(func(grad, x []float64) float64 {
		floats.ScaleTo(grad, -2, x)
		return floats.Dot(x, x)
	})
	_, fromRun := run(t, flipped, []float64{1, 1}, &cepamethod.CEPA{})
	for _, err := range []error{cepamethod.ErrStalled, cepamethod.ErrBadGradient, fromRun} {
		require.ErrorIs(t, err, optimize.ErrNoProgress)
		assert.NotContains(t, err.Error(), "linesearch")
	}
}
