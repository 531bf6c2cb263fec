package cepamethod_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// These are the kinds of input that users of optimisers report. Hidden constraints are in
// hidden_test.go; a bad start and a Grad that adds into its buffer are in package
// conformance.

func TestSmallModels(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		problem optimize.Problem
		start   []float64
		f       float64
		x       []float64
	}{
		"absolute value": {optimize.Problem{
			Func: func(x []float64) float64 { return math.Abs(x[0]) },
			Grad: func(grad, x []float64) { grad[0] = math.Copysign(1, x[0]) },
		}, []float64{1.1}, 0, []float64{0}},
		"L1 penalty": {
			build(t, adapters.Sum(adapters.Scale(0.5, about(adapters.SquaredError(), 3, 0.5)), adapters.L1()), 2),
			[]float64{1, 1}, 2.625, []float64{2, 0},
		},
		"penalty for a bound": {
			build(t, adapters.Sum(about(adapters.SquaredError(), -1, 2),
				adapters.Max(adapters.Linear([]float64{0, 0}, 0), adapters.Linear([]float64{-10, 0}, 0))), 2),
			[]float64{1, 0}, 1, []float64{0, 2},
		},
		"outlier":         {outlierLine(t, 1), []float64{0, 0}, 91, []float64{1, 2}},
		"singular design": {outlierLine(t, 2), []float64{0, 0, 0}, 91, nil},
		"NaN outside the domain": {optimize.Problem{
			Func: func(x []float64) float64 { return x[0] - math.Log(x[0]) },
			Grad: func(grad, x []float64) { grad[0] = 1 - 1/x[0] },
		}, []float64{10}, 1, []float64{1}},
		"NaN gradient at a kink": {optimize.Problem{
			Func: func(x []float64) float64 { return floats.Norm(x, 2) + (x[0]-3)*(x[0]-3) },
			Grad: func(grad, x []float64) {
				floats.ScaleTo(grad, 1/floats.Norm(x, 2), x)
				grad[0] += 2 * (x[0] - 3)
			},
		}, []float64{0, 0}, 2.75, []float64{2.5, 0}},
		"a tie at the start":   {build(t, about(adapters.MaxNorm(), 1, 1), 2), []float64{0, 0}, 0, []float64{1, 1}},
		"sum of distances":     {build(t, about(adapters.L1(), 1, 2, 3, 4, 5, 6, 7, 8, 9, 10), 10), repeat(10, 0), 0, nil},
		"largest distance":     {build(t, about(adapters.MaxNorm(), 1, 2, 3, 4, 5, 6, 7, 8, 9, 10), 10), repeat(10, 0), 0, nil},
		"start at the minimum": {build(t, about(adapters.L1(), 1, 2), 2), []float64{1, 2}, 0, []float64{1, 2}},
		"constant":             {build(t, adapters.Linear([]float64{0, 0}, 7), 2), []float64{1, 2}, 7, []float64{1, 2}},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, c.problem, func(t *testing.T, p optimize.Problem) {
				result, tolerance := minimum(t, p, c.start...), 1e-9
				if p.Grad == nil {
					tolerance = 1e-7
					assert.Nil(t, result.Gradient)
				}
				assert.InDelta(t, c.f, result.F, tolerance)
				if c.x != nil {
					assert.InDeltaSlice(t, c.x, result.X, math.Sqrt(tolerance))
				}
			})
		})
	}
}

func TestDifferencedGrad(t *testing.T) {
	t.Parallel()
	assert.Less(t, minimum(t, differenced(functions.ExtendedRosenbrock{}.Func), -1.2, 1).F, 1e-8)
	assert.Less(t, minimum(t, differenced(functions.ExtendedRosenbrock{}.Func), 1, 1).F, 1e-8)
	assert.InDelta(t, 91, minimum(t, differenced(outlierLine(t, 1).Func), 0, 0).F, 1e-5)
	for _, p := range catalogue(t, "CB2", "DEM", "QL", "Mifflin1", "Wolfe", "RosenSuzuki", "Shor", "Maxquad", "Steiner2") {
		assert.Less(t, p.Gap(minimum(t, differenced(p.Func), p.Start...).F), 1e-5, p.Name)
	}
}

func TestInexactGradCostsAccuracyInProportion(t *testing.T) {
	t.Parallel()
	for _, p := range catalogue(t, "CB2", "Shor", "Maxquad", "Rosenbrock", "Maxl") {
		for _, size := range []float64{1e-8, 1e-5, 1e-2} {
			random := seeded(1)
			inexact := optimize.Problem{Func: p.Func, Grad: func(grad, x []float64) {
				p.Grad(grad, x)
				floats.AddScaled(grad, size, normals(random, len(x)))
			}}
			t.Run(fmt.Sprint(p.Name, size), func(t *testing.T) {
				assert.Less(t, p.Gap(minimum(t, inexact, p.Start...).F), 10*size)
			})
		}
	}
}

// A subproblem that is solved loosely gives the value and the gradient of a plane that
// is a little below the function.
func TestLooseSubproblem(t *testing.T) {
	t.Parallel()
	for _, looseness := range []float64{1e-6, 1e-2} {
		loose := adapters.Fused(func(grad, x []float64) (f float64) {
			for j, v := range x {
				grad[j] = math.Copysign(1, v-float64(j)+looseness*math.Sin(1e3*x[0]+float64(j)))
				f += grad[j] * (v - float64(j))
			}
			return f
		})
		assert.InDeltaSlice(t, []float64{0, 1, 2, 3}, minimum(t, loose, 5, 5, 5, 5).X, 10*looseness)
	}
}

func TestNoisyValues(t *testing.T) {
	t.Parallel()
	for _, size := range []float64{1e-10, 1e-7, 1e-4} {
		smooth := build(t, about(adapters.SquaredError(), 3, 2, -1), 3)
		noisy := optimize.Problem{Grad: smooth.Grad, Func: func(x []float64) float64 {
			hash := math.Float64bits(x[0]) ^ math.Float64bits(x[1])<<1 ^ math.Float64bits(x[2])<<2
			return smooth.Func(x) + size*seeded(hash).NormFloat64()
		}}
		bothWays(t, noisy, func(t *testing.T, p optimize.Problem) {
			assert.Less(t, smooth.Func(minimum(t, p, 1, 1, 1).X), 20*size)
		})
	}
}

func TestSinglePrecision(t *testing.T) {
	t.Parallel()
	for _, floor := range []float32{0, 1} {
		result := minimum(t, optimize.Problem{Func: func(x []float64) float64 {
			u, v := float32(x[0])-3, float32(x[1])-2
			return float64(floor + u*u + v*v)
		}}, 1, 1)
		assert.InDeltaSlice(t, []float64{3, 2}, result.X, 1e-3)
	}
}

func TestMixedScales(t *testing.T) {
	t.Parallel()
	for _, want := range [][]float64{{5, 0.05, 0.0005}, {2e6, 1, 3e-7}} {
		for _, power := range []float64{1, 2} {
			for _, from := range []float64{0, 0.4, 3} {
				p := optimize.Problem{Func: func(x []float64) (f float64) {
					for j, v := range x {
						f += math.Pow(math.Abs(v/want[j]-1), power)
					}
					return f
				}}
				result := minimum(t, p, floats.ScaleTo(make([]float64, 3), from, want)...)
				assert.InEpsilonSlice(t, want, result.X, 1e-5, "power %g from %g", power, from)
			}
		}
	}
}

func TestUnbounded(t *testing.T) {
	t.Parallel()
	for name, term := range map[string]adapters.Term{
		"along a kink":          adapters.Max(adapters.Linear([]float64{1, 1}, 0), adapters.Linear([]float64{1, -1}, 0)),
		"along an oblique kink": adapters.Max(adapters.Linear([]float64{11, -9}, 0), adapters.Linear([]float64{-9, 11}, 3)),
		"along a valley":        adapters.Sum(adapters.Linear([]float64{1, 0}, 0), adapters.Slice(adapters.SquaredError(), 2, 1, 2)),
		"concave":               adapters.Scale(-1, adapters.SquaredError()),
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, build(t, term, 2), func(t *testing.T, p optimize.Problem) {
				result, err := run(t, p, []float64{1, 1}, &cepamethod.CEPA{})
				require.ErrorIs(t, err, cepamethod.ErrUnbounded)
				assert.Less(t, result.FuncEvaluations, 1000)
				assert.Less(t, result.F, -1e6)
			})
		})
	}
}

func TestNegativeInfinity(t *testing.T) {
	t.Parallel()
	for _, start := range []float64{1, 0} {
		p := optimize.Problem{Func: func(x []float64) float64 { return math.Log(max(x[0], 0)) }}
		result, err := run(t, p, []float64{start}, &cepamethod.CEPA{})
		require.ErrorIs(t, err, cepamethod.ErrUnbounded)
		assert.Equal(t, optimize.FunctionNegativeInfinity, result.Status)
	}
}

// The search stays near 0, and only the stopping test's scan along the flat variable gets so far.
func TestNegativeInfinityAtAProbe(t *testing.T) {
	t.Parallel()
	result, err := run(t, optimize.Problem{
		Func: func(x []float64) float64 {
			if math.Abs(x[1]) > 2 {
				return math.Inf(-1)
			}
			return 1 + x[0]*x[0]
		},
		Grad: func(grad, x []float64) { grad[0], grad[1] = 2*x[0], 0 },
	}, []float64{1, 0}, &cepamethod.CEPA{})
	require.ErrorIs(t, err, cepamethod.ErrUnbounded)
	assert.Equal(t, optimize.FunctionNegativeInfinity, result.Status)
}

func TestWrongGradient(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(grad []float64){
		"flipped":           func(grad []float64) { floats.Scale(-1, grad) },
		"one sign flipped":  func(grad []float64) { grad[1] = -grad[1] },
		"an element missed": func(grad []float64) { grad[1] = 0 },
		"a term missed":     func(grad []float64) { grad[0]-- },
		"all zero":          func(grad []float64) { clear(grad) },
	} {
		t.Run(name, func(t *testing.T) {
			right := build(t, adapters.SquaredError(), 2)
			wrong := optimize.Problem{Func: right.Func, Grad: func(grad, x []float64) {
				right.Grad(grad, x)
				spoil(grad)
			}}
			result, err := run(t, wrong, []float64{1, 1}, &cepamethod.CEPA{})
			require.ErrorIs(t, err, cepamethod.ErrBadGradient, "at %v", result.X)
			assert.LessOrEqual(t, result.F, 2.0)
		})
	}
}

func TestGradientThatIsNeverFinite(t *testing.T) {
	t.Parallel()
	p := optimize.Problem{Func: func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] }, Grad: func(grad, _ []float64) { grad[1] = math.NaN() }}
	for _, method := range []optimize.Method{&cepamethod.CEPA{}, &cepamethod.Conceptual{}} {
		result, err := run(t, p, []float64{1, 1}, method)
		var bad optimize.ErrGrad
		require.ErrorAs(t, err, &bad)
		assert.Equal(t, 1, bad.Index)
		assert.LessOrEqual(t, result.F, 2.0)
	}
}
