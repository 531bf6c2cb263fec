package cepamethod_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

func TestOnlyAKinkAtZeroGivesAnExactZero(t *testing.T) {
	for name, c := range map[string]struct {
		kink, weight, lower float64
		zero                bool
	}{
		"at 0":          {0, 1, -1, true},
		"near 0":        {1e-6, 1, -1, false},
		"smooth":        {0, 0, -1, false},
		"0 is excluded": {0, 1, 1e-12, false},
	} {
		t.Run(name, func(t *testing.T) {
			callsAtZero := 0
			problem := adapters.Fused(func(grad, x []float64) float64 {
				if x[0] == 0 {
					callsAtZero++
				}
				u, v := x[0]+x[1]-1, x[1]-1+0.3*c.weight
				grad[0], grad[1] = 4*u*u*u+2*u+math.Copysign(c.weight, x[0]-c.kink), 4*u*u*u+2*u+2*v
				return 1 + u*u*u*u + u*u + v*v + c.weight*math.Abs(x[0]-c.kink)
			})
			result, err := optimize.Minimize(problem, []float64{0.7, 3}, nil, &cepamethod.CEPA{Lower: []float64{c.lower, math.Inf(-1)}})
			require.NoError(t, err)
			assert.InDelta(t, c.kink, result.X[0], 1e-7)
			if c.zero {
				assert.Zero(t, result.X[0])
			} else {
				assert.Zero(t, callsAtZero)
			}
		})
	}
}
