package stopping

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// cutRoundings is how many roundings ε may hold, beside the margin that each cut carries for its own.
	cutRoundings = 48
	// overshoot is the predicted decrease of a probe, in multiples of δ: enough to be measured.
	overshoot = 4
	// clearance is the least distance of a probe from a kink of a function that does not look
	// convex, relative to the scale: well beyond the steps of a Grad from differences.
	clearance = 1e-6
	// progress is the share by which a probe must shrink the aggregate for another to follow.
	progress = 1e-3
	// extraProbes is how many probes there may be besides two for each cut that fits.
	extraProbes = 4
)

// stationarity is the test by an aggregate of exact subgradients.
type stationarity struct {
	*prober
	cuts       Cuts
	aggregate  *aggregate // nil until it is needed
	widths     []float64  // w, by variable
	ownCut     bool       // the first plane of the aggregate is the candidate's own
	nonconvex  bool       // a probe has contradicted convexity by more than any rounding
	stationary bool       // the aggregate is small, and nothing is lower along its direction of descent
	// degenerate says that the gradient of an active constraint is 100 times as large at a probe as at x. It
	// then all but vanishes at x, and the linearisation does not describe the feasible set.
	degenerate bool
}

// holds reports whether the candidate passes.
func (t *stationarity) holds() bool {
	if t.Modelled {
		t.collect(t.cuts.Planes())
		t.fitLocalScale()
	} else if t.Convex = t.Convex && t.trustCuts(); !t.Convex {
		t.collectNearby()
	}
	t.stationary = t.shrinkAggregate(2*t.Room+extraProbes, extraProbes)
	return t.stationary && !t.degenerate && t.risesElsewhere()
}

// holdsEarly is holds with few probes, for a convex f.
func (t *stationarity) holdsEarly() bool {
	return t.trustCuts() && t.shrinkAggregate(extraProbes, 0) && t.Convex && t.risesElsewhere()
}

// trustCuts starts the aggregate from the search's cuts, and reports whether f is convex toward them.
func (t *stationarity) trustCuts() bool {
	t.collect(t.cuts.Planes())
	t.fitLocalScale()
	return t.ownCutSuffices() || t.hasKink() && t.convexOnChords(t.X)
}

// ownCutSuffices reports whether the aggregate is small even with g in place of Σλᵢgᵢ, as at
// a smooth minimum. No distant cut then holds the candidate in place.
func (t *stationarity) ownCutSuffices() bool {
	a := t.aggregate
	a.solve()
	own := floats.AddTo(make([]float64, len(t.G)), a.sum.Subgradient, t.G)
	for i, p := range a.planes {
		if !p.IsConstraint {
			floats.AddScaled(own, -a.weights[i], p.Subgradient)
		}
	}
	return t.small() && a.length(own) <= t.tolerance.subgradient()
}

// small reports whether ε and ‖r∘ĝ‖ are within their tolerances.
func (t *stationarity) small() bool {
	norm := t.aggregate.norm()
	if t.aggregate.sum.Error > t.ownErrorAllowed() {
		norm *= digit // Under the user's Tolerance the cuts come from afar, and x may be far from a minimiser.
	}
	return t.aggregate.sum.Error+t.curvatureError() <= t.errorAllowed() && norm <= t.tolerance.subgradient()
}

// errorAllowed returns the tolerance on ε. It is the only one that the user's Tolerance loosens.
func (t *stationarity) errorAllowed() float64 { return max(t.tolerance.wanted, t.ownErrorAllowed()) }

// ownErrorAllowed is the same without the user's Tolerance.
func (t *stationarity) ownErrorAllowed() float64 {
	return t.tolerance.value() + (oracle.NoiseMargin+cutRoundings)*t.tolerance.rounding
}

// tight reports whether ε is within a few δ, far below its tolerance. Where primal vectors are
// averaged, ĝ is the violation of their mean, and must be far below its own too.
func (t *stationarity) tight() bool {
	a := t.aggregate
	return a.sum.Error <= t.errorAllowed()-t.tolerance.relative()+overshoot*t.tolerance.decrease() &&
		(a.sum.Primal == nil || a.norm() <= t.tolerance.value()/digit)
}

// shrinkAggregate adds the cuts of so many probes at most, each along the direction of descent, until
// the aggregate is small and such a probe has found nothing lower. It reports whether that came
// about. Once it is small, a few spare probes may go to a closer bound.
func (t *stationarity) shrinkAggregate(probes, spare int) bool {
	for last := math.Inf(1); probes > 0 && !t.foundLower(); probes-- {
		a := t.aggregate
		a.solve()
		t.setPenalty(a.cut.Multipliers)
		passed := t.small()
		done := passed && (spare == 0 || t.tight())
		if done && a.vanishes() {
			return true
		}
		if !passed && a.distance() > (1-progress)*last {
			return false
		}
		if last = a.distance(); !t.descend() {
			return passed
		}
		if t.Convex && t.contradictsCuts() {
			t.Convex, last = false, math.Inf(1)
			t.collectNearby()
			continue
		}
		if done && (spare == 0 || !t.crossedKink()) {
			return true
		}
		if passed {
			spare--
		}
		if dropped := t.dropOwnCut(); t.addCut(t.probe) || dropped {
			last = math.Inf(1)
		}
	}
	return false
}

// crossedKink reports whether the last probe, along a kink, rose by more than the tolerance at once. It
// has then met another, and says nothing of the way along both. A model's cuts hold all its kinks.
func (t *stationarity) crossedKink() bool {
	return !t.Modelled && t.aggregate.used() > 1 && t.rise() > t.tolerance.value()
}

// descend makes a line search along the direction of descent, from where the aggregate
// predicts a decrease of a few δ. It reports whether the last probe has a cut.
func (t *stationarity) descend() bool {
	a := t.aggregate
	defer a.solve()
	defer a.setSpan(a.span)
	// An aggregate that needs cuts from afar says nothing of what is missing nearby: ε must count for more.
	for a.sum.Error > t.errorAllowed() && a.span > dense.Spanned {
		a.setSpan(a.span / growth)
		a.solve()
	}
	// The direction is one of descent as far as a.step. If f falls too little by then, ε must count for less.
	if predicted := a.step() * a.length(a.sum.Subgradient); 0 < predicted && predicted < overshoot*t.tolerance.decrease() && !a.vanishes() {
		a.setSpan(a.span * math.Sqrt(overshoot*t.tolerance.decrease()/predicted))
		a.solve()
	}
	d := a.descent()
	if dense.Norm(d) == 0 {
		d = t.randomDirection(t.local)
	}
	rate := a.length(a.sum.Subgradient) + a.sum.Error/a.step()
	step := nearby / t.relative(d)
	if predicted := overshoot * t.tolerance.decrease() / rate; predicted > 0 {
		step = min(step, predicted)
	}
	if t.early {
		step = chordShare / t.relative(d) // Only a long way down would reject the candidate.
	}
	if !t.Convex {
		// At a steep kink it must stay near enough for the derivatives in the other variables to hold.
		step = max(step, min(clearance, t.tolerance.subgradient()/dense.AbsDot(t.G, t.local))/t.relative(d))
	}
	// f may be the small difference of terms as large as the scale gives, whose rounding is no rise.
	enough := t.tolerance.decrease() + roundings*dense.Eps*dense.AbsDot(t.G, t.scale)
	return t.lineSearch(d, step, t.longestStep(d, a.radii), enough) != outside && t.probe.Finite()
}
