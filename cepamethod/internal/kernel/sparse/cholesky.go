package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Cholesky is the upper triangular R with RᵀR = G + ridge·I, for a positive semidefinite G that
// gains and loses rows and columns. It stores only the elements that elimination can fill, as in
// Davis, "Direct Methods for Sparse Linear Systems", chapter 4. The zero value is empty.
type Cholesky struct {
	rows    []factorRow
	work    []float64 // by column; zero between calls
	reached []bool    // by column; false between calls
}

// factorRow is a row of R. Its first column beyond the diagonal is its parent in the elimination
// tree, whose row has all its other columns.
type factorRow struct {
	diagonal float64
	columns  []int // rising
	values   []float64
}

// span returns the part of x at the row's columns, or nil if they are few or have gaps.
func (r *factorRow) span(x []float64) []float64 {
	const short = 8 // Below this length a loop beats the call of a vector kernel.
	if count := len(r.columns); count >= short && r.columns[count-1]-r.columns[0] == count-1 {
		return x[r.columns[0]:][:count]
	}
	return nil
}

// eliminate makes the step of x ← R⁻ᵀx that belongs to this row, which is row i.
func (r *factorRow) eliminate(x []float64, i int) {
	found := x[i] / r.diagonal
	x[i] = found
	if span := r.span(x); span != nil {
		floats.AddScaled(span, -found, r.values)
		return
	}
	for at, j := range r.columns {
		x[j] -= found * r.values[at]
	}
}

// dot returns the product of x with the row beyond its diagonal.
func (r *factorRow) dot(x []float64) (sum float64) {
	if span := r.span(x); span != nil {
		return floats.Dot(span, r.values)
	}
	for at, j := range r.columns {
		sum += r.values[at] * x[j]
	}
	return sum
}

// Clear makes G empty.
func (c *Cholesky) Clear() { c.rows = c.rows[:0] }

// Append extends G by a column. The tail is that column from any element before which it is
// zero, down to the diagonal.
func (c *Cholesky) Append(tail []float64, ridge float64) {
	k, last := len(c.rows), len(tail)-1
	if len(c.work) == k {
		c.work, c.reached = append(c.work, 0), append(c.reached, false)
	}
	copy(c.work[k-last:], tail[:last])
	var squares float64
	for i := k - last; i < k; i++ {
		if c.work[i] == 0 && !c.reached[i] {
			continue
		}
		row := &c.rows[i]
		if row.eliminate(c.work, i); len(row.columns) > 0 {
			c.reached[row.columns[0]] = true
		}
		row.columns, row.values = append(row.columns, k), append(row.values, c.work[i])
		squares += c.work[i] * c.work[i]
		c.work[i], c.reached[i] = 0, false
	}
	c.rows = slices.Grow(c.rows, 1)[:k+1]
	row := &c.rows[k]
	*row = factorRow{math.Sqrt(ridge + max(0, tail[last]-squares)), row.columns[:0], row.values[:0]}
}

// Solve overwrites x with (RᵀR)⁻¹x.
func (c *Cholesky) Solve(x []float64) {
	for i := range c.rows {
		c.rows[i].eliminate(x, i)
	}
	for i := len(c.rows) - 1; i >= 0; i-- {
		x[i] = (x[i] - c.rows[i].dot(x)) / c.rows[i].diagonal
	}
}

// Remove deletes row and column j of G. Plane rotations fold row j of R into its ancestors.
func (c *Cholesky) Remove(j int) {
	removed, folded := c.rows[j], c.work
	for at, i := range removed.columns {
		folded[i] = removed.values[at]
	}
	for row := &removed; len(row.columns) > 0; {
		i := row.columns[0]
		row = &c.rows[i]
		cos, sin, diagonal := dense.Givens(row.diagonal, folded[i])
		row.diagonal, folded[i] = diagonal, 0
		for at, k := range row.columns {
			row.values[at], folded[k] = cos*row.values[at]+sin*folded[k], cos*folded[k]-sin*row.values[at]
		}
	}
	// The removed row's memory is kept beyond the end, for Append.
	c.rows = append(slices.Delete(c.rows, j, j+1), removed)[:len(c.rows)-1]
	for i := range c.rows {
		row := &c.rows[i]
		at, found := slices.BinarySearch(row.columns, j)
		if found {
			row.columns, row.values = slices.Delete(row.columns, at, at+1), slices.Delete(row.values, at, at+1)
		}
		for later := range row.columns[at:] {
			row.columns[at+later]--
		}
	}
}
