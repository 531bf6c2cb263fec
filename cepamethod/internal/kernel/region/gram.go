package region

import "example.com/cepa/cepamethod/internal/kernel/sparse"

// gram is the Gram matrix G of the normalised rows Uaₖ/‖Uaₖ‖, restricted to the variables that
// are not clipped to a bound. An equality counts once.
type gram interface {
	// update makes the products those over the variables in which x and shifted agree.
	update(x, shifted []float64)
	// column adds column i of G to the accumulator.
	column(i int, to accumulator)
	// multiply sets dst to G·v.
	multiply(dst, v []float64)
}

// accumulator sums terms into the elements of a vector.
type accumulator interface {
	add(i int, term float64)
}

// newGram returns the Gram matrix, and the row of the region for each of its rows. It is stored
// only if it takes no more memory than the rows do.
func newGram(r *Region) (g gram, rows []int) {
	var elements int
	for row, negated := range r.negated {
		if !negated {
			rows, elements = append(rows, row), elements+len(r.rows[row].Values())
		}
	}
	if len(rows) <= elements/len(rows) {
		return newStoredGram(r, rows), rows
	}
	return newImplicitGram(r, rows)
}

// implicitGram is a Gram matrix whose products are computed from the rows when they are needed.
type implicitGram struct {
	rows, columns []sparse.Vector // of the normalised rows
	free          []bool
}

// newImplicitGram also returns the rows in its own order, in which the Cholesky factor stays sparse.
func newImplicitGram(r *Region, rows []int) (g *implicitGram, ordered []int) {
	scaled := make([]sparse.Vector, len(rows))
	for i, row := range rows {
		scaled[i] = r.rows[row].Map(func(j int, a float64) float64 { return a * r.units[j] / r.lengths[row] })
	}
	g, ordered = &implicitGram{rows: make([]sparse.Vector, len(rows)), free: make([]bool, r.n)}, make([]int, len(rows))
	for at, i := range sparse.Order(scaled, sparse.Transpose(scaled, r.n)) {
		g.rows[at], ordered[at] = scaled[i], rows[i]
	}
	g.columns = sparse.Transpose(g.rows, r.n)
	return g, ordered
}

func (g *implicitGram) update(x, shifted []float64) {
	for j := range g.free {
		g.free[j] = x[j] == shifted[j]
	}
}

func (g *implicitGram) column(i int, to accumulator) {
	for j, a := range g.rows[i].All {
		if !g.free[j] {
			continue
		}
		for k, b := range g.columns[j].All {
			to.add(k, a*b)
		}
	}
}

func (g *implicitGram) multiply(dst, v []float64) {
	clear(dst)
	for j, column := range g.columns {
		if !g.free[j] {
			continue
		}
		if sum := column.Dot(v); sum != 0 {
			column.AddTo(dst, sum)
		}
	}
}
