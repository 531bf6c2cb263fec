package minnorm

import "example.com/cepa/cepamethod/internal/kernel/dense"

// dependent is the share of a vector's norm below which its part outside a
// span cannot be told from the rounding of the orthogonalisation.
const dependent = 16 * dense.Eps

// qr is a thin QR factorisation of k columns that can be changed in O(nk).
// gonum's mat.QR has no updates.
type qr struct {
	q      dense.Rows // the columns of Q
	r      dense.Triangle
	coords []float64 // Qᵀa of the last vector given to split
	work   []float64
	rest   []float64 // the part of that vector outside the span of Q
}

// reserve makes room for so many columns.
func (f *qr) reserve(columns int) {
	f.q.Reserve(columns + 1)
	f.r.Reserve(columns)
	dense.Carve(columns+1, &f.coords, &f.work)
}

func (f *qr) columns() int { return f.q.Len() }

// split resolves a into coords and rest. It returns the norm of rest, or 0 if
// a depends on the columns.
func (f *qr) split(a []float64) float64 {
	if f.columns() == len(a) {
		f.q.Dots(f.coords, a)
		return 0
	}
	copy(f.rest, a)
	whole, norm := dense.Orthogonalise(&f.q, f.rest, f.coords, f.work)
	if !(norm > dependent*whole) {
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
	f.q.Append(1/norm, f.rest)
	f.coords[k] = norm
	copy(f.r.Column(k), f.coords)
	return true
}

// remove deletes column j.
func (f *qr) remove(j int) {
	k := f.columns()
	f.r.Remove(j, k)
	f.triangularise(j, k, k-1)
	f.q.Truncate(k - 1)
}

// update adds u·vᵀ to the factorised matrix.
func (f *qr) update(u, v []float64) {
	k := f.columns()
	c := f.coords
	if norm := f.split(u); norm > 0 {
		f.q.Append(1/norm, f.rest)
		c[k] = norm
	}
	rows := f.q.Len()
	for i := rows - 2; i >= 0; i-- {
		f.r.Corner(i)[1] = 0
		c[i] = f.rotate(i, k, c[i], c[i+1])
	}
	for j, change := range v {
		f.r.Column(j)[0] += c[0] * change
	}
	f.triangularise(0, rows, k)
	f.q.Truncate(k)
}

// triangularise clears the subdiagonal of R, rows by k, from column from.
func (f *qr) triangularise(from, rows, k int) {
	for i := from; i < rows-1; i++ {
		corner := f.r.Corner(i)
		f.rotate(i, k, corner[0], corner[1])
	}
}

// rotate applies to rows i and i+1 of R, and to Q, the plane rotation that
// takes (a, b) to (h, 0), and returns h.
func (f *qr) rotate(i, k int, a, b float64) float64 {
	if b == 0 {
		return a
	}
	c, s, h := dense.Givens(a, b)
	f.r.Rotate(i, k, c, s)
	dense.Rotate(f.q.Row(i), f.q.Row(i+1), c, s)
	return h
}
