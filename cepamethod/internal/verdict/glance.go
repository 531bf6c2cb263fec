package verdict

import "math"

// Bound returns the most that the cuts let a convex objective fall within the sizes. It
// takes no call, and is no verdict: the sizes may be too small.
func (j Judge) Bound(c Case) float64 {
	h := j.open(c)
	h.gather(c.Cuts.Planes(math.Inf(1)))
	h.evidence.flatten(1)
	return h.evidence.bound()
}

// Glance is Examine for an objective with exact slopes that is expected to be convex. Unless
// it is found not to be, variables that have lost their slope are left alone. On the flat
// faces of a polyhedral minimum there are many, and they cost more calls than the search.
func (j Judge) Glance(c Case) Finding {
	h := j.open(c)
	if c.Bent || c.Cuts.Concave() || !c.Vetted && h.chordsBend() {
		return j.Examine(c)
	}
	h.brief, h.finding.Step = true, make([]float64, len(c.Centre.X))
	h.gather(c.Cuts.Planes(math.Inf(1)))
	if h.surround(); h.finding.Verdict != Lower && !c.Vetted {
		h.bend(1)
	}
	if silent, _ := h.idle(); h.finding.Verdict != Lower {
		h.wake(silent)
	}
	h.finding.Gain, h.finding.Sizes = h.Gain, h.radii()
	return h.finding
}
