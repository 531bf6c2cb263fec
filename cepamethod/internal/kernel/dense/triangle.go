package dense

import "gonum.org/v1/gonum/floats"

// Triangle is an upper triangular factor R, stored by columns so that it can grow. Each
// column has room for an element below the diagonal, which rotations fill and clear again.
// Its owner knows how many columns are in use.
type Triangle struct{ data []float64 }

// start returns where column j begins. Each is one longer than the one before.
func start(j int) int { return j * (j + 3) / 2 }

// Reserve makes room for so many columns.
func (t *Triangle) Reserve(columns int) {
	if size := start(columns); size > len(t.data) {
		t.data = append(make([]float64, 0, size), t.data...)[:size]
	}
}

// Column returns a view of column j, down to the diagonal.
func (t *Triangle) Column(j int) []float64 { return t.data[start(j):][:j+1] }

// Corner returns a view of the diagonal element of column j, and the one below it.
func (t *Triangle) Corner(j int) *[2]float64 { return (*[2]float64)(t.data[start(j)+j:]) }

// Remove deletes column j of k. Each later one then has an element below the diagonal.
func (t *Triangle) Remove(j, k int) {
	for i := j + 1; i < k; i++ {
		copy(t.data[start(i-1):], t.Column(i))
	}
}

// Rotate applies a plane rotation to rows i and i+1, in the columns from i up to k.
func (t *Triangle) Rotate(i, k int, c, s float64) {
	for j, at, r := i, start(i)+i, t.data; j < k; j, at = j+1, at+j+2 {
		x, y := r[at], r[at+1]
		r[at], r[at+1] = c*x+s*y, c*y-s*x
	}
}

// Solve overwrites x with R⁻¹x.
func (t *Triangle) Solve(x []float64) {
	const short = 12 // Below this length a loop beats the call of a vector kernel.
	for j := len(x) - 1; j >= 0; j-- {
		column := t.Column(j)
		found := x[j] / column[j]
		if x[j] = found; found == 0 {
			continue
		}
		if j >= short {
			floats.AddScaled(x[:j], -found, column[:j])
			continue
		}
		for i := j - 1; i >= 0; i-- {
			x[i] -= found * column[i]
		}
	}
}

// Substitute returns the next element of R⁻ᵀb, from those before it and that element of b.
func (t *Triangle) Substitute(before []float64, b float64) float64 {
	j := len(before)
	column := t.Column(j)
	return (b - floats.Dot(column[:j], before)) / column[j]
}
