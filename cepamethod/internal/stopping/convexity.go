package stopping

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// chords is how many distant cuts are checked. A search that a false cut has stopped
	// has it among the farthest.
	chords = 2
	// chordShare is how far along a chord its probe lies.
	chordShare = 0.1
)

// convexOnChords evaluates a point toward each of the farthest cuts that make a kink at the
// candidate, and reports whether f is convex there. If it is not, a distant cut may pass
// through f(x) and hold the search in place.
func (t *Test) convexOnChords() bool {
	checked := 0
	for p := range t.Cuts.Samples(t.tolerance.value()) {
		d := floats.SubTo(make([]float64, len(t.X)), p.X, t.X)
		if t.relative(d) < nearby*chordShare || t.parallel(p.G) {
			continue
		}
		// A product of variables may be linear on the chord itself. So the probe leans
		// to the side on which the distant cut is the higher.
		lean := floats.SubTo(make([]float64, len(d)), p.G, t.G)
		floats.Mul(lean, t.scale)
		floats.Mul(lean, t.scale)
		floats.AddScaled(d, nearby*t.relative(d)/t.relative(lean), lean)
		if !t.evaluate(d, chordShare) || !t.probe.Finite() || t.contradict(p, t.probe) || t.contradict(t.Sample, t.probe) {
			return false
		}
		if checked++; checked == chords {
			break
		}
	}
	return true
}

// parallel reports whether g is the candidate's own subgradient, so that its cut makes no kink.
func (t *Test) parallel(g []float64) bool {
	for j, own := range t.G {
		if math.Abs(g[j]-own) > nearby*chordShare*math.Abs(own) {
			return false
		}
	}
	return true
}

// contradict reports whether the cut of either point is above f at the other.
func (t *Test) contradict(p, q *oracle.Sample) bool {
	ahead, first := p.Gap(q.X, q.F)
	behind, second := q.Gap(p.X, p.F)
	rounding := oracle.NoiseMargin*(first+second) + p.Doubt() + q.Doubt()
	return t.exceedsRounding(-ahead-rounding, p.G) || t.exceedsRounding(-behind-rounding, q.G)
}

// exceedsRounding reports whether a cut with the subgradient g, which is above f by the excess,
// contradicts convexity. The excess must be a gain, and more than the rounding of terms as
// large as g gives over the scale, which f may hold though its value does not show them.
func (t *Test) exceedsRounding(excess float64, g []float64) bool {
	exceeds := excess > t.tolerance.gain()+oracle.NoiseMargin*dense.Spanned*dense.AbsDot(g, t.scale)
	t.nonconvex = t.nonconvex || exceeds
	return exceeds
}
