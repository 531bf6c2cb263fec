package adapters

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSensitivityFindsTheDerivativeInAnyUnits(t *testing.T) {
	inf := math.Inf(1)
	for name, c := range map[string]struct{ at, unit, lower, upper float64 }{
		"plain":          {1, 1, -inf, inf},
		"zero, small":    {0, 1e-20, -inf, inf},
		"zero, large":    {0, 1e20, -inf, inf},
		"almost zero":    {1e-17, 1, -inf, inf},
		"far from zero":  {1e9, 1, -inf, inf},
		"on a bound":     {1, 1, 1, inf},
		"between bounds": {1, 1, 1 - 1e-4, 1 + 1e-9},
	} {
		s := sensitivity{at: c.at, lower: c.lower, upper: c.upper, f: func(v float64) []float64 {
			assert.True(t, c.lower <= v && v <= c.upper, name)
			z := (v-c.at)/c.unit - 1
			return []float64{math.Exp(-z * z)}
		}}
		s.centre = s.f(c.at)
		assert.InEpsilon(t, 2/math.E/c.unit, s.column(nil, 0.01).norm, 1e-7, name)
	}
}
