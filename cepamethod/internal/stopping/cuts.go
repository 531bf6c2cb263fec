package stopping

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// cancellation is the least factor by which each ĝⱼ must be smaller than the largest
	// |gᵢⱼ| that a nearby cut has in that coordinate.
	cancellation = 10
	// resolution is the most that a scale counts for, in widths. The rounding of a variable whose
	// scale is still larger would hide the others.
	resolution = 1e10
)

// collect starts the aggregate from the candidate's own cut and the planes.
func (t *stationarity) collect(planes []oracle.Plane) {
	planes = slices.Concat([]oracle.Plane{t.cut(t.Sample)}, planes, t.linearisedConstraints(t.Sample))
	t.ownCut = true
	t.widths = slices.Repeat([]float64{math.Inf(1)}, len(t.X))
	for _, p := range planes {
		t.narrow(p)
	}
	if t.Narrow != nil {
		t.Narrow(t.widths, t.X, cancellation*t.tolerance.subgradient())
	}
	span := t.errorAllowed() / t.tolerance.subgradient()
	t.aggregate = newAggregate(t.Sample, t.problem.Region, t.radii(), t.tolerance.decrease(), span, max(t.Room, len(planes)+1))
	for _, p := range planes {
		t.aggregate.add(p, -1)
	}
}

// collectNearby starts the aggregate without the search's cuts. One probe in a random
// direction shows how large each partial derivative is near the candidate.
func (t *stationarity) collectNearby() {
	if t.probeNearby(t.randomDirection(t.local)) && t.probe.Finite() {
		t.tolerance.observe(dense.AbsDot(t.probe.G, travelled(t.problem.Start.X, t.X)))
		t.collect(append(t.linearisedConstraints(t.probe), t.cut(t.probe)))
	} else {
		t.collect(nil)
	}
	t.fitLocalScale()
}

// addCut adds the cut of an evaluated point, and reports whether that changed the radii.
func (t *stationarity) addCut(p *oracle.Sample) (rescaled bool) {
	planes := append(t.linearisedConstraints(p), t.cut(p))
	for _, plane := range planes {
		t.narrow(plane)
	}
	t.fitLocalScale()
	radii := t.radii()
	for j, r := range radii {
		rescaled = rescaled || !(t.aggregate.radii[j]/2 < r && r < 2*t.aggregate.radii[j])
	}
	if rescaled {
		t.aggregate.setRadii(radii)
	}
	for _, plane := range planes {
		t.aggregate.add(plane, -1)
	}
	return rescaled
}

// dropOwnCut leaves out the candidate's own cut at a kink of a function that does not look convex,
// and reports whether it did so now. A Grad from differences mixes the pieces there, into a vector
// that is no subgradient.
func (t *stationarity) dropOwnCut() bool {
	a := t.aggregate
	if t.Convex || len(a.planes) < 2 || !t.ownCut {
		return false
	}
	a.remove(0)
	t.ownCut = false
	return true
}

// cut returns the cut of an evaluated point y. Its error is α = |f(x) − f(y) − g·(x − y)|, plus rounding.
func (t *stationarity) cut(p *oracle.Sample) oracle.Plane {
	err, rounding := p.LinearisationError(t.X, t.F)
	return oracle.Plane{
		Subgradient: slices.Clone(p.G), Primal: slices.Clone(t.problem.Primal(p)),
		Error: math.Abs(err) + rounding + dense.Spanned*p.Magnitude(),
	}
}

// narrow lowers each width wⱼ to (10η + α)/|gⱼ|, the move at which the plane shows a rise. A
// nonlinear constraint counts with its weight in the penalty.
func (t *stationarity) narrow(p oracle.Plane) {
	rise := cancellation*t.tolerance.subgradient() + p.Error
	if p.Sign != 0 {
		rise = cancellation*t.tolerance.subgradient()/t.penalty[p.Constraint] + p.Error
	} else if p.IsConstraint {
		return
	}
	for j, g := range p.Subgradient {
		if math.Abs(g)*t.widths[j] > rise {
			t.widths[j] = rise / math.Abs(g)
		}
	}
}

// radii returns rⱼ = max(sⱼ, wⱼ). So a derivative that no cut cancels fails the test, however
// small it is. A variable with gᵢⱼ = 0 in every cut has rⱼ = sⱼ.
func (t *stationarity) radii() []float64 {
	radii := slices.Clone(t.scale)
	for j, width := range t.widths {
		if !math.IsInf(width, 1) {
			radii[j] = dense.Clamp(width, min(radii[j], max(math.Abs(t.X[j]), resolution*width)), farthest*radii[j])
		}
	}
	return radii
}

// fitLocalScale sets the local scale to the move at which the cuts show f to change by V, but no less
// than |xⱼ|, and no more than the radius.
func (t *stationarity) fitLocalScale() {
	widths := max(1, t.tolerance.large()/(cancellation*t.tolerance.subgradient()))
	for j, width := range t.widths {
		if !math.IsInf(width, 1) && t.tolerance.large() > 0 {
			t.local[j] = max(math.Abs(t.X[j]), min(widths*width, max(t.scale[j], min(width, t.reach/reach))))
		}
	}
}
