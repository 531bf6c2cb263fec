// Package design stores the map x ↦ A·x − b of a linear fit, and evaluates losses of it.
package design

import (
	"sync"

	"gonum.org/v1/gonum/mat"
)

const (
	// blockElements is the size of a block, which is read twice and must stay in the processor's cache
	// in between. Columns below fewestRows are too short for prefetching, and beyond mostRows gain nothing.
	blockElements, fewestRows, mostRows = 1 << 16, 256, 2000
	// stripeElements is the least work that pays for waking a thread.
	stripeElements = 1 << 17
	// mostStripes bounds the partial sums of a pass, and so its threads.
	mostStripes = 64
)

// Loss returns its value at r, and sets the zeroed slope to a subgradient.
type Loss = func(slope, r []float64) float64

// Dense is the map for a dense A. It is safe for concurrent use.
//
// The rows are stored in blocks, and consecutive blocks form a stripe, which is the work of one thread.
// Both depend on the shape alone, and sums are taken in their order, so no result depends on the threads.
type Dense struct {
	rows, columns int
	blocks        []block
	stripes       int
	passes        sync.Pool // of *pass
}

// NewDense copies a and b, and reports whether they are finite. A nil b is zero.
func NewDense(a mat.Matrix, b []float64) (d *Dense, finite bool) {
	rows, columns := a.Dims()
	d = &Dense{rows: rows, columns: columns}
	height, data := blockRows(columns), make([]float64, rows*(columns+1))
	for first := 0; first < rows; first += height {
		k := block{first: first, rows: min(height, rows-first), data: data[first*(columns+1):]}
		if !k.load(a, b) {
			return nil, false
		}
		d.blocks = append(d.blocks, k)
	}
	d.stripes = max(1, min(len(data)/stripeElements, len(d.blocks), mostStripes))
	return d, true
}

func blockRows(columns int) int { return min(max(blockElements/columns, fewestRows), mostRows) }

// Residuals sets r = A·x − b.
func (d *Dense) Residuals(r, x []float64) {
	p := d.begin(x, r, nil)
	defer d.end(p)
	p.run(func(p *pass, _ *stripe, k *block) { k.residuals(p.byRow[k.first:][:k.rows], p.x) })
}

// AddTransposed adds Aᵀ·slope to grad.
func (d *Dense) AddTransposed(grad, slope []float64) {
	p := d.begin(nil, slope, nil)
	defer d.end(p)
	p.run(func(p *pass, s *stripe, k *block) { k.addTransposed(s.grad, p.byRow[k.first:][:k.rows]) })
	p.total(grad)
}

// Sum returns loss(A·x − b), and adds its subgradient to grad, in one pass over A. The loss
// must be a sum over the rows, and is called concurrently for a block at a time.
func (d *Dense) Sum(loss Loss, grad, x []float64) float64 {
	p := d.begin(x, nil, loss)
	defer d.end(p)
	p.run(func(p *pass, s *stripe, k *block) {
		f, slope := p.evaluate(s, k)
		s.value += f
		k.addTransposed(s.grad, slope)
	})
	return p.total(grad)
}

// Max is Sum for a loss that is the maximum over the rows. Only the block that attains it is read twice.
func (d *Dense) Max(loss Loss, grad, x []float64) float64 {
	p := d.begin(x, nil, loss)
	defer d.end(p)
	p.run(func(p *pass, s *stripe, k *block) {
		f, _ := p.evaluate(s, k)
		s.offer(k, f)
	})
	top := &p.stripes[0]
	for _, s := range p.stripes[1:] {
		top.offer(s.highest, s.value)
	}
	f, slope := p.evaluate(top, top.highest)
	top.highest.addTransposed(grad, slope)
	return f
}
