package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// factor is the square matrix B of the inverse Hessian H = t·BᵀB. A step s in the metric
// is d = Bᵀs in coordinates.
//
// An orthogonal transformation of the rows leaves BᵀB as it is. That is used to fix
// variables: the first rows, the free ones, are made zero in each fixed coordinate, so
// that no combination of them moves it. The q-th fixed coordinate owns row q from the
// end, which is zero in the coordinates fixed before it.
type factor struct {
	rows  dense.Rows
	fixed int // how many coordinates are fixed
	scratch
}

// newFactor returns the identity.
func newFactor(dim int, work scratch) factor {
	f := factor{rows: dense.NewRows(dim, dim), scratch: work}
	for i := range dim {
		f.rows.Grow()[i] = 1
	}
	return f
}

func (f *factor) dim() int                 { return f.rows.Len() }
func (f *factor) free() int                { return f.dim() - f.fixed }
func (f *factor) freeRows() dense.Rows     { return f.rows.Slice(0, f.free()) }
func (f *factor) fixedRow(q int) []float64 { return f.rows.Row(f.dim() - 1 - q) }
func (f *factor) elements() []float64      { return f.rows.General().Data }

// completeImage sets the elements of Bg that belong to the fixed rows.
func (f *factor) completeImage(image, g []float64) {
	fixed := f.rows.Slice(f.free(), f.dim())
	fixed.Dots(image[f.free():], g)
}

// updateBFGS applies the BFGS update in product form, for the step d = Bᵀs and the image
// z of the change of subgradient, with s·z > 0:
//
//	B ← (I − u·sᵀ)·B = B − u·dᵀ,  u = z/(s·z) − s/(‖s‖·√(t·s·z)).
//
// It returns a view of u. The zeros in the fixed coordinates remain, since d is zero there.
func (f *factor) updateBFGS(s, d, z []float64, t float64) (u []float64) {
	sz, ss := floats.Dot(s, z), floats.Dot(s, s)
	floats.ScaleTo(f.u, 1/sz, z)
	floats.AddScaled(f.u, -1/math.Sqrt(t*sz)/math.Sqrt(ss), s)
	f.rows.AddOuter(-1, f.u, d)
	return f.u
}

// setDiagonal sets Bⱼⱼ to the value for each j ≥ from.
func (f *factor) setDiagonal(from int, value float64) {
	for j := from; j < f.dim(); j++ {
		f.rows.Row(j)[j] = value
	}
}

// setShifted makes BᵀB = CᵀC + shift·I, where C is another factor of the same size.
func (f *factor) setShifted(from *factor, shift float64) {
	own, dim := f.elements(), f.dim()
	if copy(own, from.elements()); shift == 0 {
		return
	}
	var square mat.SymDense
	square.SymOuterK(1, mat.NewDense(dim, dim, own).T())
	for j := range dim {
		square.SetSym(j, j, square.At(j, j)+shift)
	}
	// The Cholesky factorisation fails only if the shift is lost in rounding.
	if root, ok := lapack64.Potrf(square.RawSymmetric()); ok {
		for j := range dim {
			row := f.rows.Row(j)
			clear(row[:j])
			copy(row[j:], root.Data[j*root.Stride+j:])
		}
	}
}

// fix fixes coordinate j. The Householder reflection I − 2·w·wᵀ of the free rows leaves
// only the pivot row nonzero in j. That row becomes the last fixed one, and the last free
// row takes its index. The result w is a view, and is nil if column j is zero or not finite.
func (f *factor) fix(j int) (w []float64, pivot int) {
	rows := f.freeRows()
	w = rows.Column(f.u, j)
	norm := dense.Norm(w)
	if !(norm > 0 && dense.Finite(norm, 1/norm)) {
		return nil, 0
	}
	// With any other pivot, a small row could be lost in the rounding of large ones.
	pivot = dense.Largest(w)
	floats.Scale(1/norm, w)
	w[pivot] += math.Copysign(1, w[pivot])
	floats.Scale(1/dense.Norm(w), w)
	rows.Combine(f.v, w)
	rows.AddOuter(-2, w, f.v)

	owned := f.v
	copy(owned, rows.Row(pivot))
	rows.Remove(pivot)
	for r := range rows.Len() {
		rows.Row(r)[j] = 0
	}
	copy(f.fixedRow(f.fixed), owned)
	f.fixed++
	return w, pivot
}

// exchange swaps the places of the q-th fixed coordinate and the next one, which is j,
// by a Givens rotation of their rows.
func (f *factor) exchange(q, j int) {
	row, next := f.fixedRow(q), f.fixedRow(q+1)
	c, s, _ := dense.Givens(row[j], next[j])
	dense.Rotate(row, next, c, s)
	next[j] = 0
}

// freeLast frees the last fixed coordinate, and returns its row, now the last free one.
func (f *factor) freeLast() []float64 {
	f.fixed--
	return f.fixedRow(f.fixed)
}
