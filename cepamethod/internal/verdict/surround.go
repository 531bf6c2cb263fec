package verdict

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

// closeProbes is how many probes are spent on a closer bound before the slack will do.
const closeProbes = 4

// surround probes down the flattest mean of the cuts, and adds what it finds, until
// that mean bounds the decrease. Probes go farther while they show nothing new.
func (h *hearing) surround() {
	e := h.evidence
	reach, last := 0.0, math.Inf(1)
	for probes := 0; h.hopeful(probes) && !h.Oracle.Stopped(); probes++ {
		e.flatten(1)
		bound, norm := e.bound(), math.Hypot(e.mean.Error, e.length(e.mean.Slope))
		h.finding.Variable, h.finding.Minorant = e.worst(), e.minorant()
		switch {
		case bound <= h.allowed(probes) && e.cancelled():
			h.acquit(bound)
			return
		case norm < (1-1.0/growth)*last:
			reach = 0
		case math.Abs(norm-last) < first*last:
			if reach, probes = max(reach*growth, local), max(probes, closeProbes); reach > 1 {
				// Differences may miss a piece that is on top only in a sliver.
				if !h.Source.Quality().Cheap && bound <= min(h.Ceiling, growth*h.Slack) {
					h.acquit(bound)
				}
				return
			}
		}
		if last = norm; h.Vetted && bound <= h.Enough {
			reach = max(reach, 1.0/growth) // Only the sizes are left to test.
		}
		found := h.descend(reach)
		if h.finding.Verdict == Lower {
			return
		}
		if !h.widen() && bound <= h.allowed(probes+1) {
			if bound <= h.Slack || !h.strays() {
				h.acquit(bound)
			}
			return
		}
		if spread := h.Source.Quality().Spread; found {
			if h.record(); h.Source.Quality().Spread < spread/2 {
				last = math.NaN() // The source went too far to be of use, and will come nearer.
			}
		}
	}
}

// hopeful reports whether another probe is worth its call, after so many. Where the planes
// that fit cannot make a vertex, their mean shrinks with the root of the probes. These go
// on while that would do within one for each variable, and before its steps are too small to tell.
func (h *hearing) hopeful(probes int) bool {
	if h.Enough > 0 {
		return probes < closeProbes // The search has more to give, and at less cost.
	}
	if probes < 2*h.Room+closeProbes {
		return true
	}
	horizon := min(float64(len(h.sizes)), 1/first)
	return float64(probes) < horizon && h.evidence.bound()*math.Sqrt(float64(probes)/horizon) <= h.allowed(probes)
}

// allowed returns the bound that will do after so many probes.
func (h *hearing) allowed(probes int) float64 {
	e, blur := h.evidence, h.Source.Quality().Blur
	if !h.blurred {
		blur = max(blur, e.cut.Blur)
	}
	strict := max(h.Gain, h.Enough) + margin*(h.Centre.Doubt()+dense.Spanned*floats.Dot(e.terms, e.sizes))
	share := min(1, float64(probes)/closeProbes)
	return min(math.Pow(strict, 1-share)*math.Pow(max(strict, h.Slack), share)+margin*blur, max(h.Ceiling, h.Enough))
}

func (h *hearing) acquit(bound float64) {
	h.finding.Verdict, h.finding.Bound = Minimum, bound
	h.finding.Noisy = bound > h.Slack || h.Centre.Jitter > dense.Spanned*h.Centre.Sway()
}

// descend probes down the mean, by at least reach, and as far as it should take to
// overturn the centre. It reports whether the probe has a value that does not.
func (h *hearing) descend(reach float64) bool {
	e := h.evidence
	// A mean that needs cuts from afar says nothing of what is missing nearby.
	for span := 1.0 / growth; e.mean.Error > h.allowed(closeProbes) && span > dense.Spanned; span /= growth {
		e.flatten(span)
	}
	if fall := e.stride() * e.length(e.mean.Slope); fall < margin*h.Gain && !e.cancelled() {
		e.flatten(e.span * math.Sqrt(margin*h.Gain/fall))
	}
	d := floats.MulTo(make([]float64, len(e.radii)), e.direction, e.radii)
	if dense.Norm(d) == 0 || e.cancelled() {
		h.scatter(d)
	}
	relative := h.relative(d)
	distance := margin * h.Gain / e.steepness() * relative
	if !(distance < first) {
		distance = first
	}
	floats.Scale(1/relative, d)
	allowed := h.follow(d, max(distance, reach, dense.Spanned))
	if h.level != nil && h.finding.Verdict != Lower && h.probe.F > h.Centre.F+h.Slack {
		// The probe has overshot the edge of a flat bottom, and its cut would be a poor one.
		copy(h.probe.X, h.level)
		return h.value()
	}
	return allowed
}

// strays probes with only the variables whose slopes do not cancel at all, and reports
// whether that overturns the centre. The others' errors may have spoiled the way down.
func (h *hearing) strays() bool {
	e := h.evidence
	d, cancelling := make([]float64, len(e.radii)), false
	for j, g := range e.mean.Slope {
		if math.Abs(g) > e.terms[j]/2 {
			d[j] = -g * e.radii[j] * e.radii[j]
		} else {
			cancelling = true
		}
	}
	if relative := h.relative(d); cancelling && relative > 0 {
		floats.Scale(1/relative, d)
		h.follow(d, first)
	}
	return h.finding.Verdict == Lower
}

// widen reports whether the probe went beyond the radii before the value rose. They
// are then too small, as across the floor of a steep valley, and it enlarges them.
func (h *hearing) widen() (widened bool) {
	e, leash := h.evidence, h.Sizes.Leash(h.Centre.X)
	moves := floats.SubTo(e.work, h.probe.X, h.Centre.X)
	for j, move := range moves {
		widened = widened || min(math.Abs(move), leash/2) > growth*e.radii[j]
	}
	if widened {
		for j, move := range moves {
			h.sizes[j] = max(h.sizes[j], min(math.Abs(move)*h.Slack/h.Gain*margin, leash))
		}
		e.setRadii(h.radii())
	}
	return widened
}

// record adds the probe's cut to the evidence.
func (h *hearing) record() {
	p := h.probe
	clean := h.Source.Survey(h.Centre, p, h.Slack/margin/margin)
	if h.Oracle.Iterate(); !h.Source.Allowed(p.F) || !dense.Finite(p.G...) {
		return
	}
	cut := h.plane(p)
	h.contradicts(h.Centre, p)
	h.narrow(cut)
	radii := h.radii()
	for j, r := range radii {
		if r < h.evidence.radii[j]/2 {
			h.evidence.setRadii(radii)
			break
		}
	}
	if !clean {
		return
	}
	if h.blurred {
		h.evidence.remove(0)
		h.blurred = false
	}
	h.evidence.add(cut, -1)
}
