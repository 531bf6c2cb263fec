package design

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// A factorisation costs as much as n/2 passes, for n columns. It pays if it leaves a share 1/tall of
	// the rows at most. Beyond mostReduced columns a whole run may take fewer passes than that.
	tall, mostReduced = 4, 256
	// height is the rows that are factorised at a time. They are read n times, and so are fewer than a pass's.
	height = 256
	// safeNorm bounds a norm, and its inverse, whose square is far from overflow and underflow.
	safeNorm = 1e140
)

// Reduce returns a map of n + 1 rows whose image has the same Euclidean norm as A·x − b, for every x.
// It is the triangular factor R of [A −b] = QR, which unlike the Gram matrix loses no digits at
// small residuals. It returns nil if that would not pay, or R is not finite.
func Reduce(a mat.Matrix, b []float64) *Dense {
	rows, n := a.Dims()
	if rows <= height || rows < tall*n || n > mostReduced {
		return nil
	}
	factor, data, work := mat.NewDense(n+1, n+1, nil), make([]float64, height*(n+1)), make([]float64, n+1)
	for first := 0; first < rows; first += height {
		k := block{first: first, rows: min(height, rows-first), data: data}
		if !k.load(a, b) {
			return nil
		}
		for j := range n + 1 {
			k.eliminate(j, factor.RawRowView(j), work)
		}
	}
	shift := mat.Col(nil, n, factor)
	floats.Scale(-1, shift)
	reduced, _ := NewDense(factor.Slice(0, n+1, 0, n), shift)
	return reduced
}

// eliminate applies the Householder reflection I − τ·uuᵀ, with u = (1, v), that moves column j of the
// block into the given row j of R. It leaves v in that column. w is room for a row.
func (k *block) eliminate(j int, row, w []float64) {
	v := k.column(j)
	norm := math.Sqrt(floats.Dot(v, v))
	if !(1/safeNorm < norm && norm < safeNorm) {
		norm = floats.Norm(v, 2)
	}
	if norm == 0 {
		return
	}
	diagonal := -math.Copysign(math.Hypot(row[j], norm), row[j])
	tau := (diagonal - row[j]) / diagonal
	floats.Scale(1/(row[j]-diagonal), v)
	row[j] = diagonal
	if row, w = row[j+1:], w[j+1:]; len(row) == 0 {
		return
	}
	rest := blas64.General{Rows: len(row), Cols: k.rows, Stride: k.rows, Data: k.data[(j+1)*k.rows:]}
	copy(w, row)
	blas64.Gemv(blas.NoTrans, 1, rest, vector(v), 1, vector(w)) // w = uᵀ times the later columns
	floats.AddScaled(row, -tau, w)
	blas64.Ger(-tau, vector(w), vector(v), rest)
}
