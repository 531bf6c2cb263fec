// Package bundle holds the cutting-plane model of the objective around the stability
// centre x. Its cuts are points of the conjugate's epigraph, its constraints are rays
// of that epigraph, and a step comes from a projection onto them in a variable metric.
//
// Vectors are in the coordinates of package subspace, and values are relative to
// f = f(x). Cut i has the subgradient gᵢ, taken at x + dᵢ, and the linearisation error
// αᵢ, so that it predicts the change gᵢ·d − αᵢ for the step d = y − x. Ray k is the
// constraint aₖ·d ≤ bₖ. The inverse Hessian is H = t·BᵀB, and Bg is the image of g.
package bundle

import "example.com/cepa/cepamethod/internal/kernel/dense"

// Bundle is the model. Its parts work on one store of entries, and its own methods
// are the changes that concern several parts. It must not be copied.
type Bundle struct {
	Cuts       Cuts
	Rays       Rays
	Metric     Metric
	Pieces     Pieces
	Subproblem Subproblem

	factor factor
	store  store
	bounds activeBounds
}

// scratch is work space by coordinate. The parts share it, and keep nothing in it.
type scratch struct{ u, v []float64 }

// New returns an empty model in dim coordinates, with B = I.
func New(dim, maxCuts, maxRays int) *Bundle {
	b := new(Bundle)
	var (
		work                  scratch
		image, newest, centre []float64
	)
	dense.Carve(dim, &image, &work.u, &work.v, &newest, &centre)
	b.factor = newFactor(dim, work)
	b.store.init(&b.factor, maxCuts, maxRays, image)
	b.bounds = activeBounds{store: &b.store, factor: &b.factor, scratch: work}
	b.Cuts = Cuts{store: &b.store, scratch: work}
	b.Rays = Rays{store: &b.store, bounds: &b.bounds}
	b.Metric = Metric{factor: &b.factor, store: &b.store, bounds: &b.bounds, newest: newest, centre: centre}
	b.Pieces = Pieces{store: &b.store, scratch: work}
	b.Subproblem = Subproblem{store: &b.store, factor: &b.factor, cuts: &b.Cuts, bounds: &b.bounds}
	return b
}

// AddCut adds a cut from the oracle in place of the virtual ones, and returns how it
// compares with the stored cuts.
func (b *Bundle) AddCut(c Cut) Comparison {
	b.Pieces.dropVirtual()
	return b.Cuts.add(c)
}

// MoveCentre makes a serious step to the point x + d of the newest cut, where the value
// is f + rise. The rise differs by adjusted from the difference of the oracle's values.
func (b *Bundle) MoveCentre(d []float64, rise, adjusted float64) {
	b.store.moveCentre(d, rise, adjusted)
	b.bounds.moveCentre(d)
}

// Clear drops all cuts and constraints.
func (b *Bundle) Clear() {
	b.store.removeAll()
	b.bounds.dropIf(func(activeBound) bool { return true })
	b.Cuts.resetLocality()
}

// Rescale multiplies the scale sⱼ of each coordinate by its factor. Metric.Reset must follow.
func (b *Bundle) Rescale(factors []float64) {
	b.Pieces.invalidate()
	b.bounds.releaseAll()
	b.Cuts.resetLocality()
	b.store.rescale(factors)
}

// Compress frees coordinates. It reduces the model to the given number of entries, at
// least 4, and restricts it to the span of their gᵢ and of the dᵢ of the latest steps
// cuts. The last aggregate is preserved, and so are the products Bgᵢ·Bgⱼ. It returns the
// directions kept, as orthonormal rows, which become the first coordinates.
func (b *Bundle) Compress(c *Compressor, entries, steps int) *dense.Rows {
	b.Pieces.invalidate()
	b.store.reduceTo(entries)
	return c.compress(&b.store, &b.factor, steps)
}
