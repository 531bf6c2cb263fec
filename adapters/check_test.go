package adapters_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

func TestCheckGradientNamesTheFault(t *testing.T) {
	for name, c := range map[string]struct {
		slope      func(x []float64) []float64 // of max(x, y) + z²
		point      []float64
		coordinate int
	}{
		"slightly off":   {func(x []float64) []float64 { return []float64{1, 0, 2.001 * x[2]} }, []float64{2, 1, 3}, 2},
		"wrong piece":    {func(x []float64) []float64 { return []float64{1, 0, 2 * x[2]} }, []float64{1, 2, 3}, 0},
		"beyond a kink":  {func(x []float64) []float64 { return []float64{0, 1.5, 2 * x[2]} }, []float64{1, 1, 3}, 1},
		"ties added up":  {func(x []float64) []float64 { return []float64{1, 1, 2 * x[2]} }, []float64{1, 1, 3}, -1},
		"NaN in a slope": {func([]float64) []float64 { return []float64{1, math.NaN(), 0} }, []float64{2, 1, 0}, 1},
	} {
		p := adapters.Fused(func(grad, x []float64) float64 {
			copy(grad, c.slope(x))
			return max(x[0], x[1]) + x[2]*x[2]
		})
		var fault *adapters.GradientError
		require.ErrorAs(t, adapters.CheckGradient(p, c.point), &fault, name)
		assert.Equal(t, c.coordinate, fault.Coordinate, name)
		assert.Equal(t, c.point, fault.Point, name)
	}
}

func TestCheckGradientDoesNotCryWolf(t *testing.T) {
	for name, oracle := range map[string]adapters.Oracle{
		"saddle of kinks": func(grad, x []float64) float64 {
			grad[0], grad[1] = math.Copysign(1, x[0]), -math.Copysign(1, x[1])
			return math.Abs(x[0]) - math.Abs(x[1])
		},
		"inflection": func(grad, x []float64) float64 {
			grad[0] = 3 * x[0] * x[0]
			return x[0] * x[0] * x[0]
		},
		"large constant": func(grad, x []float64) float64 {
			grad[0] = 0.1
			return 1e9 + 0.1*x[0]
		},
		"edge of the domain": func(grad, x []float64) float64 {
			grad[0] = 1.5 * math.Sqrt(x[0])
			return x[0] * math.Sqrt(x[0])
		},
	} {
		assert.NoError(t, adapters.CheckGradient(adapters.Fused(oracle), []float64{0, 0}, []float64{1e-9, 1e-9}, []float64{2, -3e5}), name)
	}
}

func TestCheckGradientSeesThroughRounding(t *testing.T) {
	for _, c := range []struct{ offset, unit, x float64 }{
		{1e6, 1, 0.5}, {1e8, 1, 0.5}, {-1e8, 1, -40}, {1e11, 1, 0.5}, {1e8, 1e6, 5e5}, {0, 1e9, 0}, {1, 1e11, 0},
	} {
		for _, factor := range []float64{1, -1, 0, 0.5, 2} {
			// The second variable is the one whose derivative has the factor.
			err := adapters.CheckGradient(adapters.Fused(func(grad, x []float64) float64 {
				u := x[1]/c.unit + 1
				grad[0], grad[1] = 2*x[0], factor*2*u/c.unit
				return c.offset + x[0]*x[0] + u*u
			}), []float64{0, c.x})
			if factor == 1 {
				require.NoError(t, err, "%+v", c)
				continue
			}
			var fault *adapters.GradientError
			require.ErrorAs(t, err, &fault, "%+v, factor %g", c, factor)
			assert.Equal(t, 1, fault.Coordinate)
		}
	}
}

// A step that grows may come to kinks, curvature and hidden constraints that say nothing of the point.
func TestLongerStepsDoNotCryWolf(t *testing.T) {
	shapes := map[string]func(u float64) (f, slope float64){
		"wave":     math.Sincos,
		"step":     func(u float64) (f, slope float64) { return math.Tanh(u), 1 - math.Pow(math.Tanh(u), 2) },
		"peak":     func(u float64) (f, slope float64) { return math.Exp(-u * u), -2 * u * math.Exp(-u*u) },
		"wall":     func(u float64) (f, slope float64) { return math.Log(u + 4), 1 / (u + 4) },
		"zigzag":   func(u float64) (f, slope float64) { return math.Asin(math.Sin(u)), math.Copysign(1, math.Cos(u)) },
		"terraces": func(u float64) (f, slope float64) { return math.Floor(u), 0 },
		"clamp": func(u float64) (f, slope float64) {
			if math.Abs(u) < 1 {
				return u, 1
			}
			return math.Copysign(1, u), 0
		},
	}
	for name, shape := range shapes {
		random := rand.New(rand.NewPCG(1, 1))
		for range 2000 {
			offset, width, u := math.Pow(10, 11*random.Float64()), math.Pow(10, 6*random.Float64()-4), 6*random.Float64()-3
			require.NoError(t, adapters.CheckGradient(adapters.Fused(func(grad, x []float64) float64 {
				f, slope := shape(x[0] / width)
				grad[0] = slope / width
				return offset + f
			}), []float64{u * width}), "%s of width %g on %g", name, width, offset)
		}
	}
}

func TestCheckGradientStaysNear(t *testing.T) {
	calls := 0
	flat := optimize.Problem{Grad: func(_, _ []float64) {}, Func: func(x []float64) float64 {
		calls++
		assert.InDelta(t, 50, x[0], 10)
		return 1
	}}
	require.NoError(t, adapters.CheckGradient(flat, []float64{50}))
	assert.LessOrEqual(t, calls, 1+3*40) // The axis and the two mixtures.
}
