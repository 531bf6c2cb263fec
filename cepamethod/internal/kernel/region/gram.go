package region

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// batch is how many variables are added to or removed from the products at a time: enough for
// long vector kernels, and few enough to stay in the cache.
const batch = 64

// gram is the Gram matrix of the normalised rows Uaₖ/‖Uaₖ‖, restricted to the variables that
// are not clipped to a bound. An equality counts once. The matrix is updated, since few
// variables change status between two Newton steps or two projections.
type gram struct {
	region   *Region
	rows     []int      // the distinct rows: all but the negated ones
	products dense.Rows // the lower triangle
	free     []bool
	changes  int // since the products were last summed afresh

	block        dense.Rows // the rows, in one batch of variables
	pending      []int      // those variables
	signed, sums []float64
}

func newGram(r *Region) *gram {
	g := &gram{region: r, free: make([]bool, r.n), signed: make([]float64, batch)}
	for row, negated := range r.negated {
		if !negated {
			g.rows = append(g.rows, row)
		}
	}
	count := len(g.rows)
	g.products, g.block, g.sums = dense.NewRows(count, count), dense.NewRows(min(batch, r.n), count), make([]float64, count)
	for range count {
		g.products.Grow()
	}
	return g
}

// at returns the product of the distinct rows i and j.
func (g *gram) at(i, j int) float64 { return g.products.Row(max(i, j))[min(i, j)] }

// update makes the products those over the variables in which x and shifted agree.
func (g *gram) update(x, shifted []float64) {
	if g.changes > g.region.Faces() { // The rounding errors of the updates accumulate.
		clear(g.products.General().Data)
		clear(g.free)
		g.changes = 0
	}
	for j, was := range g.free {
		if g.free[j] = x[j] == shifted[j]; g.free[j] == was {
			continue
		}
		if g.pending = append(g.pending, j); len(g.pending) == batch {
			g.flush()
		}
	}
	if len(g.pending) > 0 {
		g.flush()
	}
}

// flush adds the pending variables that have become free, and takes out the others.
func (g *gram) flush() {
	r := g.region
	g.block.Truncate(0)
	g.block.SetWidth(len(g.pending))
	for i, row := range g.rows {
		a, part := r.rows.Row(row), g.block.Extend()
		for at, j := range g.pending {
			part[at] = a[j] * r.units[j] / r.lengths[row]
			if g.signed[at] = part[at]; !g.free[j] {
				g.signed[at] = -part[at]
			}
		}
		g.block.Dots(g.sums, g.signed)
		floats.Add(g.products.Row(i)[:i+1], g.sums[:i+1])
	}
	g.changes, g.pending = g.changes+len(g.pending), g.pending[:0]
}
