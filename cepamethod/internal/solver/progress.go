package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/knob"
)

var (
	precision      = knob.K("tol", 1e-10)
	vanished       = knob.K("zero", 1e-12)
	negligibleGain = knob.K("negl", 1e-7)
)

const (
	// roundingMargin is how many roundings of the value a decrease must exceed.
	roundingMargin = 2
	// plateau is the predicted decrease, relative to the value, at which it has levelled off.
	plateau = 1e-3
	precision0 = 1e-10
	// notable is how many tolerances make a gain worth going on for.
	notable = 10
	// patiencePerCoordinate and leastPatience give the calls that may pass without one.
	patiencePerCoordinate, leastPatience = 5, 100
)

// progress measures the decrease, to tell when there is no more to be had.
type progress struct {
	initial       float64 // the value at the start
	firstSize     float64 // the size of the start
	firstDecrease float64 // what the first step was expected to gain
	nearby        float64 // the value at a centre that is within unit distance
	path          float64 // the distance moved since
	extent        float64 // the centre's distance from the origin, or 1 if that is more
	steepness     float64 // the 1-norm of the centre's slope
	rounding      float64 // in the centre's value

	markValue float64 // the best value at the last notable gain,
	markCall  int     // and its call

	polish
	challenge
}

func (s *solver) startProgress() {
	s.firstSize, s.firstDecrease = max(1, dense.Norm(s.centre.X)), s.step.Decrease
	s.nearby, s.markValue, s.revisited = s.initial, s.initial, math.Inf(1)
}

// noteMove takes in a move of the centre.
func (s *solver) noteMove() {
	if !s.started {
		s.nearby = s.centre.F
	}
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

// variation returns how much the objective varies within unit distance of the
// centre, as far as the decrease so far bears that out.
func (s *solver) variation() float64 {
	return min(max(s.nearby-s.centre.F, s.steepness), max(s.initial-s.centre.F, 0))
}

// magnitude returns the size against which a decrease is judged. That is |f|,
// but no more than the decrease so far or the variation at the centre's scale,
// which a constant in f does not change.
func (s *solver) magnitude() float64 {
	return min(math.Abs(s.centre.F), max(s.initial-s.centre.F, 0), s.variation()*s.extent)
}

// tolerance returns the least decrease that is worth a call.
func (s *solver) tolerance() float64 {
	noise := s.rounding
	if s.differences != nil {
		noise += s.differences.Noise()
	}
	floor := min(*vanished*s.variation(), *precision)
	if math.Abs(s.centre.F) > floor {
		floor = dense.Eps * min(s.variation(), 1)
	}
	return *precision*s.magnitude() + roundingMargin*noise + floor
}

// promising reports whether the step is worth a call.
func (s *solver) promising() bool {
	switch {
	case s.polishing:
		return s.worthPolishing()
	case s.weary() || s.deadline != 0 && s.calls >= s.deadline:
		return false
	case s.differences != nil && s.missed && s.withinDifferences():
		return false
	}
	if s.cramped && math.Abs(s.centre.F) > s.tolerance() {
		return s.step.Decrease > noiseMargin*s.rounding+dense.Eps*min(s.variation(), 1)
	}
	return s.step.Decrease > s.tolerance()
}

// withinDifferences reports whether the step is too short for differences to guide.
func (s *solver) withinDifferences() bool {
	for j, c := range s.centre.X {
		if math.Abs(s.trial.X[j]-c) > s.differences.Resolution(j, c, s.smooth) {
			return false
		}
	}
	return true
}

// weary reports whether too many calls have passed without a notable gain.
func (s *solver) weary() bool {
	return s.calls-s.markCall > leastPatience+patiencePerCoordinate*s.space.Dim()
}

// worthwhile returns the least gain that counts as progress. A limited model
// converges too slowly in the end to be held to the tolerance.
func (s *solver) worthwhile() float64 {
	if s.space.Limited() {
		return max(notable*s.tolerance(), *negligibleGain*s.magnitude())
	}
	return notable * s.tolerance()
}

// watch takes in the gain of an iteration.
func (s *solver) watch() {
	// Where the values level off far below it, the old drop is another scale's.
	if size := math.Abs(s.centre.F); s.step.Decrease < plateau*size && precision0*precision0 < size && size < plateau*plateau*s.nearby {
		s.nearby, s.path, s.margin = s.centre.F, 0, 0
	}
	best := s.host.Best().F
	if best < s.markValue-s.worthwhile() {
		s.markValue, s.markCall = best, s.calls
		s.stale = s.model.Nonconvex()
	}
	if (s.deadline != 0 || s.polishing) && s.beats(s.centre.F) {
		s.deadline, s.polishing = 0, false
	}
}
