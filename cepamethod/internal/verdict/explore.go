package verdict

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/units"
)

const (
	// mostGroups bounds the groups of idle variables that are probed, and so the calls.
	mostGroups = 16
	// bendProbes is how many conjugate directions are tried for a saddle. One that curves
	// down about as much as the others curve up shows by then.
	bendProbes = 3
)

// explore looks where the cuts say nothing: along the variables that have next to no
// slope anywhere near, and across the subspace to which a symmetry may have kept the
// search. A maximum, a saddle or a plateau shows there.
func (h *hearing) explore() {
	if h.bend(bendProbes); h.finding.Verdict == Lower {
		return
	}
	silent, faded := h.idle()
	if len(faded) > 0 && len(faded) <= mostGroups {
		// The cuts may only have failed to move them.
		d := make([]float64, len(h.widths))
		if h.scatter(d); h.follow(d, first) && h.finding.Verdict != Lower && h.Source.Survey(h.Centre, h.probe, math.Inf(1)) {
			h.narrow(h.plane(h.probe))
		}
		_, faded = h.idle()
		for _, j := range faded {
			h.wake([]int{j})
		}
		if len(faded) == len(d) {
			h.cross()
		}
	}
	h.wake(silent)
}

// cross probes along each variable from a plateau, past the rises that are small beside the value.
func (h *hearing) cross() {
	d := make([]float64, len(h.widths))
	h.ripple = math.Abs(h.Centre.F) / growth
	for k := 0; k < 2*len(d) && h.finding.Verdict != Lower; k++ {
		clear(d)
		d[k/2] = math.Abs(h.Centre.X[k/2]) * float64(1-k%2*2)
		if d[k/2] != 0 {
			h.follow(d, first)
		}
	}
	h.ripple = 0
}

// idle returns the variables that have never had a slope, and those that have lost it.
func (h *hearing) idle() (silent, faded []int) {
	leash := h.Sizes.Leash(h.Centre.X)
	for j, width := range h.widths {
		switch lower, upper := h.Region.Bounds(j); {
		case lower == upper:
		case math.IsInf(width, 1) && h.Sizes.Dormant(j, leash, h.Gain):
			silent = append(silent, j)
		case width > units.Chance*h.Sizes.Of(j, h.Centre.X[j]):
			faded = append(faded, j)
		}
	}
	return silent, faded
}

// wake moves groups of idle variables both ways. Where a group raises the value, its
// halves are tried, since one variable may hide another.
func (h *hearing) wake(idle []int) {
	d, all := make([]float64, len(h.widths)), make([]float64, len(h.widths))
	groups := [][]int{idle}
	if len(idle) > 1 {
		groups = [][]int{idle, idle, idle, idle} // A product of variables falls in only some of their signs.
	}
	for tried := 0; len(idle) > 0 && tried < min(len(groups), mostGroups) && h.finding.Verdict != Lower; tried++ {
		group := groups[tried]
		clear(d)
		h.scatter(all)
		for _, j := range group {
			if d[j] = all[j]; tried == 0 {
				d[j] = math.Abs(d[j])
			}
		}
		rose := h.rises(d)
		floats.Scale(-1, d)
		if rose = h.rises(d) || rose; !rose && tried == 0 {
			return
		}
		if half := len(group) / 2; rose && half > 0 && (tried == 0 || len(group) < len(idle)) {
			groups = append(groups, group[:half], group[half:])
		}
	}
}

// rises follows d, and reports whether the value rose. If it did at once, and the
// variables are at 0, they may be far smaller than their sizes say, and it starts nearer.
func (h *hearing) rises(d []float64) (rose bool) {
	for distance := first; h.finding.Verdict != Lower; distance *= first {
		if h.follow(d, distance) && h.probe.F <= h.Centre.F+h.Gain {
			break
		}
		went := h.Sizes.Distance(h.Centre.X, h.probe.X)
		if h.brief && h.level != nil {
			break // No variable was hiding another until then.
		}
		if rise := h.probe.F - h.Centre.F; went*growth*margin > 1 && rise < growth*growth*h.Gain && !h.Source.Quality().Cheap && h.Slack > units.Chance*rise {
			// Differences for the present sizes cannot have seen so gentle a slope.
			h.unseen = true
			for j, x := range h.probe.X {
				h.finding.Step[j] = max(h.finding.Step[j], math.Abs(x-h.Centre.X[j])*h.Slack/rise)
			}
		}
		if rose = true; went > 2*distance || distance*farthest < 1 || dense.AbsDot(d, h.Centre.X) > 0 {
			break
		}
	}
	return rose
}

// bend takes at most so many conjugate directions in the unexplored subspace, which soon find one
// along which the objective curves down if there is any.
func (h *hearing) bend(most int) {
	unexplored := h.Cuts.Unexplored()
	if unexplored == nil {
		return
	}
	centre, n := h.Centre, len(h.widths)
	var rest, d, change, sizes []float64
	dense.Carve(n, &rest, &d, &change, &sizes)
	for j, c := range centre.X {
		if lower, upper := h.Region.Bounds(j); lower < c && c < upper || centre.G[j] == 0 {
			sizes[j] = h.Sizes.Of(j, c)
		}
	}
	square := func(v []float64) (sum float64) {
		for j, size := range sizes {
			if size == 0 {
				v[j] = 0
			} else {
				sum += v[j] / size * v[j] / size
			}
		}
		return sum
	}
	h.scatter(rest)
	least := square(rest) * first * first
	unexplored(rest)
	copy(d, rest)
	for probes := 1; square(rest) > least && square(d) > 0; probes++ {
		floats.ScaleTo(change, 1/h.relative(d), d)
		if !h.follow(change, first) || h.finding.Verdict == Lower || probes == most {
			return
		}
		// The parts of a constraint or a kink in the direction leave no curvature to see.
		distance := h.Sizes.Distance(centre.X, h.probe.X) / h.relative(d)
		if distance < first/2/h.relative(d) || !h.Source.Survey(centre, h.probe, math.Inf(1)) {
			return
		}
		floats.SubTo(change, h.probe.G, centre.G)
		before, curvature := square(rest), floats.Dot(change, d)
		if !(curvature > 0) || h.contradicts(centre, h.probe) {
			return
		}
		floats.Mul(change, sizes)
		floats.Mul(change, sizes)
		unexplored(change)
		floats.AddScaled(rest, -before/curvature, change)
		floats.AddScaledTo(d, rest, square(rest)/before, d)
	}
}
