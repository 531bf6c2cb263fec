package hull

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

// dependent is the share of a vector's norm below which its part outside a
// span cannot be told from the rounding of the orthogonalisation.
const dependent = 16 * dense.Eps

// qr is a thin QR factorisation of k columns that can be changed in O(nk).
// gonum's mat.QR has no updates.
type qr struct {
	q      dense.Rows // the columns of Q
	r      []float64  // R by rows, with a spare row for update
	stride int
	coords []float64 // Qᵀa of the last vector given to split
	work   []float64
	rest   []float64 // the part of that vector outside the span of Q
}

func newQR(length, maxColumns int) qr {
	f := qr{q: dense.NewRows(length, min(maxColumns+1, dense.Reserve)), stride: maxColumns + 1}
	f.r = make([]float64, f.stride*f.stride)
	f.rest = make([]float64, length)
	dense.Carve(f.stride, &f.coords, &f.work)
	return f
}

func (f *qr) columns() int { return f.q.Len() }

// row returns row i of R from column from.
func (f *qr) row(i, from, k int) []float64 { return f.r[i*f.stride+from : i*f.stride+k] }

// split resolves a into coords and rest. It returns the norm of rest, or 0 if
// a depends on the columns.
func (f *qr) split(a []float64) float64 {
	copy(f.rest, a)
	whole, norm := dense.Orthogonalise(&f.q, f.rest, f.coords, f.work)
	if f.columns() == len(a) || !(norm > dependent*whole) {
		return 0
	}
	return norm
}

// push appends the column a, unless it depends on the others.
func (f *qr) push(a []float64) bool {
	norm := f.split(a)
	if norm == 0 {
		return false
	}
	k := f.columns()
	floats.ScaleTo(f.q.Grow(), 1/norm, f.rest)
	for i, c := range f.coords[:k] {
		f.r[i*f.stride+k] = c
	}
	clear(f.row(k, 0, k))
	f.r[k*f.stride+k] = norm
	return true
}

// remove deletes column j.
func (f *qr) remove(j int) {
	k := f.columns()
	for i := range k {
		from := max(j, i-1)
		copy(f.row(i, from, k), f.row(i, from+1, k))
	}
	f.triangularise(j, k, k-1)
	f.q.Truncate(k - 1)
}

// update adds u·vᵀ to the factorised matrix.
func (f *qr) update(u, v []float64) {
	k := f.columns()
	c := f.coords
	if norm := f.split(u); norm > 0 {
		floats.ScaleTo(f.q.Grow(), 1/norm, f.rest)
		clear(f.row(k, 0, k))
		c[k] = norm
	}
	rows := f.q.Len()
	for i := rows - 2; i >= 0; i-- {
		c[i] = f.rotate(i, k, c[i], c[i+1])
	}
	floats.AddScaled(f.row(0, 0, k), c[0], v)
	f.triangularise(0, rows, k)
	f.q.Truncate(k)
}

// triangularise clears the subdiagonal of R, rows by k, from column from.
func (f *qr) triangularise(from, rows, k int) {
	for i := from; i < rows-1; i++ {
		below := (i+1)*f.stride + i
		f.rotate(i, k, f.r[below-f.stride], f.r[below])
		f.r[below] = 0
	}
}

// rotate applies to rows i and i+1 of R, and to Q, the plane rotation that
// takes (a, b) to (h, 0), and returns h.
func (f *qr) rotate(i, k int, a, b float64) float64 {
	if b == 0 {
		return a
	}
	c, s, h := dense.Givens(a, b)
	dense.Rotate(f.row(i, i, k), f.row(i+1, i, k), c, s)
	dense.Rotate(f.q.Row(i), f.q.Row(i+1), c, s)
	return h
}

// solve overwrites x with R⁻¹x.
func (f *qr) solve(x []float64) {
	k := len(x)
	for i := k - 1; i >= 0; i-- {
		row := f.row(i, i, k)
		x[i] = (x[i] - floats.Dot(row[1:], x[i+1:])) / row[0]
	}
}

// solveTransposed overwrites x with R⁻ᵀx.
func (f *qr) solveTransposed(x []float64) {
	k := len(x)
	for i := range k {
		row := f.row(i, i, k)
		x[i] /= row[0]
		floats.AddScaled(x[i+1:], -x[i], row[1:])
	}
}
