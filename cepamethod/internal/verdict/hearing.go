package verdict

import (
	"math"
	"math/rand/v2"
	"slices"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/units"
)

const (
	// local is the distance, relative to the sizes, within which the cuts of a
	// nonconvex objective count.
	local = 1e-4
	// margin is how many times a gain, a noise or a blur must be exceeded to be sure of it.
	margin = 4
)

// hearing is the examination of one case.
type hearing struct {
	Judge
	Case
	evidence *evidence
	widths   []float64 // by variable: the move at which the cuts show a rise
	sizes    []float64 // as the probes have enlarged them
	probe    *oracle.Sample
	level    []float64 // the last point at which the probe had not yet risen, or nil
	refuted  []float64 // the slope of the distant cut that failed its test, or nil
	ripple   float64   // the rise that does not end a probe, if that is more than the gain
	random   *rand.Rand
	blurred  bool // the first plane is the centre's, and only good for a first direction
	brief    bool // the objective is expected to be convex
	unseen   bool // a variable has proved far larger than its size
	finding  Finding
}

// open begins a hearing, with a gain that the values and the slopes can show.
func (j Judge) open(c Case) *hearing {
	quality := j.Source.Quality()
	c.Centre = c.Centre.Clone()
	c.Gain = max(c.Gain, 1/units.Extreme/units.Extreme,
		max(dense.Eps, quality.Grain)*(j.Sizes.Change(c.Centre)+c.Centre.Blur),
		min(local*quality.Blur, local*c.Ceiling, c.Slack))
	if !j.Region.Whole() {
		c.Gain = max(c.Gain, c.Centre.Doubt()) // A point meets the rows only to their rounding.
	}
	c.Slack = max(c.Slack, c.Gain, c.Enough)
	// A fixed seed keeps runs deterministic.
	return &hearing{Judge: j, Case: c, probe: c.Centre.Clone(), random: rand.New(rand.NewPCG(3, 4))}
}

// gather makes the evidence from the centre's own cut and the planes.
func (h *hearing) gather(planes []oracle.Plane) {
	quality, n := h.Source.Quality(), len(h.Centre.X)
	planes, h.blurred = slices.Insert(planes, 0, h.plane(h.Centre)), h.Centre.Blur > quality.Blur
	h.sizes, h.widths = make([]float64, n), slices.Repeat([]float64{math.Inf(1)}, n)
	for j, x := range h.Centre.X {
		if h.sizes[j] = h.Sizes.Of(j, x); quality.Cheap {
			h.sizes[j] = h.Sizes.Most(j, x)
		}
	}
	for i := range planes {
		if p := &planes[i]; !p.Barrier {
			if i > 0 {
				p.Error += quality.Blur
			}
			if i > 0 || !h.blurred {
				h.narrow(*p)
			}
		}
	}
	h.evidence = newEvidence(h.Centre, h.Region, h.sizes, h.radii(), h.Gain, max(h.Room, len(planes)+1))
	for _, p := range planes {
		h.evidence.add(p, -1)
	}
}

// plane returns the cut of a sample.
func (h *hearing) plane(p *oracle.Sample) oracle.Plane {
	err, rounding := p.Gap(h.Centre.X, h.Centre.F)
	return oracle.Plane{
		Slope: slices.Clone(p.G), Primal: slices.Clone(h.Primal(p)), Blur: p.Blur,
		Error: math.Abs(err) + rounding + p.Blur + dense.Spanned*p.Sway(),
	}
}

// narrow takes in what a cut shows of the widths. A variable whose slopes never
// change keeps a width at which it alone exceeds the slack, however small its size.
func (h *hearing) narrow(p oracle.Plane) {
	rise := margin*h.Slack + p.Error
	for j, g := range p.Slope {
		if math.Abs(g)*h.widths[j] > rise {
			h.widths[j] = rise / math.Abs(g)
		}
	}
}

// radii returns how far each variable is taken to be from a minimiser. One near 0 has no
// value to bear its size out, so between kinks its differenced slopes must cancel far better.
func (h *hearing) radii() []float64 {
	radii := slices.Clone(h.sizes)
	for j, width := range h.widths {
		if width < units.Extreme {
			if h.Source.Quality().Grain > 0 && math.Abs(h.Centre.X[j])*units.Chance < max(radii[j], width) {
				width *= growth * growth
			}
			radii[j] = max(radii[j], width)
		}
	}
	return radii
}

// contradicts reports whether the cut of either sample is above the other's value.
func (h *hearing) contradicts(p, q *oracle.Sample) bool {
	ahead, first := p.Gap(q.X, q.F)
	behind, second := q.Gap(p.X, p.F)
	excess := -min(ahead, behind) - h.Gain
	if h.Source.Quality().Exact && excess > h.Sizes.Hidden(p)+h.Sizes.Hidden(q) {
		h.finding.Nonconvex = true
	}
	return excess > oracle.NoiseMargin*(first+second)+p.Doubt()+q.Doubt()
}
