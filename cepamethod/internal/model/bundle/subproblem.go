package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// accuracy is the share of the predicted decrease by which a cut may be left
// violated. Closer projections cost pivots and save no calls.
const accuracy = 1e-2

// Projection is the outcome of Project.
type Projection struct {
	Step     []float64 // s, in the metric
	Offset   []float64 // Bᵀs, in coordinates
	Slope    []float64 // the weighted mean of the cuts' slopes, in the metric
	Error    float64   // the weighted mean of the errors, slacks included
	Decrease float64   // what the model predicts for the step
	Scale    float64   // the t for which a proximal step would be the same
	Cuts     int       // how many cuts are active
	Active   int       // how many cuts and rays
	Virtual  bool      // one of them is virtual
}

// NewProjection returns a Projection with room for dim coordinates.
func NewProjection(dim int) Projection {
	var p Projection
	dense.Carve(dim, &p.Step, &p.Offset, &p.Slope)
	return p
}

// Project is the paper's Project step, for the level that lies depth below the
// centre's value and in coordinates stretched by radius. The errors of cuts older
// than the centre count distrust times. The decrease that p holds on entry sets the
// accuracy, and 0 asks for an exact projection. It reports whether a step was found;
// if not, the centre's cut gets all the weight.
func (b *Bundle) Project(p *Projection, depth, radius, oldCutFactor float64) bool {
	b.projections++
	b.reviewPins()
	tolerance := accuracy * p.Decrease / (p.Decrease + depth)
	for {
		found := b.projectOnHull(p, depth, radius, oldCutFactor, tolerance)
		if found && len(b.pins) > 0 {
			b.weighPins(p.Slope)
		}
		// No failure is final while there are pins.
		if b.releaseIf(func(p activeBound) bool { return !(found && p.weight >= 0) }) {
			continue
		}
		if !found {
			clear(b.weights)
			b.weights[b.centreIndex()] = 1
			return false
		}
		b.Offset(p)
		return dense.Finite(p.Decrease, floats.Dot(p.Offset, p.Offset))
	}
}

// projectOnHull is Project with the pinned coordinates held still. It sets all of p but
// the offset and the pins' part of the slope.
func (b *Bundle) projectOnHull(p *Projection, depth, radius, oldCutFactor, tolerance float64) bool {
	errs, heights := b.ahead[:len(b.entries)], b.behind[:len(b.entries)]
	for i := range b.entries {
		e := &b.entries[i]
		if errs[i] = b.locality(i); e.kind == ray {
			heights[i] = errs[i] / radius
			continue
		}
		if e.kind == sampled && e.addedAt < b.centre {
			errs[i] *= oldCutFactor
		}
		heights[i] = (errs[i] + depth) / radius
	}
	b.hull.SetHeights(heights)
	found := b.hull.Project(tolerance)
	b.hull.Weights(b.weights)
	w := b.hull.Normal()
	if !found || !(w[0] > 0) {
		return false
	}

	p.Error, p.Cuts, p.Active, p.Virtual = 0, 0, len(b.hull.Active())+len(b.pins), false
	for _, i := range b.hull.Active() {
		e := &b.entries[i]
		e.activeAt = b.clock
		p.Error += b.weights[i] * errs[i]
		if e.kind != ray {
			p.Cuts++
			p.Virtual = p.Virtual || e.kind == virtual
		}
	}
	p.Scale = radius * (radius / (depth + p.Error))
	step, slope := p.Step[:b.free()], p.Slope[:b.free()]
	clear(p.Step[b.free():])
	floats.ScaleTo(step, -radius/w[0], w[1:])
	floats.ScaleTo(slope, -1/p.Scale, step)
	p.Decrease = p.Error - floats.Dot(step, slope)
	for _, i := range b.hull.Active() {
		if b.entries[i].kind == ray {
			floats.AddScaled(slope, -b.weights[i], b.hull.Tail(i))
		}
	}
	return true
}

// Offset sets the offset of p from its step.
func (b *Bundle) Offset(p *Projection) {
	free := b.metric.Slice(0, b.free())
	free.Combine(p.Offset, p.Step)
}

// Decrease returns the decrease that the cuts predict at the offset d.
func (b *Bundle) Decrease(d []float64) float64 {
	b.subgradients.Dots(b.ahead, d)
	least := math.Inf(1)
	for i := range b.entries {
		if b.entries[i].kind != ray {
			least = min(least, b.locality(i)-b.ahead[i])
		}
	}
	return least
}

// Pressure sets normal to the rays' part of the aggregate slope.
func (b *Bundle) Pressure(normal []float64) {
	b.hullPressure(normal)
	for _, p := range b.pins {
		normal[p.coordinate] += p.sign * p.weight
	}
}

// hullPressure is Pressure without the pins.
func (b *Bundle) hullPressure(normal []float64) {
	clear(normal)
	for _, i := range b.hull.Active() {
		if b.entries[i].kind == ray {
			floats.AddScaled(normal, b.weights[i], b.subgradients.Row(i))
		}
	}
}

// Highest returns the slope of the sampled cut that is highest at the offset d, and its
// height there over the centre's value. The slope is a view.
func (b *Bundle) Highest(d []float64) (slope []float64, height float64) {
	b.subgradients.Dots(b.ahead, d)
	height = math.Inf(-1)
	for i := range b.entries {
		if e := &b.entries[i]; e.kind == sampled && b.ahead[i]-e.err > height {
			slope, height = b.subgradients.Row(i), b.ahead[i]-e.err
		}
	}
	return slope, height
}
