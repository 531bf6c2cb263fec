package jacobian

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// estimate returns the Jacobian of m functions by rows, and the calls that it took.
func estimate(e *Estimator, m int, f Func, x ...float64) (rows []float64, calls int) {
	c, jac := make([]float64, m), mat.NewDense(m, len(x), nil)
	f(c, x)
	e.Estimate(jac, func(c, x []float64) { calls++; f(c, x) }, x, c)
	return jac.RawMatrix().Data, calls
}

func smooth(c, x []float64) {
	c[0], c[1], c[2] = math.Exp(x[0])+x[1]*x[1], math.Sin(x[0]+2*x[1]+1), x[0]-3*x[1]+2
}

func smoothJacobian(x []float64) []float64 {
	cos := math.Cos(x[0] + 2*x[1] + 1)
	return []float64{math.Exp(x[0]), 2 * x[1], cos, 2 * cos, 1, -3}
}

func TestProductIsExact(t *testing.T) {
	product := func(c, x []float64) { c[0] = x[0] * x[1] }
	e := New(2, []float64{0, 0}, nil)
	for _, x := range [][]float64{{0, 1}, {0, 0}, {1, 0}, {0, 1}} {
		got, _ := estimate(e, 1, product, x...)
		assert.Equal(t, []float64{x[1], x[0]}, got)
	}
}

func TestAnyUnitsAndStarts(t *testing.T) {
	for _, units := range [][]float64{{1, 1}, {1e-6, 1e6}, {1e6, 1e6}, {1e-6, 1e-6}, {1e12, 1e-12}} {
		f := func(c, x []float64) { smooth(c, floats.DivTo(make([]float64, 2), x, units)) }
		for _, start := range [][]float64{{0, 0}, {1, -2}, {0, 0.3}} {
			e := New(2, nil, nil)
			for _, z := range [][]float64{start, {0.5, 0.7}, {1e-3, 1}, {1e-7, -1e-5}, {1e-14, 1e-20}, {0, 0}, {2, 1}} {
				got, _ := estimate(e, 3, f, z[0]*units[0], z[1]*units[1])
				for k := range got {
					got[k] *= units[k%2]
				}
				assert.InDeltaSlice(t, smoothJacobian(z), got, 1e-5, "units %v, from %v, at %v", units, start, z)
			}
		}
	}
}

func TestStartsOfTheWrongSize(t *testing.T) {
	got, _ := estimate(New(2, nil, nil), 3, smooth, 1e-15, -1e-12)
	assert.InDeltaSlice(t, smoothJacobian([]float64{0, 0}), got, 1e-5)

	e, logarithm := New(1, []float64{1e-15}, nil), func(c, x []float64) { c[0] = math.Log(x[0]) }
	for _, x := range []float64{1e6, 2, 1e-6, 1e-15, 3} {
		got, _ := estimate(e, 1, logarithm, x)
		assert.InEpsilon(t, 1/x, got[0], 1e-3, "at %g", x)
	}
}

func TestLaterJacobiansTakeOneCallAVariable(t *testing.T) {
	const n = 20
	f := func(c, x []float64) {
		for i := range c {
			c[i] = math.Exp(x[i%n]) - x[(i+1)%n]*float64(i)
		}
	}
	e, x := New(n, nil, nil), floats.Span(make([]float64, n), 0.5, 2)
	_, calls := estimate(e, 100, f, x...)
	assert.Less(t, calls, 4*n)
	for range 5 {
		floats.AddConst(0.1, x)
		_, calls = estimate(e, 100, f, x...)
		assert.Equal(t, n+1, calls)
	}
}

func TestBoundsHold(t *testing.T) {
	for _, b := range []box{{[]float64{0, 0}, []float64{1, 1}}, {[]float64{0, 1 - 1e-6}, []float64{1e-6, 1}}} {
		e := New(2, b.lower, b.upper)
		for _, x := range [][]float64{b.lower, b.upper, {0, 1}} {
			got, _ := estimate(e, 3, func(c, y []float64) {
				for j, v := range y {
					assert.True(t, b.lower[j] <= v && v <= b.upper[j], "called at %v", y)
				}
				smooth(c, y)
			}, x...)
			assert.InDeltaSlice(t, smoothJacobian(x), got, 1e-5)
		}
	}
	got, _ := estimate(New(2, []float64{1, 0}, []float64{1, 9}), 3, smooth, 1, 1)
	assert.InDeltaSlice(t, []float64{0, -3}, got[4:], 1e-6, "a fixed variable")
}

func TestStepsAwayFromNaN(t *testing.T) {
	got, _ := estimate(New(1, nil, nil), 4, func(c, x []float64) {
		c[0], c[1] = 2*x[0]+0*math.Sqrt(1-x[0]), 3*x[0]+0*math.Sqrt(x[0]-1)
		c[2], c[3] = math.Inf(-1), math.Sqrt(-math.Abs(x[0]-1))
	}, 1)
	assert.InDeltaSlice(t, []float64{2, 3, 0, math.NaN()}, got, 1e-6)
}

func TestKinksGiveSubgradients(t *testing.T) {
	got, _ := estimate(New(2, nil, nil), 3, func(c, x []float64) {
		c[0], c[1], c[2] = max(x[0], x[1]), math.Abs(x[0]-x[1]), x[0]*x[1]
	}, 1, 1)
	assert.InDeltaSlice(t, []float64{1, 0}, []float64{got[0] + got[1], got[2] + got[3]}, 1e-5)
	assert.InDelta(t, 1, math.Abs(got[2]), 1e-5)
	assert.InDeltaSlice(t, []float64{1, 1}, got[4:], 1e-7)
}

func TestNoise(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		spoil     func(v float64) float64
		tolerance float64
	}{
		"float32":  {func(v float64) float64 { return float64(float32(v)) }, 2e-3},
		"additive": {func(v float64) float64 { return v + 1e-6*r.NormFloat64() }, 1e-2},
		"offset":   {func(v float64) float64 { return v + 1e8 }, 1e-3},
	} {
		for _, start := range [][]float64{{0, 0}, {1, -2}} {
			e := New(2, nil, nil)
			for _, x := range [][]float64{start, {0.5, 0.7}, {1e-9, 1}} {
				got, _ := estimate(e, 3, func(v, x []float64) {
					smooth(v, x)
					for i := range v {
						v[i] = c.spoil(v[i])
					}
				}, x...)
				assert.InDeltaSlice(t, smoothJacobian(x), got, c.tolerance, "%s from %v at %v", name, start, x)
			}
		}
	}
}

func TestRoundingThatAStartAtZeroHides(t *testing.T) {
	e, f := New(2, nil, nil), func(c, x []float64) { c[0] = float64(float32(x[0]+2*x[1])) - 1 }
	for _, x := range [][]float64{{0, 0}, {0.3, 0.4}} {
		got, _ := estimate(e, 1, f, x...)
		assert.InDeltaSlice(t, []float64{1, 2}, got, 1e-3, "at %v", x)
	}
}

func TestNoiseInAnyUnits(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, unit := range []float64{1e-6, 1, 1e6} {
		got, _ := estimate(New(2, nil, nil), 3, func(c, x []float64) {
			smooth(c, []float64{x[0] / unit, x[1] / unit})
			for i := range c {
				c[i] += 1e-6 * r.NormFloat64()
			}
		}, 0, 0)
		floats.Scale(unit, got)
		assert.InDeltaSlice(t, smoothJacobian([]float64{0, 0}), got, 1e-2, "unit %g", unit)
	}
}

// A function that hardly changes along the line of the table must not pass for a noisy one.
func TestRoundingIsNoNoise(t *testing.T) {
	for name, f := range map[string]Func{
		"stationary": func(c, x []float64) { c[0] = floats.Dot(x, x) - 3.24 },
		"balanced":   func(c, x []float64) { c[0] = 0.7 + x[0] - x[1] - x[2] + x[3] },
		"opposed":    func(c, x []float64) { c[0] = 0.7 + x[0] + x[1] - x[2] - x[3] },
		"alternate":  func(c, x []float64) { c[0] = 0.7 + x[0] - x[1] + x[2] - x[3] },
	} {
		e := New(4, nil, nil)
		estimate(e, 1, f, 0, 0, 0, 0)
		assert.Less(t, e.noise.relative, 1e-14, name)
	}
}

func TestResidualsTakeOneCallAVariable(t *testing.T) {
	e := New(2, nil, nil)
	e.ForResiduals()
	for i, want := range []int{3, 3, 2, 2, 2} { // The first two are tested at one more point.
		x := []float64{1 + float64(i)/10, -2}
		got, calls := estimate(e, 3, smooth, x...)
		assert.InDeltaSlice(t, smoothJacobian(x), got, 1e-6)
		assert.Equal(t, want, calls, i)
	}
}

func TestResidualsInSinglePrecisionGetLongerSteps(t *testing.T) {
	e := New(2, nil, nil)
	e.ForResiduals()
	got, _ := estimate(e, 3, func(c, x []float64) {
		smooth(c, x)
		for i, v := range c {
			c[i] = float64(float32(v))
		}
	}, 1, -2)
	assert.InDeltaSlice(t, smoothJacobian([]float64{1, -2}), got, 1e-2)
}
