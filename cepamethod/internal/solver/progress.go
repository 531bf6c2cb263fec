package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

const (
	// precision is the predicted decrease, relative to the magnitude, at which the
	// search ends. The true gap is seldom more than a hundred times that.
	precision = 1e-10
	// vanished is the share of the variation below which a value is taken for a
	// minimum of 0, which no relative test would ever reach.
	vanished = 1e-12
	// roundingMargin is how many roundings of the value a decrease must exceed.
	roundingMargin = 2
	// notable is how many tolerances make a gain worth going on for.
	notable = 10
	// negligible is that gain in a limited model, relative to the magnitude. Such a
	// model converges too slowly in the end to be held to the tolerance.
	negligible = 1e-7
	// patiencePerCoordinate and leastPatience give the calls that may pass without
	// one. A vertex needs about one a coordinate.
	patiencePerCoordinate, leastPatience = 5, 100
	// plateau is the predicted decrease, relative to the value, at which it has levelled off.
	plateau = 1e-3
)

// progress measures the decrease, to tell when there is no more to be had.
type progress struct {
	initial       float64 // the value at the start
	firstExtent   float64
	firstDecrease float64 // what the first step was expected to gain

	nearby    float64 // the value about unit distance back along the centres' path
	path      float64 // the length of the path from there
	extent    float64 // the centre's distance from the origin, or 1 if that is more
	steepness float64 // the 1-norm of its slope
	rounding  float64 // in its value

	markValue float64 // the best value at the last notable gain,
	markCall  int     // and its call
}

// noteMove takes in a move of the centre.
func (s *solver) noteMove() {
	if s.path += dense.Norm(s.offset); s.path > 2 {
		// Take the drop to have been quadratic in the distance.
		s.nearby, s.path = s.centre.F+(s.nearby-s.centre.F)/(s.path*s.path), 1
	}
	s.extent = max(1, dense.Norm(s.centre.X))
	s.steepness, s.rounding = floats.Norm(s.centre.G, 1), s.centre.Noise()
	for j, x := range s.inland {
		s.inland[j] += (s.centre.X[j] - x) / float64(s.calls)
	}
}

// watch takes in the gain of an iteration.
func (s *solver) watch() {
	// Where the values level off far below it, the old drop is another scale's.
	size := math.Abs(s.centre.F)
	if s.step.Decrease < plateau*size && precision*precision < size && size < plateau*plateau*s.nearby {
		s.nearby, s.path, s.margin = s.centre.F, 0, 0
	}
	if best := s.host.Best().F; best < s.markValue-s.worthwhile() {
		s.markValue, s.markCall, s.stale = best, s.calls, s.model.Nonconvex()
	}
	if (s.deadline != 0 || s.polishing) && s.beats(s.centre.F) {
		s.deadline, s.polishing = 0, false
	}
}

// variation returns how much the objective varies within unit distance of the
// centre, as far as the decrease so far bears that out.
func (s *solver) variation() float64 {
	return min(max(s.nearby-s.centre.F, s.steepness), max(s.initial-s.centre.F, 0))
}

// magnitude returns the size against which a decrease is judged. That is |f|, but
// no more than the decrease so far or the variation at the centre's scale, which a
// constant in f does not change.
func (s *solver) magnitude() float64 {
	return min(math.Abs(s.centre.F), max(s.initial-s.centre.F, 0), s.variation()*s.extent)
}

// tolerance returns the least decrease that is worth a call. Its floor scales with
// f, but is capped: a stiff function varies by more than its size at the minimum.
func (s *solver) tolerance() float64 {
	floor := min(vanished*s.variation(), precision)
	if math.Abs(s.centre.F) > floor {
		floor = s.leastFloor()
	}
	return precision*s.magnitude() + roundingMargin*(s.rounding+s.measuredNoise()) + floor
}

func (s *solver) leastFloor() float64 { return dense.Eps * min(s.variation(), 1) }

// worthwhile returns the least gain that counts as progress.
func (s *solver) worthwhile() float64 {
	if s.space.Limited() {
		return max(notable*s.tolerance(), negligible*s.magnitude())
	}
	return notable * s.tolerance()
}

// weary reports whether too many calls have passed without such a gain.
func (s *solver) weary() bool {
	return s.calls-s.markCall > leastPatience+patiencePerCoordinate*s.space.Dim()
}

// promising reports whether the step is worth a call.
func (s *solver) promising() bool {
	switch tolerance := s.tolerance(); {
	case s.polishing:
		return s.worthPolishing()
	case s.weary(), s.deadline != 0 && s.calls >= s.deadline, s.missed && s.withinDifferences():
		return false
	case s.cramped && math.Abs(s.centre.F) > tolerance:
		// The prediction is small because the step is, and that is growing.
		return s.step.Decrease > noiseMargin*s.rounding+s.leastFloor()
	default:
		return s.step.Decrease > tolerance
	}
}
