package subspace

import (
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// splitFrom is the number of variables from which a product with the basis is
	// long enough to be worth a second goroutine.
	splitFrom = 20_000
	// tileWidth is how many columns a rotation takes at a time, to keep them in the cache.
	tileWidth = 128
)

// basis is a few long orthonormal rows. Its products are bound by the speed of
// memory, so a long one is split between two goroutines. The split is always the
// same, and so is the result.
type basis struct {
	dense.Rows
	halves [2]half
	helper sync.WaitGroup
}

// half is a range of columns, and its work space.
type half struct {
	from, to int
	sums     []float64
	tile     []float64
}

type operation int

const (
	dots operation = iota
	combine
	rotate
)

// job is an operation on the basis, with its arguments.
type job struct {
	operation
	vector  []float64 // by variable
	weights []float64 // by row
	scale   float64
	keep    *dense.Rows
}

func newBasis(n, dim int) *basis {
	b := &basis{Rows: dense.NewRows(n, dim)}
	b.halves[0].to, b.halves[1].from, b.halves[1].to = n/2, n/2, n
	for i := range b.halves {
		b.halves[i].sums, b.halves[i].tile = make([]float64, dim), make([]float64, dim*tileWidth)
	}
	return b
}

// Dots sets dst[i] to the product of row i with x.
func (b *basis) Dots(dst, x []float64) {
	b.run(job{operation: dots, vector: x})
	floats.AddTo(dst[:b.Len()], b.halves[0].sums[:b.Len()], b.halves[1].sums[:b.Len()])
}

// AddCombination adds scale times the sum of weights[i]·(row i) to dst.
func (b *basis) AddCombination(dst []float64, scale float64, weights []float64) {
	b.run(job{operation: combine, vector: dst, weights: weights, scale: scale})
}

// rotate replaces the rows by the combinations of them that are the rows of keep.
func (b *basis) rotate(keep *dense.Rows) {
	b.run(job{operation: rotate, keep: keep})
	b.Truncate(keep.Len())
}

func (b *basis) run(j job) {
	switch {
	case b.Len() == 0:
	case b.Width() < splitFrom:
		b.work(&b.halves[0], j)
		b.work(&b.halves[1], j)
	default:
		b.helper.Add(1)
		go b.help(j)
		b.work(&b.halves[0], j)
		b.helper.Wait()
	}
}

func (b *basis) help(j job) {
	defer b.helper.Done()
	b.work(&b.halves[1], j)
}

func (b *basis) work(h *half, j job) {
	z, impl := b.General(), blas64.Implementation()
	switch j.operation {
	case dots:
		impl.Dgemv(blas.NoTrans, z.Rows, h.to-h.from, 1, z.Data[h.from:], z.Stride, j.vector[h.from:h.to], 1, 0, h.sums, 1)
	case combine:
		impl.Dgemv(blas.Trans, z.Rows, h.to-h.from, j.scale, z.Data[h.from:], z.Stride, j.weights, 1, 1, j.vector[h.from:h.to], 1)
	case rotate:
		for from := h.from; from < h.to; from += tileWidth {
			columns := min(tileWidth, h.to-from)
			for i := range z.Rows {
				copy(h.tile[i*columns:(i+1)*columns], z.Data[i*z.Stride+from:])
			}
			// Dgemm would start goroutines and allocate.
			for i := range j.keep.Len() {
				impl.Dgemv(blas.Trans, z.Rows, columns, 1, h.tile, columns, j.keep.Row(i), 1, 0, z.Data[i*z.Stride+from:][:columns], 1)
			}
		}
	}
}
