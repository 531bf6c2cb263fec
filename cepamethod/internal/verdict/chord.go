package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// chords is how many distant cuts are tested for convexity.
const chords = 2

// chordsBend evaluates points toward the farthest cuts that hold the centre in
// place, and reports whether the objective is not convex on the way.
func (h *hearing) chordsBend() bool {
	anchors := h.anchors(growth * h.Gain)
	if len(anchors) == 0 {
		anchors = h.anchors(h.Slack) // Looser cuts can still acquit.
	}
	for _, anchor := range anchors {
		floats.SubTo(h.probe.X, anchor.X, h.Centre.X)
		floats.AddScaledTo(h.probe.X, h.Centre.X, 1.0/growth, h.probe.X)
		if h.lean(anchor); !h.value() || !h.Source.Survey(h.Centre, h.probe, h.Slack) {
			return true
		}
		if bends := h.contradicts(anchor, h.probe); h.contradicts(h.Centre, h.probe) || bends {
			h.refuted = anchor.G
			return true
		}
	}
	return false
}

// anchors returns the farthest cuts within the error that make a kink with the centre's.
func (h *hearing) anchors(err float64) (found []*oracle.Sample) {
	for anchor := range h.Cuts.Anchors(err) {
		if h.parallel(anchor) {
			continue
		}
		if h.Sizes.Distance(h.Centre.X, anchor.X) < local {
			break
		}
		if found = append(found, anchor.Clone()); len(found) == chords {
			break
		}
	}
	return found
}

// nearby returns the cuts that count if the objective is not convex. Where the sizes are far
// too large, the model takes a distant cut for a near one, so the refuted cut is left out.
func (h *hearing) nearby() []oracle.Plane {
	return slices.DeleteFunc(h.Cuts.Planes(local), func(p oracle.Plane) bool { return slices.Equal(p.Slope, h.refuted) })
}

// parallel reports whether the anchor's slope is the centre's, so that its cut makes no kink.
func (h *hearing) parallel(anchor *oracle.Sample) bool {
	for j, g := range h.Centre.G {
		if math.Abs(anchor.G[j]-g) > local*math.Abs(g) {
			return false
		}
	}
	return true
}

// lean moves the probe a little off the chord, to the side on which the anchor's cut is
// the higher. A product of variables may be straight on the chord, and so pass for a kink.
// Each variable moves far enough for the values to show it, however small its size.
func (h *hearing) lean(anchor *oracle.Sample) {
	d := floats.SubTo(make([]float64, len(anchor.G)), anchor.G, h.Centre.G)
	for j, x := range h.Centre.X {
		if lower, upper := h.Region.Bounds(j); d[j] < 0 && h.probe.X[j] <= lower || d[j] > 0 && h.probe.X[j] >= upper {
			d[j] = 0
		}
		d[j] *= h.Sizes.Of(j, x) * h.Sizes.Of(j, x)
	}
	length := h.relative(d)
	if length == 0 || !dense.Finite(length) {
		return
	}
	floats.Scale(first*h.Sizes.Distance(h.Centre.X, h.probe.X)/length, d)
	leash := h.Sizes.Leash(h.Centre.X)
	for j, move := range d {
		if move != 0 {
			least := min(h.Sizes.Move(j, growth*margin*h.Gain), first*leash)
			h.probe.X[j] += math.Copysign(max(math.Abs(move), least), move)
		}
	}
}
