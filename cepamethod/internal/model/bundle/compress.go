package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Compressor restricts a store and its factor to a subspace, for Bundle.Compress.
type Compressor struct {
	keep          dense.Rows // K: an orthonormal basis of the subspace
	images, basis dense.Rows // the columns of BKᵀ, and an orthonormal basis of them
	coords        []float64  // of the vector that extend took last
	scratch
}

// NewCompressor returns a Compressor for a model in dim coordinates.
func NewCompressor(dim int) *Compressor {
	c := &Compressor{keep: dense.NewRows(dim, dim), images: dense.NewRows(dim, dim), basis: dense.NewRows(dim, dim)}
	dense.Carve(dim, &c.coords, &c.u, &c.v)
	return c
}

// compress sets gᵢ ← Kgᵢ and dᵢ ← Kdᵢ, and returns K. The part of dᵢ that is lost adds
// to the cut's spread.
func (c *Compressor) compress(s *store, f *factor, steps int) *dense.Rows {
	c.chooseSubspace(s, steps)
	c.restrictFactor(f)
	for i := range s.entries {
		c.restrict(s.subgradients.Row(i))
		e := &s.entries[i]
		e.spread = math.Hypot(e.spread, c.restrict(s.offsets.Row(i)))
		f.rows.Dots(s.hull.Tail(i), s.subgradients.Row(i))
	}
	s.hull.Invalidate()
	return &c.keep
}

// chooseSubspace makes K span every gᵢ, and the dᵢ of the latest steps cuts.
func (c *Compressor) chooseSubspace(s *store, steps int) {
	c.keep.Truncate(0)
	for i := range s.entries {
		c.extend(&c.keep, s.subgradients.Row(i))
		if e := &s.entries[i]; e.kind == sampled && e.addedAt > s.clock-steps {
			c.extend(&c.keep, s.offsets.Row(i))
		}
	}
}

// extend is a Gram-Schmidt step: it adds to the orthonormal rows what they lack to span
// z, unless that is rounding. It leaves the coordinates of z in c.coords.
func (c *Compressor) extend(rows *dense.Rows, z []float64) {
	copy(c.u, z)
	clear(c.coords)
	if whole, norm := dense.Orthogonalise(rows, c.u, c.coords, c.v); norm > dense.Spanned*whole {
		c.coords[rows.Len()] = norm
		floats.ScaleTo(rows.Grow(), 1/norm, c.u)
	}
}

// restrict overwrites z with Kz. It returns ‖z − KᵀKz‖, or 0 if that is rounding.
func (c *Compressor) restrict(z []float64) float64 {
	whole := dense.Norm(z)
	copy(c.u, z)
	clear(z)
	c.keep.Dots(z, c.u)
	c.keep.AddCombination(c.u, -1, z)
	if lost := dense.Norm(c.u); lost > dense.Spanned*whole {
		return lost
	}
	return 0
}

// restrictFactor replaces B by the R of BKᵀ = QR. The coordinates that are freed stay
// zero until Metric.SetUnexplored.
func (c *Compressor) restrictFactor(f *factor) {
	c.images.Truncate(0)
	c.basis.Truncate(0)
	for j := range c.keep.Len() {
		f.rows.Dots(c.images.Grow(), c.keep.Row(j))
	}
	clear(f.elements())
	for j := range c.keep.Len() {
		c.extend(&c.basis, c.images.Row(j))
		for i, r := range c.coords[:c.basis.Len()] {
			f.rows.Row(i)[j] = r
		}
	}
}
