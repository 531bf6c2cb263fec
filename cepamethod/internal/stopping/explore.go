package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

const (
	// curvatureProbes is how many conjugate directions are tried for a saddle. One that curves
	// down about as much as the others curve up shows by then.
	curvatureProbes = 3
	// fewFlat is the most flat variables that are also tried one by one.
	fewFlat = 8
)

// risesElsewhere looks where the cuts say nothing, for a maximum, a saddle or a plateau. It
// reports whether f rises there.
func (t *Test) risesElsewhere() bool {
	var faint []int
	for j, width := range t.widths {
		// Where the terms of a sum are convex, a variable that has moved is flat for good reason.
		if width*displacement > t.scale[j] && (!t.Verified && !t.early || t.X[j] == t.problem.Start.X[j]) {
			faint = append(faint, j)
		}
	}
	if len(faint) > 0 {
		changes := make([]float64, len(t.X))
		sizes := make([]float64, len(t.X))
		for _, j := range faint {
			sizes[j] = displacement * t.local[j]
		}
		t.measureChanges(changes, t.randomDirection(sizes), faint)
		t.scanFlat(slices.DeleteFunc(faint, func(j int) bool {
			return changes[j] > t.tolerance.value() && t.X[j] != t.problem.Start.X[j] || t.constrains(j)
		}))
	}
	return !t.foundLower() && !t.leadsDown && t.risesAcross()
}

// risesAcross probes the subspace in which the search took no step, as when a symmetry of f and
// the start keeps it out. It takes conjugate gradient directions, which soon find negative
// curvature. It reports whether the Lagrangian rises along each, within the displacement of a restart.
func (t *Test) risesAcross() bool {
	unexplored := t.Cuts.Unexplored()
	if unexplored == nil {
		return true
	}
	tangent := t.aggregate.tangent(t.local)
	restrict := func(d []float64) { unexplored(d); tangent(d) }
	square := func(d []float64) float64 { return math.Pow(dense.Norm(floats.DivTo(slices.Clone(d), d, t.local)), 2) }
	residual := t.randomDirection(t.local)
	least := square(residual) * nearby * nearby
	restrict(residual)
	d := slices.Clone(residual)
	for probes := 0; probes < curvatureProbes && square(residual) > least; probes++ {
		unit := floats.ScaleTo(make([]float64, len(d)), 1/t.relative(d), d)
		if !t.probeNearby(unit) {
			return false
		}
		if t.relative(floats.SubTo(make([]float64, len(d)), t.probe.X, t.X)) < dense.Spanned {
			return true // The constraints allow no such step.
		}
		if t.rise() <= t.tolerance.gain() && t.lineSearch(unit, growth*nearby, displacement, t.tolerance.gain()) != rose {
			// A convex f is as low as at x there. The cuts must then hold there too.
			return t.Convex && t.Constraints == nil && !slices.Contains(t.widths, math.Inf(1)) && t.probe.Finite() && t.convexOnChords(slices.Clone(t.probe.X))
		}
		// y is the change of the Lagrangian's gradient along d.
		y, gained := t.lagrangianChange()
		if gained {
			return false
		}
		before, curvature := square(residual), floats.Dot(y, d)
		if !(curvature > 0) {
			break
		}
		floats.Mul(y, t.local)
		floats.Mul(y, t.local)
		restrict(y)
		floats.AddScaled(residual, -before/curvature, y)
		floats.AddScaledTo(d, residual, square(residual)/before, d)
	}
	return true
}

// scanFlat makes line searches along variables that have no slope near the candidate. They move
// together, both ways, and again with one sign changed, since a product falls in only some of
// its signs. If they are few, each also moves alone.
func (t *Test) scanFlat(flat []int) {
	flat = slices.DeleteFunc(flat, func(j int) bool { lower, upper := t.problem.Region.Bounds(j); return lower == upper })
	if len(flat) == 0 {
		return
	}
	d, random := make([]float64, len(t.X)), t.randomDirection(t.local)
	for _, j := range flat {
		d[j] = math.Abs(random[j])
	}
	if !t.scanBothWays(d) || len(flat) == 1 {
		return
	}
	d[flat[0]] = -d[flat[0]]
	t.scanBothWays(d)
	for i := 0; i < len(flat) && len(flat) <= fewFlat && !t.Verified; i++ {
		clear(d)
		d[flat[i]] = t.local[flat[i]]
		t.scanBothWays(d)
	}
}

// scanBothWays makes a line search along d and −d, past rises that are small beside f. It
// reports whether f changed.
func (t *Test) scanBothWays(d []float64) (changed bool) {
	var limits []float64
	if !t.HasGrad || dense.Norm(t.G) == 0 {
		limits = floats.ScaleTo(make([]float64, len(d)), farthest, t.scale) // Nothing says how large the variables are.
	}
	for range 2 {
		if t.foundLower() {
			break
		}
		enough := t.tolerance.value() + min(t.tolerance.size, t.tolerance.variation)/growth
		inside := t.probeNearby(d)
		for j, move := range d {
			t.leadsDown = t.leadsDown || inside && t.HasGrad && move*t.probe.G[j] < 0
		}
		if t.changed = !inside; inside {
			t.follow(d, t.scanSteps(d, t.longestStep(d, limits)), enough)
		}
		changed = changed || t.changed
		floats.Scale(-1, d)
	}
	return changed
}

// scanSteps returns steps that grow tenfold. Where d takes a variable to 0, it comes down by
// factors first: a rate or a width that has run off comes back that way, and a leap would miss it.
func (t *Test) scanSteps(d []float64, longest float64) (steps []float64) {
	for step := growth * nearby; step < longest; step *= growth {
		steps = append(steps, step)
	}
	toZero := math.Inf(1)
	for j, x := range t.X {
		if x*d[j] < 0 && math.Abs(x)*growth > t.local[j] {
			toZero = min(toZero, -x/d[j])
		}
	}
	for left := 1 / math.Sqrt(growth); left > nearby && toZero < longest; left /= math.Sqrt(growth) {
		steps = append(steps, (1-left)*toZero)
	}
	slices.Sort(steps)
	return append(steps, longest)
}
