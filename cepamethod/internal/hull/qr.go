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
	r      []float64  // R by columns, each with room for an element below the diagonal
	coords []float64  // Qᵀa of the last vector given to split
	work   []float64
	rest   []float64 // the part of that vector outside the span of Q
}

// start returns where column j of R begins. Each is one longer than the one before.
func start(j int) int { return j * (j + 3) / 2 }

// reserve makes room for so many columns.
func (f *qr) reserve(columns int) {
	f.q.Reserve(columns + 1)
	f.r = append(make([]float64, 0, start(columns)), f.r...)[:start(columns)]
	dense.Carve(columns+1, &f.coords, &f.work)
}

func (f *qr) columns() int { return f.q.Len() }

// column returns column j of R, down to the diagonal.
func (f *qr) column(j int) []float64 { return f.r[start(j):][:j+1] }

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
	copy(f.column(k), f.coords)
	return true
}

// remove deletes column j.
func (f *qr) remove(j int) {
	k := f.columns()
	for i := j + 1; i < k; i++ {
		copy(f.r[start(i-1):], f.column(i))
	}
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
		f.r[start(i)+i+1] = 0
		c[i] = f.rotate(i, k, c[i], c[i+1])
	}
	for j, change := range v {
		f.r[start(j)] += c[0] * change
	}
	f.triangularise(0, rows, k)
	f.q.Truncate(k)
}

// triangularise clears the subdiagonal of R, rows by k, from column from.
func (f *qr) triangularise(from, rows, k int) {
	for i := from; i < rows-1; i++ {
		f.rotate(i, k, f.r[start(i)+i], f.r[start(i)+i+1])
	}
}

// rotate applies to rows i and i+1 of R, and to Q, the plane rotation that
// takes (a, b) to (h, 0), and returns h.
func (f *qr) rotate(i, k int, a, b float64) float64 {
	if b == 0 {
		return a
	}
	c, s, h := dense.Givens(a, b)
	for j, at, r := i, start(i)+i, f.r; j < k; j, at = j+1, at+j+2 {
		x, y := r[at], r[at+1]
		r[at], r[at+1] = c*x+s*y, c*y-s*x
	}
	dense.Rotate(f.q.Row(i), f.q.Row(i+1), c, s)
	return h
}

// solve overwrites x with R⁻¹x.
func (f *qr) solve(x []float64) {
	// Below this length a loop beats the call of a vector kernel.
	const short = 12
	for j := len(x) - 1; j >= 0; j-- {
		column := f.column(j)
		found := x[j] / column[j]
		if x[j] = found; j >= short {
			floats.AddScaled(x[:j], -found, column[:j])
			continue
		}
		for i := j - 1; i >= 0; i-- {
			x[i] -= found * column[i]
		}
	}
}

// substitute returns the next element of R⁻ᵀb, from those before it and that element of b.
func (f *qr) substitute(before []float64, b float64) float64 {
	j := len(before)
	column := f.column(j)
	return (b - floats.Dot(column[:j], before)) / column[j]
}
