package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/knob"
)

var (
	precision      = knob.K("tol", 1e-11)
	zeroShare      = knob.K("zero", 1e-3)
	polishPatience = knob.K("pp", 6)
	negligibleGain = knob.K("negl", 1e-7)
)

const (
	// roundingMargin is how many roundings of the value a decrease must exceed.
	roundingMargin = 2
	// notable is how many tolerances make a gain worth going on for.
	notable = 10
	// patiencePerCoordinate and leastPatience give the calls that may pass without one.
	patiencePerCoordinate, leastPatience = 5, 100
	// tieShare is the largest difference in value, relative to it, that polishing
	// takes for rounding. Sums of squares with small residuals reach a tenth of it.
	tieShare = 1e-11
	// leastPolish is how many calls polishing may take, besides one a coordinate.
	leastPolish = 40
	// uncancelled is how many times the aggregate's norm the centre's slope may be
	// where the minimum is taken for a smooth one.
	uncancelled = 100
)

// progress measures the decrease, to tell when there is no more to be had.
type progress struct {
	initial       float64 // the value at the start
	firstSize     float64 // the size of the start
	firstDecrease float64 // what the first step was expected to gain
	nearby        float64 // the value at a centre that is within unit distance
	path          float64 // the distance moved since

	markValue float64 // the best value at the last notable gain,
	markCall  int     // and its call

	polishing  bool    // the values are lost in rounding, and the slopes lead
	lowest     float64 // the least value when polishing began
	leastSlope float64 // the least norm of a slope while polishing,
	slopeCall  int     // the call that last halved it,
	polishEnd  int     // and the call at which polishing ends in any case

	challenge
}

func (s *solver) startProgress() {
	s.firstSize, s.firstDecrease = max(1, dense.Norm(s.centre.X)), s.step.Decrease
	s.nearby, s.markValue, s.revisited = s.initial, s.initial, math.Inf(1)
}

// noteMove takes in a move of the centre.
func (s *solver) noteMove() {
	if s.path += dense.Norm(s.offset); s.path > 1 || !s.started {
		s.nearby, s.path = s.centre.F, 0
	}
	for j, x := range s.inland {
		s.inland[j] += (s.centre.X[j] - x) / float64(s.calls)
	}
}

// variation returns how much the objective is known to vary within unit distance.
func (s *solver) variation() float64 { return max(s.nearby-s.centre.F, 0) }

// magnitude returns the size against which a decrease is judged. That is |f|,
// but no more than the decrease so far, which a constant in f does not change,
// and no less than a share of the variation, in case the minimum is 0.
func (s *solver) magnitude() float64 {
	return min(max(s.initial-s.centre.F, 0), max(math.Abs(s.centre.F), *zeroShare*s.variation()))
}

// tolerance returns the least decrease that is worth a call.
func (s *solver) tolerance() float64 {
	noise := s.centre.Noise()
	if s.differences != nil {
		noise += s.differences.Noise()
	}
	return *precision*s.magnitude() + roundingMargin*noise
}

// promising reports whether the step is worth a call.
func (s *solver) promising() bool {
	switch {
	case s.polishing:
		return s.step.Decrease > 0 && s.calls < min(s.polishEnd, s.slopeCall+int(*polishPatience)) && !floats.Same(s.trial.X, s.centre.X)
	case s.weary() || s.deadline != 0 && s.calls >= s.deadline:
		return false
	case s.differences != nil && s.withinDifferences():
		return false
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
	best := s.host.Best().F
	if best < s.markValue-s.worthwhile() {
		s.markValue, s.markCall = best, s.calls
	}
	if s.deadline != 0 && s.centre.F < s.level-s.worthwhile() {
		s.deadline = 0
	}
}

// startPolishing goes on by the slopes alone if the minimum looks smooth, so
// that a tight gradient threshold can be met. It reports whether it did.
func (s *solver) startPolishing() bool {
	if s.differences != nil || s.step.Cuts == 0 || s.weary() {
		return false
	}
	own := s.model.CentreImage()
	if dense.Norm(own) > uncancelled*dense.Norm(s.step.Step)/s.step.Scale {
		return false
	}
	s.model.ForgetCuts() // Their errors are all rounding from here on.
	s.expect(s.t * floats.Dot(own, own))
	s.polishing, s.smooth = true, true
	s.lowest, s.leastSlope = s.host.Best().F, floats.Norm(s.centre.G, math.Inf(1))
	s.slopeCall, s.polishEnd = s.calls, s.calls+leastPolish+min(s.calls, s.space.Dim())
	return true
}

// polishedRise returns the rise from the centre to the trial point as the slopes
// at both give it, unless the values say otherwise by more than rounding. It
// also offers the point as the best if its slope is the least.
func (s *solver) polishedRise(noise float64) float64 {
	tie := noise + tieShare*math.Abs(s.lowest)
	s.lowest = min(s.lowest, s.trial.F)
	if norm := floats.Norm(s.trial.G, math.Inf(1)); norm < s.leastSlope {
		if norm < s.leastSlope/2 {
			s.slopeCall = s.calls
		}
		s.leastSlope = norm
		if s.trial.F <= s.lowest+tie {
			s.host.Prefer(&s.trial)
		}
	}
	measured := s.trial.F - s.centre.F
	if mean := (floats.Dot(s.slope, s.offset) + floats.Dot(s.model.CentreSlope(), s.offset)) / 2; math.Abs(measured-mean) <= tie {
		return mean
	}
	return measured
}
