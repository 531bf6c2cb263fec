package cepamethod_test

import (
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
	"example.com/cepa/conformance"
)

// inUnits restates p with x[j] measured so that 1 is units[j] of the old variable.
func inUnits(p optimize.Problem, units []float64) optimize.Problem {
	old := func(x []float64) []float64 { return floats.MulTo(make([]float64, len(x)), x, units) }
	return optimize.Problem{
		Func: func(x []float64) float64 { return p.Func(old(x)) },
		Grad: func(grad, x []float64) {
			p.Grad(grad, old(x))
			floats.Mul(grad, units)
		},
	}
}

func TestPlantedProblemsInAnyUnits(t *testing.T) {
	t.Parallel()
	for seed := range uint64(48) {
		r := seeded(seed)
		n := 1 + r.IntN(6)
		p, units, start := conformance.Planted(n, seed)[seed%4], make([]float64, n), make([]float64, n)
		for j := range units {
			if units[j] = math.Pow(10, 24*r.Float64()-12); seed/4%2 == 0 {
				start[j] = r.NormFloat64() / units[j]
			}
		}
		scale := math.Pow(10, 24*r.Float64()-12)
		t.Run(p.Name, func(t *testing.T) {
			bothWays(t, affinely(inUnits(p.Objective(true), units), scale, 0), func(t *testing.T, changed optimize.Problem) {
				assert.Less(t, p.Gap(minimum(t, changed, start...).F/scale), 1e-6)
			})
		})
	}
}

// curve is a model's value at t. It writes its derivatives by the parameters into grad.
type curve func(grad, p []float64, t float64) float64

// leastSquares fits the model to its own values, for the true parameters, at count times from 0 to end.
func leastSquares(model curve, truth []float64, count int, end float64) optimize.Problem {
	return adapters.Fused(func(grad, p []float64) (f float64) {
		derivatives := make([]float64, len(p))
		for _, t := range floats.Span(make([]float64, count), 0, end) {
			observed := model(derivatives, truth, t)
			residual := model(derivatives, p, t) - observed
			f += residual * residual
			floats.AddScaled(grad, 2*residual, derivatives)
		}
		return f
	})
}

func decay(grad, p []float64, t float64) float64 {
	e := math.Exp(-t / p[1])
	grad[0], grad[1], grad[2] = e, p[0]*e*t/p[1]/p[1], 1
	return p[0]*e + p[2]
}

func peak(grad, p []float64, t float64) float64 {
	u := (t - p[1]) / p[2]
	e := math.Exp(-u * u / 2)
	grad[0], grad[1], grad[2] = e, p[0]*e*u/p[2], p[0]*e*u*u/p[2]
	return p[0] * e
}

func TestFitsWithASmallParameter(t *testing.T) {
	t.Parallel()
	for _, unit := range []float64{1e-15, 1e-12, 1e-9, 1e-4, 1, 1e9} {
		t.Run(fmt.Sprint(unit), func(t *testing.T) {
			truth := []float64{2, 8 * unit, 0.5}
			bothWays(t, leastSquares(decay, truth, 30, 50*unit), func(t *testing.T, p optimize.Problem) {
				assert.InEpsilonSlice(t, truth, minimum(t, p, 1, 5*unit, 0.3).X, 1e-6)
			})
			truth = []float64{3 * unit, 4, 0.8}
			bothWays(t, leastSquares(peak, truth, 60, 10), func(t *testing.T, p optimize.Problem) {
				assert.InEpsilonSlice(t, truth, minimum(t, p, 2*unit, 4.5, 1).X, 1e-6)
			})
		})
	}
}

func TestLikelihoodOfSmallReturns(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		returns, variance := normals(seeded(seed), 600), 1.0
		for i := range returns {
			returns[i] *= math.Sqrt(variance)
			variance = 0.05 + 0.1*returns[i]*returns[i] + 0.85*variance
		}
		// fit is GARCH(1,1) on the returns times size, less the constant that this adds.
		fit := func(size float64) float64 {
			return minimum(t, optimize.Problem{Func: func(p []float64) (f float64) {
				if floats.Min(p) <= 0 {
					return math.Inf(1)
				}
				variance := size * size
				for _, r := range returns {
					f += (math.Log(variance) + r*size*r*size/variance) / 2
					variance = p[0] + p[1]*r*size*r*size + p[2]*variance
				}
				return f
			}}, 0.1*size*size, 0.1, 0.8).F - 600*math.Log(size)
		}
		assert.InDelta(t, fit(1), fit(1e-5), 1e-6, "seed %d", seed)
	}
}

func TestSmallOptimumFromZero(t *testing.T) {
	t.Parallel()
	for _, small := range []float64{1e-4, 1e-7, 1e-10} {
		p := optimize.Problem{Func: func(x []float64) float64 {
			u, v := x[0]*x[1]/(6*small)-1, math.Exp(-x[0])+math.Exp(-x[1])-math.Exp(-small)-math.Exp(-6)
			return u*u + v*v
		}}
		assert.Less(t, minimum(t, p, 0, 1).F, 1e-14, "%g", small)
	}
}

// The best line passes through two of the points.
func TestHugeCovariate(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		count       int
		first, step float64
		withGrad    bool
	}{{30, 1.7e12, 60_000, true}, {48, 1.7e9, 3600, false}, {40, 1.7e18, 1e12, true}, {25, 2e6, 1, false}} {
		for seed := range uint64(20) {
			y, design := normals(seeded(seed), c.count), mat.NewDense(c.count, 2, nil)
			for i := range y {
				y[i] += 20 + 0.5*float64(i)
				design.SetRow(i, []float64{1, c.first + c.step*float64(i)})
			}
			best := math.Inf(1)
			for i := range y {
				for k := range i {
					var sum float64
					for at, v := range y {
						sum += math.Abs(y[k] + (y[i]-y[k])*float64(at-k)/float64(i-k) - v)
					}
					best = min(best, sum)
				}
			}
			p := build(t, adapters.Affine(adapters.L1(), design, y), 2)
			tolerance := 1e-6
			if !c.withGrad {
				p.Grad, tolerance = nil, 1e-4
			}
			assert.InEpsilon(t, best, minimum(t, p, 0, 0).F, tolerance, "%+v, seed %d", c, seed)
		}
	}
}

// valley returns ‖x − c‖₁ + w·|a·(x − c)|.
func valley(w float64, c, a []float64) optimize.Problem {
	return adapters.Fused(func(grad, x []float64) (f float64) {
		var across float64
		for j, v := range x {
			across, f, grad[j] = across+a[j]*(v-c[j]), f+math.Abs(v-c[j]), math.Copysign(1, v-c[j])
		}
		floats.AddScaled(grad, math.Copysign(w, across), a)
		return f + w*math.Abs(across)
	})
}

func TestSteepValley(t *testing.T) {
	t.Parallel()
	assert.Less(t, minimum(t, valley(1e9, []float64{2, 5, 1, -3, -3}, []float64{0, -3, 3, 0, 2}), repeat(5, 0)...).F, 1e-3)
	assert.Less(t, minimum(t, optimize.Problem{Func: valley(1e5, []float64{0, 3}, []float64{2, 3}).Func}, 0, 0).F, 1e-3)

	method := &cepamethod.CEPA{}
	assert.Less(t, solve(t, valley(1e8, []float64{0, 3, -3}, []float64{-2, -3, -3}), repeat(3, 0), method).F, 1e-4)
	assert.False(t, method.Report().Nonconvex)
}

// Valleys too steep for the precision may stall, but never pass for solved.
func TestValleysEndAtTheMinimumOrStall(t *testing.T) {
	t.Parallel()
	for seed := range uint64(120) {
		r := seeded(seed)
		c, a := normals(r, 2+r.IntN(4)), make([]float64, 6)
		for j := range c {
			c[j], a[j] = math.Round(3*c[j]), float64(r.IntN(7)-3)
		}
		p, method := valley(math.Pow10(6+r.IntN(4)), c, a[:len(c)]), &cepamethod.CEPA{}
		if seed%3 == 0 {
			p = optimize.Problem{Func: valley(math.Pow10(3+r.IntN(4)), c, a[:len(c)]).Func}
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			if result, err := run(t, p, repeat(len(c), 0), method); err == nil {
				assert.Less(t, result.F, 1e-2)
			} else {
				require.ErrorIs(t, err, cepamethod.ErrStalled)
			}
			assert.False(t, method.Report().Nonconvex)
		})
	}
}

func TestPowerOfASinglePrecisionSum(t *testing.T) {
	t.Parallel()
	model := func(p []float64, l float32) float64 {
		return math.Pow(float64(float32(p[0])+float32(p[1])*l+float32(p[2])*l*l), 4)
	}
	for _, truth := range [][]float64{{0.1, 0.2, 0.2}, {0.5, 0.1, 0.3}, {2, 3, 0.4}} {
		result := minimum(t, optimize.Problem{Func: func(p []float64) (f float64) {
			if floats.Min(p) <= 0 {
				return math.Inf(1)
			}
			for _, l := range []float32{1, 3, 9} {
				f += math.Pow(model(p, l)/model(truth, l)-1, 2)
			}
			return f
		}}, 1, 1, 1)
		assert.InDeltaSlice(t, truth, result.X, 1e-3)
	}
}

func TestStartsWithAZeroGradient(t *testing.T) {
	t.Parallel()
	for _, unit := range []float64{1e-9, 1, 100, 1e9} {
		for n := 1; n <= 4; n++ {
			// From 0, which is a maximum for one variable, a saddle for two, and flat for more.
			product := adapters.Fused(func(grad, x []float64) float64 {
				factors := floats.ScaleTo(make([]float64, n), 1/unit, x)
				if n == 1 {
					factors = append(factors, factors[0])
				}
				off := floats.Prod(factors) - 1
				for j := range factors {
					grad[j%n] += 2 * off * floats.Prod(slices.Delete(slices.Clone(factors), j, j+1)) / unit
				}
				return off * off
			})
			t.Run(fmt.Sprint(unit, "/", n), func(t *testing.T) {
				bothWays(t, product, func(t *testing.T, p optimize.Problem) { assert.Less(t, minimum(t, p, repeat(n, 0)...).F, 1e-12) })
			})
		}
	}
}

func TestFarMinimum(t *testing.T) {
	t.Parallel()
	for _, far := range []float64{1e10, 1e16, -1e18} {
		bothWays(t, inUnits(build(t, about(adapters.SquaredError(), 1), 1), []float64{1 / far}), func(t *testing.T, p optimize.Problem) {
			assert.InEpsilon(t, far, minimum(t, p, 0).X[0], 1e-6)
		})
	}
	for _, method := range []optimize.Method{&cepamethod.CEPA{}, &cepamethod.Conceptual{}} {
		for _, far := range []float64{1e20, 1e100, 1e300} {
			result, err := run(t, build(t, about(adapters.L1(), 1, 1), 2), []float64{far, -far}, method)
			if err == nil {
				assert.Less(t, result.F, 1e-6, "%T from %g", method, far)
			} else {
				require.ErrorIs(t, err, cepamethod.ErrStalled)
			}
		}
	}
}

func TestLittleMemoryEndsAtTheMinimumOrStalls(t *testing.T) {
	t.Parallel()
	const n, planes = 60, 122
	for seed := range uint64(4) {
		// The first n + 1 planes meet at the minimum, 0 at 0, and the others pass below it.
		r := seeded(seed)
		a, b := mat.NewDense(planes, n, normals(r, planes*n)), make([]float64, planes)
		clear(a.RawRowView(0))
		for i := 1; i < planes; i++ {
			if i <= n {
				floats.AddScaled(a.RawRowView(0), -(0.1+r.Float64())/8, a.RawRowView(i))
			} else {
				b[i] = r.Float64()
			}
		}
		largest := adapters.Func(0, func(grad, x []float64) float64 {
			grad[floats.MaxIdx(x)] = 1
			return floats.Max(x)
		})
		method := &cepamethod.CEPA{MaxMemory: 350_000}
		result, err := run(t, build(t, adapters.Affine(largest, a, b), n), normals(r, n), method)
		if err == nil {
			assert.Less(t, result.F, 1e-6, "seed %d", seed)
		} else {
			require.ErrorIs(t, err, cepamethod.ErrStalled)
			assert.Contains(t, method.Report().Reason, "MaxMemory")
		}
	}
}

func TestHilbertFromFarAway(t *testing.T) {
	t.Parallel()
	for _, p := range catalogue(t, "MXHILB", "L1HILB") {
		for seed := range uint64(3) {
			start := floats.ScaleTo(make([]float64, 50), 1e7, normals(seeded(seed), 50))
			// The answer keeps terms of 1e7, of which eleven digits cancel. Their rounding decides how
			// many more do, and may leave the end unproved.
			result, err := run(t, p.Objective(true), start, &cepamethod.CEPA{})
			if assert.Less(t, result.F, 1e-4, "%s, seed %d", p.Name, seed); err != nil {
				assert.ErrorIs(t, err, cepamethod.ErrStalled)
			}
		}
	}
}

// The steep sides make the variables look small, so that the floor could pass for flat.
func TestValleyWhoseSidesHideItsLength(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		w    float64
		c, a []float64
	}{
		{1e6, []float64{1, -1}, []float64{-3, -3}},
		{1e5, []float64{-4, 2, 3, -1, 1}, []float64{0, 0, 0, -2, -2}},
		{1e6, []float64{0, -6, -4, -3, -6}, []float64{0, 1, 0, -2, 1}},
	} {
		if result, err := run(t, optimize.Problem{Func: valley(c.w, c.c, c.a).Func}, repeat(len(c.c), 0), &cepamethod.CEPA{}); err == nil {
			assert.Less(t, result.F, 1e-2, "%v", c)
		} else {
			assert.ErrorIs(t, err, cepamethod.ErrStalled)
		}
	}
}

// The peak starts beyond the data, where it barely changes the value. From farther out a run
// may end on the plateau, as the manual says.
func TestPeakOutsideTheData(t *testing.T) {
	t.Parallel()
	peak := func(_, p []float64, t float64) float64 {
		return p[0] / p[1] * math.Exp(-(t+400-p[2])*(t+400-p[2])/p[1]/p[1]/2)
	}
	for _, centre := range []float64{515, 521, 530} {
		p := optimize.Problem{Func: leastSquares(peak, []float64{1.5, 4, 451}, 41, 100).Func}
		assert.Less(t, minimum(t, p, 1.1, 5.4, centre).F, 1e-9, "from %g", centre)
	}
}

// The first variable is so large that its own differences find lower points than any step does.
func TestDifferenceStepsDoNotProlongTheRun(t *testing.T) {
	t.Parallel()
	for seed := range uint64(60) {
		r := seeded(seed)
		design := mat.NewDense(6, 3, normals(r, 18))
		design.Apply(func(_, j int, v float64) float64 { return v / []float64{8e6, 1e-4, 0.07}[j] }, design)
		p := build(t, adapters.Affine(adapters.SquaredError(), design, normals(r, 6)), 3)
		result := minimum(t, optimize.Problem{Func: p.Func}, 0, 0, 0)
		assert.InEpsilon(t, minimum(t, p, 0, 0, 0).F, result.F, 1e-6, "seed %d", seed)
		assert.Less(t, result.FuncEvaluations, 2000, "seed %d", seed)
	}
}

// From a = 0 the first steps reach rates at which a·exp(b·t) vanishes. The value there is that of the
// start and the gradient is 0, which looks like a kink of a convex function.
func TestFlatCutFromAfarIsNoKink(t *testing.T) {
	t.Parallel()
	for _, units := range [][2]float64{{1e-5, 1e-6}, {1e-4, 1e-6}, {3e-5, 3e-7}, {1e-3, 1e-5}, {1, 1}} {
		p := adapters.Fused(func(grad, x []float64) (f float64) {
			for i := range 10 {
				at := float64(i+1) / 4
				growth := math.Exp(x[1] / units[1] * at)
				residual := x[0]/units[0]*growth - at
				f += residual * residual
				grad[0] += 2 * residual * growth / units[0]
				grad[1] += 2 * residual * growth * x[0] / units[0] * at / units[1]
			}
			return f
		})
		assert.InDelta(t, 0.2405106, minimum(t, p, 0, 0).F, 1e-6, "units %g", units)
	}
}
