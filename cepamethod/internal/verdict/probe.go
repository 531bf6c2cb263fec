package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

const (
	// first is the longest that a probe starts, relative to the sizes.
	first = 1e-3
	// growth is the factor by which it grows while the value stays the same or falls.
	growth = 10
	// farthest is where a probe that has changed nothing ends, relative to the sizes.
	farthest = 1e18
)

// relative returns the largest move of a variable in d, over its size.
func (h *hearing) relative(d []float64) (most float64) {
	for j, move := range d {
		most = max(most, math.Abs(move)/h.Sizes.Of(j, h.Centre.X[j]))
	}
	return most
}

// scatter sets d to a random move of each variable by about its size. One on a bound moves inward.
func (h *hearing) scatter(d []float64) {
	for j, c := range h.Centre.X {
		d[j] = h.Sizes.Of(j, c) * math.Copysign(0.5+h.random.Float64()/2, h.random.Float64()-0.5)
		if lower, upper := h.Region.Bounds(j); c == lower && d[j] < 0 || c == upper && d[j] > 0 {
			d[j] = -d[j]
		}
	}
}

// value evaluates the probe once it is in the region, and reports whether it is allowed.
func (h *hearing) value() bool {
	return dense.Finite(h.probe.X...) && h.Region.Project(h.probe.X) && h.Source.Value(h.probe)
}

// follow probes along d from the relative distance on, for as long as the value
// does not rise. Beyond the leash it goes only while the value falls, or with
// variables that have never changed it. It leaves the last probe evaluated, and
// reports whether that is allowed.
func (h *hearing) follow(d []float64, distance float64) (allowed bool) {
	centre, probe, leash := h.Centre, h.probe, h.Sizes.Leash(h.Centre.X)
	end := leash / floats.Norm(d, math.Inf(1))
	falling, last := false, 0.0
	h.level = nil
	lowest, previous, next := centre.Clone(), slices.Clone(centre.X), make([]float64, len(d))
	for distance = min(distance, end); distance < farthest; distance *= growth {
		if end < distance && distance < growth*end {
			distance = end
		}
		at := distance
		if short := h.approach(d, previous); !h.brief && short < distance && short > last {
			at, distance = short, distance/growth
		}
		last = at
		floats.AddScaledTo(next, centre.X, at, d)
		if !dense.Finite(next...) || !h.Region.Project(next) || allowed && (floats.Same(next, previous) || distance > end && !falling && !h.free(next)) {
			break
		}
		copy(probe.X, next)
		copy(previous, next)
		allowed = h.Source.Value(probe)
		h.Oracle.Iterate()
		h.listen()
		rounding := dense.Spanned * math.Abs(dense.AbsDot(centre.G, next)-dense.AbsDot(centre.G, centre.X))
		if !allowed || probe.F > lowest.F+max(h.Gain, h.ripple)+rounding {
			break
		}
		if falling = probe.F < lowest.F-rounding-centre.Doubt(); probe.F < lowest.F-rounding {
			lowest.Set(probe)
		}
		h.level = append(h.level[:0], next...)
		falling = falling && lowest.F >= centre.F-h.Gain
	}
	if lowest.F < centre.F-max(h.Gain, h.Enough) {
		h.finding.Verdict, h.finding.Point, h.finding.Step = Lower, lowest, floats.SubTo(next, lowest.X, centre.X)
	}
	return allowed
}

// listen raises the gain above a small change of value that the slopes at both ends of
// the probe deny. That is rounding of terms that the objective hides.
func (h *hearing) listen() {
	ahead, _ := h.Centre.Gap(h.probe.X, h.probe.F)
	behind, _ := h.probe.Gap(h.Centre.X, h.Centre.F)
	if denied := margin * min(math.Abs(ahead), math.Abs(behind)); h.Source.Quality().Cheap && ahead*behind < 0 && margin*denied < h.Slack {
		h.Gain = max(h.Gain, denied)
	}
}

// free reports whether a probe may go on to x, beyond the leash. Only variables that have
// never changed the value may, and not if Grad says that they do not lead down while
// it has something to say of the others.
func (h *hearing) free(x []float64) bool {
	centre, leash := h.Centre.X, h.Sizes.Leash(h.Centre.X)
	idle, along := true, 0.0
	for j, c := range centre {
		dormant := h.Sizes.Dormant(j, leash, h.Gain)
		if idle = idle && dormant; math.Abs(x[j]-c) > leash {
			if along += h.probe.G[j] * (x[j] - c); !dormant {
				return false
			}
		}
	}
	return !h.Source.Quality().Cheap || idle && along == 0 || along < 0
}

// approach returns the distance along d at which the first variable to reach 0 from far
// has fallen by a factor since the previous probe. A rate or a width that has run off comes
// back by factors, and a leap would miss it.
func (h *hearing) approach(d, previous []float64) float64 {
	distance, zero := math.Inf(1), math.Inf(1)
	for j, c := range h.Centre.X {
		if c*d[j] < 0 && -c/d[j] < zero && math.Abs(c)*margin > h.Sizes.Of(j, c) {
			if distance, zero = math.Inf(1), -c/d[j]; previous[j]/c > first {
				distance = (previous[j]/math.Sqrt(growth) - c) / d[j]
			}
		}
	}
	return distance
}
