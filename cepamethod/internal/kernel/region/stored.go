package region

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// batch is how many variables are added to or removed from the products at a time: enough for
// long vector kernels, and few enough to stay in the cache.
const batch = 64

// storedGram is a Gram matrix that is held in full, as suits a few long rows. It is updated, since
// few variables change status between two Newton steps or two projections.
type storedGram struct {
	region   *Region
	rows     []int      // the distinct rows: all but the negated ones
	products dense.Rows // the lower triangle
	free     []bool
	changes  int // since the products were last summed afresh

	block        dense.Rows // the rows, in one batch of variables
	pending      []int      // those variables
	signed, sums []float64
}

func newStoredGram(r *Region, rows []int) *storedGram {
	g := &storedGram{region: r, rows: rows, free: make([]bool, r.n), signed: make([]float64, batch)}
	count := len(g.rows)
	g.products, g.block, g.sums = dense.NewRows(count, count), dense.NewRows(min(batch, r.n), count), make([]float64, count)
	for range count {
		g.products.Grow()
	}
	return g
}

func (g *storedGram) column(i int, to accumulator) {
	for k := range g.rows {
		to.add(k, g.products.Row(max(i, k))[min(i, k)])
	}
}

func (g *storedGram) multiply(dst, v []float64) {
	p := g.products.General()
	blas64.Implementation().Dsymv(blas.Lower, p.Rows, 1, p.Data, p.Stride, v, 1, 0, dst, 1)
}

func (g *storedGram) update(x, shifted []float64) {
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
func (g *storedGram) flush() {
	r := g.region
	g.block.Truncate(0)
	g.block.SetWidth(len(g.pending))
	for i, row := range g.rows {
		a, part := r.rows[row], g.block.Extend()
		for at, j := range g.pending {
			part[at] = a.At(j) * r.units[j] / r.lengths[row]
			if g.signed[at] = part[at]; !g.free[j] {
				g.signed[at] = -part[at]
			}
		}
		g.block.Dots(g.sums, g.signed)
		floats.Add(g.products.Row(i)[:i+1], g.sums[:i+1])
	}
	g.changes, g.pending = g.changes+len(g.pending), g.pending[:0]
}
