package sparse

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Cholesky is the upper triangular R with RᵀR = G + ridge·I, for a positive semidefinite G that
// gains and loses rows and columns. It stores only the elements that elimination can fill, as in
// Davis, "Direct Methods for Sparse Linear Systems", chapter 4.
type Cholesky struct {
	rows    []factorRow
	work    []float64 // the next column of G
	reached []uint    // a bit for each row that this column reaches
}

// NewCholesky returns the factor of an empty G, which will have at most so many columns.
func NewCholesky(most int) Cholesky {
	return Cholesky{work: make([]float64, most), reached: make([]uint, most/bits.UintSize+1)}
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

// Add adds a term to element i of the next column of G. It must not lie below the diagonal.
func (c *Cholesky) Add(i int, term float64) {
	c.work[i] += term
	c.reach(i)
}

func (c *Cholesky) reach(i int) { c.reached[uint(i)/bits.UintSize] |= 1 << (uint(i) % bits.UintSize) }

// Append extends G by the column that Add has put together.
func (c *Cholesky) Append(ridge float64) {
	k := len(c.rows)
	var squares float64
	for word := range k/bits.UintSize + 1 {
		for c.reached[word] != 0 {
			i := word*bits.UintSize + bits.TrailingZeros(c.reached[word])
			if c.reached[word] &= c.reached[word] - 1; i == k {
				break
			}
			row := &c.rows[i]
			if row.eliminate(c.work, i); len(row.columns) > 0 {
				c.reach(row.columns[0])
			}
			row.columns, row.values = append(row.columns, k), append(row.values, c.work[i])
			squares += c.work[i] * c.work[i]
			c.work[i] = 0
		}
	}
	c.rows = slices.Grow(c.rows, 1)[:k+1]
	row := &c.rows[k]
	*row = factorRow{math.Sqrt(ridge + max(0, c.work[k]-squares)), row.columns[:0], row.values[:0]}
	c.work[k] = 0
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
