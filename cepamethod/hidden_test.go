package cepamethod_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// withHiddenConstraint returns p with the value mark wherever forbidden holds.
func withHiddenConstraint(p optimize.Problem, mark float64, forbidden func(x []float64) bool) optimize.Problem {
	return optimize.Problem{Grad: p.Grad, Func: func(x []float64) float64 {
		if forbidden(x) {
			return mark
		}
		return p.Func(x)
	}}
}

func TestMinimumOnAHiddenConstraint(t *testing.T) {
	t.Parallel()
	// Each case minimises the squared distance to the target.
	for name, c := range map[string]struct {
		target, start []float64
		forbidden     func(x []float64) bool
		f             float64
	}{
		"axis":              {[]float64{-1, 2}, []float64{1, 0}, func(x []float64) bool { return x[0] < 0 }, 1},
		"start on boundary": {[]float64{-1, 2}, []float64{0, 0}, func(x []float64) bool { return x[0] < 0 }, 1},
		"oblique":           {[]float64{-1, 2}, []float64{1, 0}, func(x []float64) bool { return 3*x[0]-4*x[1] < -6 }, 1},
		"oblique in 6":      {repeat(6, 1), []float64{-3, 1, 0, 2, -1, 0}, func(x []float64) bool { return floats.Sum(x) > 0 }, 6},
		"orthant":           {[]float64{-1, 2, -2, 1, -1}, repeat(5, 1), func(x []float64) bool { return floats.Min(x) < 0 }, 6},
		"from a corner":     {[]float64{-1, 2, -2}, repeat(3, 0), func(x []float64) bool { return floats.Min(x) < 0 }, 5},
		"wedge":             {[]float64{-1, 0.1}, []float64{3, 0.5}, func(x []float64) bool { return x[0] < 3*math.Abs(x[1]) }, 1.01},
		"inside a ball":     {[]float64{2, 2, 1}, []float64{0, -0.5, 0.2}, func(x []float64) bool { return floats.Norm(x, 2) > 1 }, 4},
		"around a ball":     {[]float64{0.3, 0.4}, []float64{2, -1}, func(x []float64) bool { return floats.Norm(x, 2) < 1 }, 0.25},
	} {
		for _, mark := range []float64{math.Inf(1), math.NaN(), math.MaxFloat64 / 2, 1e10} {
			t.Run(fmt.Sprint(name, "/", mark), func(t *testing.T) {
				open := build(t, about(adapters.SquaredError(), c.target...), len(c.target))
				bothWays(t, withHiddenConstraint(open, mark, c.forbidden), func(t *testing.T, p optimize.Problem) {
					method := &cepamethod.CEPA{}
					assert.InDelta(t, c.f, solve(t, p, c.start, method).F, 1e-4)
					// An estimated hidden constraint proves nothing, so a proof cannot show this minimum.
					certificate := method.Report().Certificate
					assert.False(t, certificate.Proof && certificate.Gap(1) < 0.1)
				})
			})
		}
	}
}

func TestKinkAndHiddenConstraintTogether(t *testing.T) {
	t.Parallel()
	open := build(t, about(adapters.L1(), 2, 1, -1), 3)
	bothWays(t, withHiddenConstraint(open, math.Inf(1), func(x []float64) bool { return 2*x[0]+x[1] > 1 }), func(t *testing.T, p optimize.Problem) {
		assert.InDelta(t, 2, minimum(t, p, -1, -1, 3).F, 1e-4)
	})
}

func TestBarrier(t *testing.T) {
	t.Parallel()
	const n = 40
	entropy := adapters.Fused(func(grad, x []float64) (f float64) {
		for j, v := range x {
			cost := float64(j) / 8
			f += v*math.Log(v) + cost*v
			grad[j] = math.Log(v) + 1 + cost
		}
		return f
	})
	method := &cepamethod.CEPA{}
	result := solve(t, entropy, repeat(n, 1), method)
	assert.InEpsilon(t, math.Exp(-1-(n-1.0)/8), result.X[n-1], 1e-6)
	assert.True(t, method.Report().Certificate.Proof)
}
