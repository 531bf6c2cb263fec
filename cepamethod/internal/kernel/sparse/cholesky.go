package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Cholesky is the upper triangular R with RᵀR = G + ridge·I, for a positive semidefinite G that
// gains and loses rows and columns. It is stored by envelope: a column of R is zero as far
// down as that of G, and those zeros cost nothing. The zero value is empty.
type Cholesky struct {
	columns        [][]float64 // each ends at the diagonal
	cosines, sines []float64   // scratch, by column
}

// Clear makes G empty.
func (c *Cholesky) Clear() { c.columns = c.columns[:0] }

// Append extends G by a column. The tail is that column from any element before which it is
// zero, down to the diagonal.
func (c *Cholesky) Append(tail []float64, ridge float64) {
	k, last := len(c.columns), len(tail)-1
	c.columns = slices.Grow(c.columns, 1)[:k+1]
	c.columns[k] = append(c.columns[k][:0], tail...)
	column := c.columns[k]
	c.substitute(column[:last], k-last)
	column[last] = math.Sqrt(ridge + max(0, column[last]-floats.Dot(column[:last], column[:last])))
}

// substitute overwrites x with R⁻ᵀx, for the part of a vector that begins at element first,
// before which it is zero.
func (c *Cholesky) substitute(x []float64, first int) {
	for i := range x {
		column := c.columns[first+i]
		diagonal := len(column) - 1
		if shared := min(i, diagonal); shared > 0 {
			x[i] -= floats.Dot(column[diagonal-shared:diagonal], x[i-shared:i])
		}
		x[i] /= column[diagonal]
	}
}

// Solve overwrites x with (RᵀR)⁻¹x.
func (c *Cholesky) Solve(x []float64) {
	c.substitute(x, 0)
	for i, column := range slices.Backward(c.columns) {
		diagonal := len(column) - 1
		x[i] /= column[diagonal]
		floats.AddScaled(x[i-diagonal:i], -x[i], column[:diagonal])
	}
}

// Remove deletes row and column j of G. Plane rotations fold row j of R into the later rows.
func (c *Cholesky) Remove(j int) {
	k, spare := len(c.columns), c.columns[j]
	c.cosines, c.sines = slices.Grow(c.cosines[:0], k)[:k], slices.Grow(c.sines[:0], k)[:k]
	for i := j + 1; i < k; i++ {
		column := c.columns[i]
		var folded float64
		if at := len(column) - 1 - (i - j); at >= 0 {
			folded = column[at]
			column = slices.Delete(column, at, at+1)
		}
		diagonal := len(column) - 1
		for row := max(j+1, i-diagonal); row < i; row++ {
			element, cos, sin := &column[diagonal-(i-row)], c.cosines[row], c.sines[row]
			*element, folded = cos**element+sin*folded, cos*folded-sin**element
		}
		c.cosines[i], c.sines[i], column[diagonal] = dense.Givens(column[diagonal], folded)
		c.columns[i-1] = column
	}
	c.columns[k-1] = spare
	c.columns = c.columns[:k-1]
}
