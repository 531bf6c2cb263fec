package dense_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
)

func TestRowsGrowAndShrink(t *testing.T) {
	rows := dense.NewRows(2, 1)
	for i := range 5 {
		copy(rows.Grow(), []float64{float64(i), -1})
	}
	clone := rows.Clone()
	rows.Remove(1)
	assert.Equal(t, []float64{0, -1, 4, -1, 2, -1, 3, -1}, rows.General().Data)
	rows.Truncate(1)
	assert.Equal(t, []float64{0, 0}, rows.Grow(), "a new row holds an old one")
	assert.Equal(t, 2, rows.Len())
	assert.Equal(t, []float64{1, -1}, clone.Row(1))
}

func TestProductsMatchGonumAndDoNotAllocate(t *testing.T) {
	const count, width = 5, 7
	r, rows := oracletest.Random(1), dense.NewRows(width, 0)
	for range count {
		copy(rows.Grow(), oracletest.Normal(r, width))
	}
	a := mat.NewDense(count, width, slices.Clone(rows.General().Data))
	x, weights := oracletest.Normal(r, width), oracletest.Normal(r, count)
	dots, sum := oracletest.Normal(r, count), oracletest.Normal(r, width)
	products := func() {
		rows.AddOuter(3, weights, x)
		rows.Dots(dots, x)
		rows.Combine(sum, weights)
	}
	products()
	var wantDots, wantSum mat.VecDense
	a.RankOne(a, 3, mat.NewVecDense(count, weights), mat.NewVecDense(width, x))
	wantDots.MulVec(a, mat.NewVecDense(width, x))
	wantSum.MulVec(a.T(), mat.NewVecDense(count, weights))
	assert.InDeltaSlice(t, wantDots.RawVector().Data, dots, 1e-12)
	assert.InDeltaSlice(t, wantSum.RawVector().Data, sum, 1e-12)
	assert.Zero(t, testing.AllocsPerRun(5, products))
}

// Each vector lies ever closer to the span of those before, and the last lies in it.
func TestOrthogonaliseSplitsAVector(t *testing.T) {
	const n = 12
	r, basis := oracletest.Random(2), dense.NewRows(n, 0)
	for _, outside := range []float64{1, 1, 1e-3, 1e-6, 1e-9, 1e-12, 0} {
		x, coords, work := oracletest.Normal(r, n), make([]float64, n), make([]float64, n)
		floats.Scale(outside, x)
		basis.AddCombination(x, 1, oracletest.Normal(r, basis.Len()))
		left := slices.Clone(x)
		whole, rest := dense.Orthogonalise(&basis, left, coords, work)
		assert.InEpsilon(t, floats.Norm(x, 2), whole, 1e-14)
		assert.InDelta(t, floats.Norm(left, 2), rest, 1e-14*rest)
		back := slices.Clone(left)
		basis.AddCombination(back, 1, coords)
		assert.InDeltaSlice(t, x, back, dense.Spanned*whole)
		for i := range basis.Len() {
			assert.InDelta(t, 0, floats.Dot(basis.Row(i), left), dense.Spanned*rest)
		}
		require.Equal(t, outside > 0, rest > dense.Spanned*whole)
		floats.ScaleTo(basis.Grow(), 1/rest, left)
	}
}

func TestScalarsAtAnySize(t *testing.T) {
	for size := 1e-300; size < 1e300; size *= 7e9 {
		assert.InEpsilon(t, 5*size, dense.Norm([]float64{3 * size, -4 * size}), 1e-15)
		power := dense.PowerOfTwo(size)
		assert.LessOrEqual(t, max(power/size, size/power), math.Sqrt2)
		fraction, _ := math.Frexp(power)
		assert.Zero(t, fraction-0.5)
	}
	assert.InEpsilon(t, math.MaxFloat64, dense.Median([]float64{math.MaxFloat64, math.MaxFloat64}), 1e-15)
	assert.InDelta(t, 2.5, dense.Median([]float64{9, 2, -1, 3}), 0)
	assert.InDelta(t, 2, dense.Median([]float64{9, -1, 2}), 0)
	assert.True(t, math.IsNaN(dense.Median(nil)))
	assert.InDelta(t, 11, dense.AbsDot([]float64{1, -2}, []float64{3, 4}), 0)
	assert.True(t, dense.Finite(0, -math.MaxFloat64))
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		assert.False(t, dense.Finite(1, bad))
	}
}

func TestCarvedSlicesDoNotOverlap(t *testing.T) {
	var a, b []float64
	dense.Carve(2, &a, &b)
	a[1] = 1
	assert.Equal(t, []float64{0, 1, 2}, append(a, 2))
	assert.Equal(t, []float64{0, 0}, b)
}

func TestUnevenRespectsNoSymmetry(t *testing.T) {
	seen := map[float64]bool{}
	for j := range 200 {
		v := dense.Uneven(j)
		assert.True(t, 0.5 <= v && v < 1.5 && !seen[v], "%d gives %g", j, v)
		assert.Greater(t, math.Abs(v-2*dense.Uneven(j+1)+dense.Uneven(j+2)), 1e-9, "a second difference cancels")
		seen[v] = true
	}
}
