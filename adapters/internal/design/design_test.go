package design

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

func TestMaxTakesTheFirstHighestRowOrNaN(t *testing.T) {
	const rows = 3 * stripeElements / 2
	largest := func(slope, r []float64) float64 {
		at := 0
		for i, v := range r {
			if v > r[at] || math.IsNaN(v) {
				at = i
			}
		}
		slope[at] = 1
		return r[at]
	}
	a := mat.NewDense(rows, 2, nil)
	a.SetRow(rows/2, []float64{1, 2})
	a.SetRow(rows-1, []float64{2, 1})
	a.SetRow(rows/3, []float64{-4, 4})
	d, finite := NewDense(a, nil)
	require.True(t, finite)
	require.Greater(t, d.stripes, 2)

	grad := make([]float64, 2)
	assert.InDelta(t, 3, d.Max(largest, grad, []float64{1, 1}), 0)
	assert.Equal(t, []float64{1, 2}, grad)

	nanIfNegative := func(slope, r []float64) float64 {
		for i, v := range r {
			r[i] = math.Sqrt(v)
		}
		return largest(slope, r)
	}
	assert.True(t, math.IsNaN(d.Max(nanIfNegative, grad, []float64{1, 0})))
}

func TestFiniteDataMayHaveAnInfiniteSum(t *testing.T) {
	a := mat.NewDense(2*height, 1, nil)
	a.Apply(func(int, int, float64) float64 { return math.MaxFloat64 }, a)
	_, finite := NewDense(a, nil)
	assert.True(t, finite)
	assert.Nil(t, Reduce(a, nil), "its norm overflows")
}
