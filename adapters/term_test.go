package adapters_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

func build(t *testing.T, term adapters.Term, dim int) optimize.Problem {
	t.Helper()
	p, err := term.Problem(dim)
	require.NoError(t, err)
	return p
}

// convexTerms returns terms of three variables, each with its value at (3, −4, 0).
func convexTerms() map[string]struct {
	adapters.Term
	value float64
} {
	dense := mat.NewDense(2, 3, []float64{1, 1, 0, 0, -1, 2})
	banded := mat.NewBandDense(2, 3, 0, 1, []float64{1, 1, -1, 2})
	symmetric := func(a, b, c float64) mat.Symmetric { return mat.NewSymDense(2, []float64{a, b, b, c}) }
	return map[string]struct {
		adapters.Term
		value float64
	}{
		"L1":            {adapters.L1(), 7},
		"L2":            {adapters.L2(), 5},
		"MaxNorm":       {adapters.MaxNorm(), 4},
		"SquaredError":  {adapters.SquaredError(), 25},
		"Quantile":      {adapters.Quantile(0.75), 3.75},
		"Hinge":         {adapters.Hinge(), 6},
		"PositivePart":  {adapters.PositivePart(), 3},
		"Linear":        {adapters.Linear([]float64{1, 2, 3}, 10), 5},
		"Affine":        {adapters.Affine(adapters.L1(), dense, []float64{1, 1}), 5},
		"Affine sparse": {adapters.Affine(adapters.L1(), banded, []float64{1, 1}), 5},
		"Affine view":   {adapters.Affine(adapters.Affine(adapters.L1(), dense.T(), nil), dense, nil), 14},
		"Slice":         {adapters.Slice(adapters.L1(), 3, 1, 3), 4},
		"Sum and Scale": {adapters.Sum(adapters.L2(), adapters.Scale(2, adapters.L1())), 19},
		"Max":           {adapters.Max(adapters.L2(), adapters.Hinge(), adapters.MaxNorm()), 6},
		"MaxEigenvalue": {adapters.MaxEigenvalue(symmetric(1, 0, 1), symmetric(1, 0, -1), symmetric(0, 1, 0), symmetric(1, 0, 0)), 6},
	}
}

func TestValuesAndSubgradients(t *testing.T) {
	for name, c := range convexTerms() {
		t.Run(name, func(t *testing.T) {
			p, random := build(t, c.Term, 3), rand.New(rand.NewPCG(1, 1))
			assert.InDelta(t, c.value, p.Func([]float64{3, -4, 0}), 1e-14)
			// Small whole numbers put most points on kinks.
			point := func() []float64 {
				return []float64{float64(random.IntN(5) - 2), float64(random.IntN(3) - 1), float64(random.IntN(3) - 1)}
			}
			for range 100 {
				x, y, grad := point(), point(), []float64{7, 7, 7}
				p.Grad(grad, x)
				require.GreaterOrEqual(t, p.Func(y)+1e-13, p.Func(x)+floats.Dot(grad, y)-floats.Dot(grad, x), "at %v", x)
				require.NoError(t, adapters.CheckGradient(p, x))
			}
			assert.True(t, math.IsNaN(p.Func([]float64{1, math.NaN(), 1})), "NaN is swallowed")
		})
	}
}

func TestMistakesShowWhenTheProblemIsBuilt(t *testing.T) {
	a, three := mat.NewDense(3, 2, nil), adapters.Linear([]float64{1, 2, 3}, 0)
	for says, c := range map[string]struct {
		adapters.Term
		is error
	}{
		"takes 3 values, but the problem has 2": {three, adapters.ErrShape},
		"3 rows, but b has length 1":            {adapters.Affine(adapters.L1(), a, []float64{1}), adapters.ErrShape},
		"the matrix of Affine has 2 rows":       {adapters.Affine(three, a.T(), nil), adapters.ErrShape},
		"is empty":                              {adapters.Affine(three, nil, nil), adapters.ErrShape},
		"another in the same Sum takes 2":       {adapters.Scale(2, adapters.Sum(adapters.L1(), adapters.Affine(three, a, nil), three)), adapters.ErrShape},
		"[1:3] is no part":                      {adapters.Slice(adapters.L1(), 2, 1, 3), adapters.ErrShape},
		"orders 1 and 2":                        {adapters.MaxEigenvalue(nil, mat.NewSymDense(1, nil), mat.NewSymDense(2, nil)), adapters.ErrShape},
		"hold NaN":                              {adapters.Affine(three, a, []float64{0, math.NaN(), 0}), adapters.ErrInvalid},
		"quantile 1 is not":                     {adapters.Max(adapters.Quantile(1)), adapters.ErrInvalid},
		"at least one term":                     {adapters.Sum(), adapters.ErrInvalid},
		"zero value":                            {adapters.Scale(1, adapters.Term{}), adapters.ErrInvalid},
		"needs an oracle":                       {adapters.Func(2, nil), adapters.ErrInvalid},
	} {
		_, err := c.Problem(2)
		require.ErrorIs(t, err, c.is, says)
		assert.ErrorContains(t, err, says)
	}
}

func TestStartOfTheWrongLength(t *testing.T) {
	p := build(t, adapters.Linear([]float64{1, 2}, 0), 2)
	for _, method := range []optimize.Method{&cepamethod.CEPA{}, &optimize.BFGS{}} {
		_, err := optimize.Minimize(p, []float64{1, 2, 3}, nil, method)
		require.ErrorIs(t, err, adapters.ErrShape)
	}
}

func TestTermsCopyTheirData(t *testing.T) {
	a, b := mat.NewDense(1, 1, []float64{2}), []float64{1}
	p := build(t, adapters.Affine(adapters.L1(), a, b), 1)
	a.Set(0, 0, 100)
	b[0] = 100
	assert.InDelta(t, 5, p.Func([]float64{3}), 0)
}

// table is a matrix of a user's whose type is no pointer.
type table [][]float64

func (m table) Dims() (int, int)    { return len(m), len(m[0]) }
func (m table) At(i, j int) float64 { return m[i][j] }
func (m table) T() mat.Matrix       { return m }
func (m table) SymmetricDim() int   { return len(m[0]) }

func TestTypedNilMatrices(t *testing.T) {
	one := mat.NewSymDense(1, []float64{1})
	for _, m := range []mat.Matrix{
		(*mat.Dense)(nil), (*mat.VecDense)(nil), (*mat.BandDense)(nil), (*mat.TriDense)(nil), (*mat.Tridiag)(nil),
		(*mat.SymDense)(nil), (*mat.SymBandDense)(nil), (*mat.DiagDense)(nil), (*mat.Cholesky)(nil), table(nil),
		(*mat.Transpose)(nil), (*mat.Dense)(nil).T(), (*mat.VecDense)(nil).TVec(), mat.Transpose{},
	} {
		_, err := adapters.Affine(adapters.L1(), m, nil).Problem(1)
		require.ErrorIs(t, err, adapters.ErrShape, "%T", m)
		require.ErrorContains(t, err, "nil", "%T", m)
		if s, ok := m.(mat.Symmetric); ok {
			for _, term := range []adapters.Term{adapters.MaxEigenvalue(s, one), adapters.MaxEigenvalue(one, s), adapters.MaxEigenvalue(nil, one, s)} {
				_, err := term.Problem(1)
				require.ErrorIs(t, err, adapters.ErrInvalid, "%T", m)
				require.ErrorContains(t, err, "nil", "%T", m)
			}
		}
	}
}

func TestHuber(t *testing.T) {
	p, x, grad := build(t, adapters.Huber(2), 5), []float64{1, -2, 3, -5, 0}, make([]float64, 5)
	assert.InDelta(t, 0.5+2+4+8, p.Func(x), 0)
	p.Grad(grad, x)
	assert.Equal(t, []float64{1, -2, 2, -2, 0}, grad)
	require.NoError(t, adapters.CheckGradient(p, x))
	assert.True(t, math.IsNaN(p.Func([]float64{1, math.NaN(), 1, 1, 1})), "NaN is swallowed")
	assert.InEpsilon(t, 2e300, p.Func([]float64{1e300, 0, 0, 0, 0}), 1e-15, "an outlier is squared")

	for _, delta := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		_, err := adapters.Huber(delta).Problem(1)
		require.ErrorIs(t, err, adapters.ErrInvalid, "delta %g", delta)
	}
}
