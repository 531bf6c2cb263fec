package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// cancellation is the least factor by which each ĝⱼ must be smaller than the largest
	// slope that a nearby cut has in that coordinate.
	cancellation = 10
	// resolution is the most that a scale counts for, in widths. The rounding of a variable whose
	// scale is still larger would hide the others.
	resolution = 1e10
	// cutRoundings is how many roundings ε may hold, beside the margin that each cut carries for its own.
	cutRoundings = 48
	// overshoot is the predicted decrease of a probe, in gains: enough to show.
	overshoot = 4
	// clearance is the least distance of a probe from a kink of a function that does not look
	// convex, relative to the scale: well beyond the steps of a Grad from differences.
	clearance = 1e-6
	// progress is the share by which a probe must shrink the aggregate for another to follow.
	progress = 1e-3
	// sparedProbes is how many probes there may be besides two for each cut that fits.
	sparedProbes = 4
)

// Stationarity is the usual test of a bundle method. It needs exact subgradients. The
// candidate passes if
//
//  1. an aggregate of cuts has ε and ‖r∘ĝ‖ within their tolerances,
//  2. a line search along −r²∘ĝ finds nothing lower, and
//  3. f rises in the directions that the search has not explored.
//
// The search's cuts count only while f looks convex. The test's own probes add more.
func (t *Test) Stationarity() Status {
	if !t.Exact {
		return Unknown
	}
	if t.Convex {
		t.collect(t.Cuts.Planes())
	}
	if t.Convex = t.Convex && t.convexOnChords(t.X); !t.Convex {
		t.collectNearby()
	}
	return t.status(t.shrinkAggregate(2*t.Room+sparedProbes) && t.risesElsewhere())
}

// WithinTolerance reports whether the cuts alone bound the error of a convex f by the user's
// Tolerance. It makes no call, and only says when Early is worth its calls.
func (t *Test) WithinTolerance() bool {
	t.collect(t.Cuts.Planes())
	t.aggregate.solve()
	return t.small()
}

// Early is Stationarity for a candidate from which the search could still go on, as under the
// user's Tolerance. It spends few calls, since the search has more to give.
func (t *Test) Early() Status {
	if !t.Exact || !t.Convex {
		return Unknown
	}
	t.collect(t.Cuts.Planes())
	t.excused, t.early = t.tolerance.wanted, true
	return t.status(t.convexOnChords(t.X) && t.shrinkAggregate(sparedProbes) && t.Convex && t.risesElsewhere())
}

// small reports whether ε and ‖r∘ĝ‖ are within their tolerances.
func (t *Test) small() bool {
	return t.aggregate.sum.Error <= t.errorAllowed() && t.aggregate.norm() <= t.tolerance.subgradient()
}

// errorAllowed returns the tolerance on ε. It is the only one that the user's Tolerance loosens.
func (t *Test) errorAllowed() float64 {
	return max(t.tolerance.wanted, t.tolerance.value()+(oracle.NoiseMargin+cutRoundings)*t.tolerance.rounding)
}

// shrinkAggregate adds the cuts of so many probes at most, each along the direction of
// descent, until the aggregate is small and such a probe has found nothing lower. It reports
// whether that came about.
func (t *Test) shrinkAggregate(probes int) bool {
	closer := sparedProbes // how many more may be spent on a closer bound than the tolerance
	for last := math.Inf(1); probes > 0 && !t.foundLower(); probes-- {
		a := t.aggregate
		a.solve()
		t.setPenalty(a.cut.Multipliers)
		passed := t.small()
		loose := closer > 0 && !t.early && a.sum.Error > t.errorAllowed()-t.tolerance.relative()+overshoot*t.tolerance.gain()
		if passed && a.vanishes() && !loose {
			return true
		}
		if !passed && a.distance() > (1-progress)*last {
			return false
		}
		last = a.distance()
		if !t.descend() {
			return passed
		}
		switch {
		case t.Convex && t.contradictsCuts():
			t.Convex, last = false, math.Inf(1)
			t.collectNearby()
		case passed && !loose && (closer == 0 || t.early || a.vanishes() || !t.metKink()):
			return true
		default:
			if passed {
				closer--
			}
			if dropped := t.dropOwnCut(); t.addCut(t.probe) || dropped {
				last = math.Inf(1)
			}
		}
	}
	return false
}

// metKink reports whether the last probe rose across a kink, which says nothing of the way along it.
// On a smooth piece the two cuts miss each other's points by about the same amount.
func (t *Test) metKink() bool {
	ahead, _ := t.Gap(t.probe.X, t.probe.F)
	behind, _ := t.probe.Gap(t.X, t.F)
	return t.rise() > t.tolerance.subgradient() && math.Abs(ahead-behind) > (ahead+behind)/overshoot
}

// dropOwnCut leaves out the candidate's own cut at a kink of a function that does not look convex,
// and reports whether it did so now. A Grad from differences mixes the pieces there, into a vector
// that is no subgradient.
func (t *Test) dropOwnCut() bool {
	a := t.aggregate
	if t.Convex || len(a.planes) < 2 || !t.ownCut {
		return false
	}
	a.remove(0)
	t.ownCut = false
	return true
}

// descend makes a line search along the direction of descent, from where the aggregate
// predicts a gain. It reports whether the last probe has a cut.
func (t *Test) descend() bool {
	a := t.aggregate
	// The direction is one of descent as far as a.step. If that gains too little, ε must count for less.
	if span, fall := a.span, a.step()*a.length(a.sum.Slope); 0 < fall && fall < overshoot*t.tolerance.gain() && !a.vanishes() {
		a.setSpan(span * math.Sqrt(overshoot*t.tolerance.gain()/fall))
		a.solve()
		defer a.solve()
		defer a.setSpan(span)
	}
	d := a.descent()
	if dense.Norm(d) == 0 {
		d = t.randomDirection(t.local)
	}
	slope := a.length(a.sum.Slope) + a.sum.Error/a.step()
	step := nearby / t.relative(d)
	if predicted := overshoot * t.tolerance.gain() / slope; predicted > 0 {
		step = min(step, predicted)
	}
	if t.early {
		step = chordShare / t.relative(d) // Only a long way down would overturn the candidate.
	}
	if !t.Convex {
		// At a steep kink it must stay near enough for the slopes of the other variables to hold.
		step = max(step, min(clearance, t.tolerance.subgradient()/dense.AbsDot(t.G, t.local))/t.relative(d))
	}
	return t.lineSearch(d, step, t.longestStep(d, a.radii), t.tolerance.gain()) != outside && t.probe.Finite()
}

// collect starts the aggregate from the candidate's own cut and the planes.
func (t *Test) collect(planes []oracle.Plane) {
	planes = slices.Concat([]oracle.Plane{t.cut(t.Sample)}, planes, t.linearisedConstraints(t.Sample))
	t.ownCut = true
	t.widths = slices.Repeat([]float64{math.Inf(1)}, len(t.X))
	for _, p := range planes {
		t.narrow(p)
	}
	span := t.errorAllowed() / t.tolerance.subgradient()
	t.aggregate = newAggregate(t.Sample, t.problem.Region, t.radii(), t.tolerance.gain(), span, max(t.Room, len(planes)+1))
	for _, p := range planes {
		t.aggregate.add(p, -1)
	}
}

// collectNearby starts the aggregate without the search's cuts. One probe in a random
// direction shows how large each coordinate's slope is near the candidate.
func (t *Test) collectNearby() {
	if t.probeNearby(t.randomDirection(t.local)) && t.probe.Finite() {
		t.tolerance.observe(dense.AbsDot(t.probe.G, travelled(t.problem.Start.X, t.X)))
		t.collect(append(t.linearisedConstraints(t.probe), t.cut(t.probe)))
	} else {
		t.collect(nil)
	}
}

// addCut adds the cut of an evaluated point, and reports whether that changed the radii.
func (t *Test) addCut(p *oracle.Sample) (rescaled bool) {
	planes := append(t.linearisedConstraints(p), t.cut(p))
	for _, plane := range planes {
		t.narrow(plane)
	}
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

// cut returns the cut of an evaluated point y. Its error is α = |f(x) − f(y) − g·(x − y)|, plus rounding.
func (t *Test) cut(p *oracle.Sample) oracle.Plane {
	err, rounding := p.Gap(t.X, t.F)
	return oracle.Plane{
		Slope: slices.Clone(p.G), Primal: slices.Clone(t.problem.Primal(p)),
		Error: math.Abs(err) + rounding + dense.Spanned*p.Sway(),
	}
}

// narrow lowers each width wⱼ to (10η + α)/|gⱼ|, the move at which the plane shows a rise. A
// nonlinear constraint counts with its weight in the penalty.
func (t *Test) narrow(p oracle.Plane) {
	rise := cancellation*t.tolerance.subgradient() + p.Error
	if p.Sign != 0 {
		rise = cancellation*t.tolerance.subgradient()/t.penalty[p.Constraint] + p.Error
	} else if p.Barrier {
		return
	}
	for j, g := range p.Slope {
		if math.Abs(g)*t.widths[j] > rise {
			t.widths[j] = rise / math.Abs(g)
			if large := t.tolerance.large(); large > 0 {
				t.local[j] = max(math.Abs(t.X[j]), min(max(t.scale[j], min(t.widths[j], t.reach/reach)), t.widths[j]*max(1, large/rise)))
			}
		}
	}
}

// radii returns rⱼ = max(sⱼ, wⱼ). So a slope that no cut opposes fails the test, however
// gentle it is. A variable without a slope in any cut has rⱼ = sⱼ.
func (t *Test) radii() []float64 {
	radii := slices.Clone(t.scale)
	for j, width := range t.widths {
		if !math.IsInf(width, 1) {
			radii[j] = dense.Clamp(width, min(radii[j], max(math.Abs(t.X[j]), resolution*width)), farthest*radii[j])
		}
	}
	return radii
}

// contradictsCuts reports whether the last probe shows that f is not convex: it is below a
// cut of the aggregate, or its own cut is above the candidate.
func (t *Test) contradictsCuts() bool {
	d := floats.SubTo(make([]float64, len(t.X)), t.probe.X, t.X)
	below := slices.ContainsFunc(t.aggregate.planes, func(p oracle.Plane) bool {
		return !p.Barrier && t.exceedsRounding(t.F-p.Error+floats.Dot(p.Slope, d)-t.probe.F, p.Slope)
	})
	return t.contradict(t.Sample, t.probe) || below
}
