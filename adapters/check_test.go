package adapters_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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
