package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Compressor holds the work space of Compress.
type Compressor struct {
	keep, images, basis dense.Rows
}

// NewCompressor returns a Compressor for a model in dim coordinates.
func NewCompressor(dim int) *Compressor {
	return &Compressor{dense.NewRows(dim, dim), dense.NewRows(dim, dim), dense.NewRows(dim, dim)}
}

// Compress frees coordinates. It reduces the model to entries entries, at least 4,
// and restricts it to the span of their slopes and of the offsets of the latest
// steps cuts. The last projection's aggregate survives, and so do the products
// of the slopes in the metric. It returns the directions kept, as orthonormal
// rows, which become the first coordinates.
func (b *Bundle) Compress(c *Compressor, entries, steps int) *dense.Rows {
	b.dropVirtual()
	for len(b.entries) > entries {
		if i := b.leastRecentlyActive(func(*entry) bool { return true }); i >= 0 {
			b.remove(i)
		} else {
			b.mergeLightest(b.rays > len(b.entries)-b.rays-protected)
		}
	}
	c.keep.Truncate(0)
	for i := range b.entries {
		b.extend(&c.keep, b.subgradients.Row(i), dense.Spanned)
		if e := &b.entries[i]; e.kind == sampled && e.addedAt > b.clock-steps {
			b.extend(&c.keep, b.offsets.Row(i), dense.Spanned)
		}
	}
	b.restrictMetric(c)
	for i := range b.entries {
		b.restrict(&c.keep, b.subgradients.Row(i))
		e := &b.entries[i]
		e.spread = math.Hypot(e.spread, b.restrict(&c.keep, b.offsets.Row(i)))
		b.metric.Dots(b.hull.Tail(i), b.subgradients.Row(i))
	}
	b.hull.Invalidate()
	b.pieces.clock = 0
	return &c.keep
}

// extend adds to the orthonormal rows what they lack to span v, if that is more
// than the share least of it. It leaves the coordinates of v in b.image.
func (b *Bundle) extend(rows *dense.Rows, v []float64, least float64) {
	copy(b.u, v)
	clear(b.image)
	if whole, norm := dense.Orthogonalise(rows, b.u, b.image, b.v); norm > least*whole {
		b.image[rows.Len()] = norm
		floats.ScaleTo(rows.Grow(), 1/norm, b.u)
	}
}

// restrict overwrites v with its coordinates in keep, and returns the norm of
// the part that is lost, or 0 if that is rounding.
func (b *Bundle) restrict(keep *dense.Rows, v []float64) float64 {
	whole := dense.Norm(v)
	copy(b.u, v)
	clear(v)
	keep.Dots(v, b.u)
	keep.AddCombination(b.u, -1, v)
	if lost := dense.Norm(b.u); lost > dense.Spanned*whole {
		return lost
	}
	return 0
}

// restrictMetric replaces B by the triangular factor of its product with the
// kept directions. The coordinates that are freed await SetUnexplored.
func (b *Bundle) restrictMetric(c *Compressor) {
	c.images.Truncate(0)
	c.basis.Truncate(0)
	for j := range c.keep.Len() {
		b.metric.Dots(c.images.Grow(), c.keep.Row(j))
	}
	clear(b.metric.General().Data)
	for j := range c.keep.Len() {
		b.extend(&c.basis, c.images.Row(j), dense.Spanned)
		for i, r := range b.image[:c.basis.Len()] {
			b.metric.Row(i)[j] = r
		}
	}
}

// mergeLightest replaces the two cuts of least weight, or the two such rays, by
// their weighted mean. There must be two that are active and not spared.
func (b *Bundle) mergeLightest(rays bool) {
	first, second := -1, -1
	for i := range b.entries {
		switch e := &b.entries[i]; {
		case (e.kind == ray) != rays || b.isProtected(e):
		case first < 0 || b.weights[i] < b.weights[first]:
			first, second = i, first
		case second < 0 || b.weights[i] < b.weights[second]:
			second = i
		}
	}
	total := b.weights[first] + b.weights[second]
	share := b.weights[first] / total
	mix := func(into, from []float64) {
		floats.Scale(1-share, into)
		floats.AddScaled(into, share, from)
	}
	from, into := &b.entries[first], &b.entries[second]
	// The mean is a cut at no point, so it strays by the spread of its parts.
	apart := floats.Distance(b.offsets.Row(first), b.offsets.Row(second), 2)
	into.spread = math.Sqrt(share*from.spread*from.spread + (1-share)*(into.spread*into.spread+share*apart*apart))
	into.spread = max(into.spread, math.SmallestNonzeroFloat64)
	into.err += share * (from.err - into.err)
	into.along += share * (from.along - into.along)
	into.rounding, into.noise, into.distance = max(into.rounding, from.rounding), max(into.noise, from.noise), -1
	into.cancellation, into.excess, into.inherited = max(into.cancellation, from.cancellation), max(into.excess, from.excess), into.inherited || from.inherited
	into.kind, into.face = max(into.kind, from.kind), min(into.face, from.face, Derived)
	mix(b.subgradients.Row(second), b.subgradients.Row(first))
	mix(b.offsets.Row(second), b.offsets.Row(first))
	mix(b.hull.Tail(second), b.hull.Tail(first))
	mix(into.primal, from.primal)
	b.hull.Invalidate()
	b.weights[second] = total
	b.remove(first)
}
