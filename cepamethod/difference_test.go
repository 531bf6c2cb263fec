package cepamethod_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod"
)

// differenceError returns the worst relative error of Difference on a smooth function
// of x/unit, at x = z·unit. The function's values pass through round.
func differenceError(t *testing.T, z, unit []float64, round func(float64) float64) (worst float64) {
	t.Helper()
	f := func(x []float64) float64 {
		return round(math.Exp(x[0]/unit[0]) + math.Sin(x[1]/unit[1]+0.2) + (x[2]/unit[2]-2)*(x[2]/unit[2]-2))
	}
	grad := make([]float64, 3)
	require.NoError(t, cepamethod.Difference(grad, f, floats.MulTo(make([]float64, 3), z, unit), nil, nil))
	for j, want := range []float64{math.Exp(z[0]), math.Cos(z[1] + 0.2), 2 * (z[2] - 2)} {
		worst = max(worst, math.Abs(grad[j]*unit[j]/want-1))
	}
	return worst
}

func TestDifferenceFindsTheUnitsAndTheNoise(t *testing.T) {
	double := func(v float64) float64 { return v }
	single := func(v float64) float64 { return float64(float32(v)) }
	for _, unit := range [][]float64{{1, 1, 1}, {1e-12, 1e-12, 1e-12}, {1e12, 1e12, 1e12}, {1e-12, 1, 1e12}} {
		assert.Less(t, differenceError(t, []float64{0.3, 0.7, 1.2}, unit, double), 1e-6, "units %v", unit)
		assert.Less(t, differenceError(t, []float64{0.3, 0.7, 1.2}, unit, single), 1e-3, "float32, units %v", unit)
		// A zero says nothing of its unit, so the gradient need only lead away from it.
		for _, z := range [][]float64{{0, 0, 0}, {1, 1, 0}, {0, 1, 0}, {1, 1e-9, 1}, {1, 1, 1e-17}} {
			assert.Less(t, differenceError(t, z, unit, double), 0.05, "at %v, units %v", z, unit)
		}
	}
	for _, z := range []float64{1e-12, 1e-10, 1e-8} {
		assert.Less(t, differenceError(t, []float64{z, 0.7, 1.2}, []float64{1e12, 1, 1}, double), 0.05, "on its way from 0, at %g", z)
	}
	for _, z := range [][]float64{{0, 0, 0}, {1e-5, 1e-5, 1e-5}, {1, 1, 0}} {
		assert.Less(t, differenceError(t, z, []float64{1, 1, 1}, single), 1e-3, "float32, at %v", z)
	}
}

func TestDifferenceAtKinksAndHiddenConstraints(t *testing.T) {
	grad := make([]float64, 3)
	for _, x := range [][]float64{{0, 0, 0}, {1, 1, 1}, {1e-9, 2e-9, -1e-9}, {1e-12, 1e-12, 0}, {1e12, 0, 1e12}} {
		require.NoError(t, cepamethod.Difference(grad, slices.Max, x, nil, nil))
		assert.InDelta(t, 1, floats.Sum(grad), 1e-6, "no subgradient at %v", x)
		assert.GreaterOrEqual(t, floats.Min(grad), -1e-6)
	}
	for name, c := range map[string]struct {
		f    func(x []float64) float64
		want []float64
	}{
		"constant":          {func([]float64) float64 { return 3 }, []float64{0, 0, 0}},
		"flat up to a kink": {func(x []float64) float64 { return x[0] + max(0, x[2]-1e-3) }, []float64{1, 0, 0}},
		"hidden constraint": {func(x []float64) float64 { return floats.Sum(x) + 0*math.Sqrt(1-x[0]) }, []float64{1, 1, 1}},
	} {
		require.NoError(t, cepamethod.Difference(grad, c.f, []float64{1, 2, 0}, nil, nil), name)
		assert.InDeltaSlice(t, c.want, grad, 1e-6, name)
	}
}

func TestDifferenceStaysWithinBounds(t *testing.T) {
	x, grad := []float64{0, 1, 2, 3}, make([]float64, 4)
	for _, c := range []struct{ lower, upper, want []float64 }{
		{[]float64{0, 0, 2, 3}, []float64{1, 1, 2, 3 + 1e-9}, []float64{1, 1, 0, 1}},
		{nil, x, []float64{1, 1, 1, 1}},
		{x, x, []float64{0, 0, 0, 0}},
	} {
		require.NoError(t, cepamethod.Difference(grad, func(y []float64) float64 {
			for j, v := range y {
				require.True(t, (c.lower == nil || c.lower[j] <= v) && v <= c.upper[j], "called at %v", y)
			}
			return floats.Sum(y)
		}, x, c.lower, c.upper))
		assert.InDeltaSlice(t, c.want, grad, 1e-4)
	}
}

func TestDifferenceRefusesBadInput(t *testing.T) {
	one := []float64{1}
	for says, c := range map[string]struct {
		f               func([]float64) float64
		x, lower, upper []float64
	}{
		"needs a function":       {nil, one, nil, nil},
		"a finite point":         {floats.Sum, []float64{math.Inf(1)}, nil, nil},
		"the point's length":     {floats.Sum, []float64{1, 2}, nil, nil},
		"Lower has length 2":     {floats.Sum, one, []float64{0, 0}, nil},
		"are crossed":            {floats.Sum, one, []float64{2}, one},
		"outside the bounds":     {floats.Sum, one, []float64{2}, nil},
		"function has no finite": {func([]float64) float64 { return math.NaN() }, one, nil, nil},
	} {
		grad := []float64{7}
		require.ErrorContains(t, cepamethod.Difference(grad, c.f, c.x, c.lower, c.upper), says)
		assert.True(t, math.IsNaN(grad[0]), says)
	}
}
