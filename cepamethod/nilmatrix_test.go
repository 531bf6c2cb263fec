package cepamethod_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

func TestNilMatricesAreEmpty(t *testing.T) {
	t.Parallel()
	p := build(t, about(adapters.L1(), 1, 2), 2)
	for _, a := range []mat.Matrix{
		nil, (*mat.Dense)(nil), (*mat.VecDense)(nil), (*mat.SymDense)(nil), (*mat.TriDense)(nil), (*mat.BandDense)(nil),
		(*mat.DiagDense)(nil), (*mat.Tridiag)(nil), (*mat.Cholesky)(nil), (*mat.Transpose)(nil),
	} {
		t.Run(fmt.Sprintf("%T", a), func(t *testing.T) {
			empty, short := cepamethod.Linear{A: a}, cepamethod.Linear{A: a, B: []float64{1}}
			assert.Less(t, solve(t, p, []float64{0, 0}, &cepamethod.CEPA{Inequalities: empty, Equalities: empty}).F, 1e-8)
			for _, method := range []*cepamethod.CEPA{{Inequalities: short}, {Equalities: short}} {
				_, err := run(t, p, []float64{0, 0}, method)
				require.ErrorIs(t, err, cepamethod.ErrInvalid)
			}
		})
	}
}

// rowOf is a matrix of one row and two columns, whose elements a function gives.
type rowOf func(j int) float64

func (rowOf) Dims() (r, c int)      { return 1, 2 }
func (r rowOf) At(_, j int) float64 { return r(j) }
func (r rowOf) T() mat.Matrix       { return mat.Transpose{Matrix: r} }

func TestMatricesThatHoldNilAreInvalid(t *testing.T) {
	t.Parallel()
	p := build(t, adapters.L1(), 2)
	for _, a := range []mat.Matrix{(*mat.Dense)(nil).T(), mat.Transpose{}, struct{ *mat.Dense }{}, rowOf(nil)} {
		_, err := run(t, p, []float64{0, 0}, &cepamethod.CEPA{Equalities: cepamethod.Linear{A: a, B: []float64{1}}})
		require.ErrorIs(t, err, cepamethod.ErrInvalid, "%T", a)
		assert.ErrorContains(t, err, "Equalities.A")
	}
}

// rowOfOnes needs no storage, so that a nil one is a matrix too.
type rowOfOnes struct{}

func (*rowOfOnes) Dims() (r, c int)    { return 1, 2 }
func (*rowOfOnes) At(_, _ int) float64 { return 1 }
func (r *rowOfOnes) T() mat.Matrix     { return mat.Transpose{Matrix: r} }

func TestANilMatrixWithAShapeIsRead(t *testing.T) {
	t.Parallel()
	method := &cepamethod.CEPA{Equalities: cepamethod.Linear{A: (*rowOfOnes)(nil), B: []float64{2}}}
	assert.InDeltaSlice(t, []float64{1, 1}, solve(t, build(t, adapters.SquaredError(), 2), []float64{0, 0}, method).X, 1e-5)
}
