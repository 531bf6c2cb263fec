package design

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// block is some consecutive rows of [A −b], stored by columns, so that its loops are long however
// few the variables are.
type block struct {
	first, rows int
	data        []float64
}

func (k *block) column(j int) []float64 { return k.data[j*k.rows:][:k.rows] }

// load copies the block's rows, and reports whether they are finite. A nil b is zero.
func (k *block) load(a mat.Matrix, b []float64) bool {
	_, columns := a.Dims()
	data, rows := k.data[:k.rows*(columns+1)], k.rows
	if raw, ok := a.(mat.RawMatrixer); ok {
		m := raw.RawMatrix()
		for j := range columns {
			from, to := m.Data[k.first*m.Stride+j:], k.column(j)
			for i := range to {
				to[i] = from[i*m.Stride]
			}
		}
	} else {
		for j := range columns {
			for i := range rows {
				data[j*rows+i] = a.At(k.first+i, j)
			}
		}
	}
	if b == nil {
		clear(k.column(columns))
	} else {
		floats.ScaleTo(k.column(columns), -1, b[k.first:][:rows])
	}
	return allFinite(data)
}

// allFinite reports whether no value is NaN or Inf. A finite sum shows that at once.
func allFinite(values []float64) bool {
	bad := func(v float64) bool { return v*0 != 0 }
	return !bad(floats.Sum(values)) || !slices.ContainsFunc(values, bad)
}

// transposed returns the transpose of the block's first columns.
func (k *block) transposed(columns int) blas64.General {
	return blas64.General{Rows: columns, Cols: k.rows, Stride: k.rows, Data: k.data}
}

func vector(v []float64) blas64.Vector { return blas64.Vector{N: len(v), Inc: 1, Data: v} }

// residuals sets r = A·x − b.
func (k *block) residuals(r, x []float64) {
	clear(r)
	blas64.Gemv(blas.Trans, 1, k.transposed(len(x)), vector(x), 1, vector(r))
	floats.Add(r, k.column(len(x))) // Last, or large terms of A·x that cancel would round off b.
}

// addTransposed adds Aᵀ·slope to grad.
func (k *block) addTransposed(grad, slope []float64) {
	if slices.ContainsFunc(slope, func(v float64) bool { return v != 0 }) {
		blas64.Gemv(blas.NoTrans, 1, k.transposed(len(grad)), vector(slope), 1, vector(grad))
	}
}
