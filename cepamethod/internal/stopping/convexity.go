package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// Every distant cut is checked if the aggregate has at most fewCuts. Otherwise so many chords
	// are: a search that false cuts have stopped has some among the farthest.
	fewCuts, chords = 7, 2
	// chordShare is how far along a chord its probe lies.
	chordShare = 0.1
)

// hasKink reports whether f does not fall along −w²∘g, where g alone predicts a decrease of 4ε₀. If it
// does, f is smooth at the candidate, and the cuts that make a kink there are false.
func (t *stationarity) hasKink() bool {
	if t.Verified {
		return true
	}
	d := make([]float64, len(t.X))
	for j, g := range t.G {
		if width := min(t.widths[j], t.local[j]); g != 0 {
			d[j] = -width * (width * g)
		}
	}
	if step := min(overshoot*t.tolerance.value()/-floats.Dot(d, t.G), nearby/t.relative(d)); step > 0 && dense.Finite(step) {
		t.evaluate(d, step)
	}
	return !t.foundLower()
}

// convexOnChords evaluates a point toward each of the farthest cuts that make a kink at the
// candidate, and reports whether f is convex there. If it is not, a distant cut may pass
// through f(x) and hold the search in place. The chords begin at the base, which is x or
// another point with its value.
func (t *stationarity) convexOnChords(base []float64) bool {
	if t.Verified {
		return true
	}
	t.aggregate.solve()
	checked := [][]float64{t.G}
	for p := range t.cuts.Samples(t.errorAllowed() * spacing) {
		d := floats.SubTo(make([]float64, len(t.X)), p.X, t.X)
		tooNear, unused := t.relative(d) < nearby*chordShare, !t.Limited && !t.aggregate.uses(p.G)
		if tooNear || unused || slices.ContainsFunc(checked, func(g []float64) bool { return parallel(p.G, g) }) {
			continue
		}
		side := t.sideStep(p.G)
		floats.AddScaled(d, t.relative(d), side)
		floats.AddScaled(d, 1/chordShare, floats.SubTo(side, base, t.X))
		if !t.evaluate(d, chordShare) || !t.probe.Finite() || t.contradict(p, t.probe) || t.contradictsCuts() {
			return false
		}
		if checked = append(checked, slices.Clone(p.G)); len(checked) > chords && (t.Limited || t.aggregate.used() > fewCuts) {
			break
		}
	}
	return true
}

// sideStep returns a small move to the side on which the cut with the subgradient g is above the
// candidate's. A product of variables may be linear on the chord itself. Each variable moves by
// up to its width, so that f shows the move whatever its units.
func (t *stationarity) sideStep(g []float64) []float64 {
	d := floats.SubTo(make([]float64, len(g)), g, t.G)
	for j, width := range t.widths {
		lower, upper := t.problem.Region.Bounds(j)
		leavesBox := d[j] < 0 && t.X[j] == lower || d[j] > 0 && t.X[j] == upper
		if d[j] == 0 || math.IsInf(width, 1) || leavesBox {
			d[j] = 0
			continue
		}
		d[j] = math.Copysign(min(max(nearby*t.local[j], width), t.reach), d[j]) * dense.Uneven(j)
	}
	return d
}

// parallel reports whether two subgradients are about the same, so that their cuts make no kink.
func parallel(g, other []float64) bool {
	for j, own := range other {
		if math.Abs(g[j]-own) > nearby*chordShare*math.Abs(own) {
			return false
		}
	}
	return true
}

// contradict reports whether the cut of either point is above f at the other.
func (t *stationarity) contradict(p, q *oracle.Sample) bool {
	errorAtQ, first := p.LinearisationError(q.X, q.F)
	errorAtP, second := q.LinearisationError(p.X, p.F)
	rounding := oracle.NoiseMargin*(first+second) + p.ErrorBound() + q.ErrorBound()
	return t.exceedsRounding(-errorAtQ-rounding, p.G) || t.exceedsRounding(-errorAtP-rounding, q.G)
}

// exceedsRounding reports whether a cut with the subgradient g, which is above f by the excess,
// contradicts convexity. The excess must be more than δ, and more than the rounding of terms as
// large as g gives over the scale, which f may hold though its value does not show them.
func (t *stationarity) exceedsRounding(excess float64, g []float64) bool {
	const relativeError = oracle.NoiseMargin * dense.Spanned
	exceeds := excess > t.tolerance.decrease()+relativeError*dense.AbsDot(g, t.local)
	t.nonconvex = t.nonconvex || exceeds && excess > relativeError*dense.AbsDot(g, t.scale)
	return exceeds
}

// contradictsCuts reports whether the last probe shows that f is not convex: it is below a
// cut of the aggregate, or its own cut is above the candidate.
func (t *stationarity) contradictsCuts() bool {
	d := floats.SubTo(make([]float64, len(t.X)), t.probe.X, t.X)
	below := slices.ContainsFunc(t.aggregate.planes, func(p oracle.Plane) bool {
		return !p.IsConstraint && t.exceedsRounding(t.F-p.Error+floats.Dot(p.Subgradient, d)-t.probe.F, p.Subgradient)
	})
	return t.contradict(t.Sample, t.probe) || below
}
