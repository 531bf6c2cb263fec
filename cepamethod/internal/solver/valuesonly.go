package solver

import (
	"math"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/diff"
)

const (
	// differenceError is the relative error allowed for in a differenced slope.
	differenceError = 1e-5
	// widthShare is the share of the predicted decrease that a difference between
	// kinks may change the value by.
	widthShare = 1e-3
	// sidestep is how many difference steps a point is moved to get it off a kink,
	// of at most widestSidestep of the variable's scale each.
	sidestep, widestSidestep = 32, 1e-5
	// crowded is the call from which kinks lie close enough for checks to pay.
	crowded = 20
	// vastRise is how many times the known size of the values is too much for a short move.
	vastRise = 1e3
)

// differentiateStart gets the slope at the start, where the noise is yet unknown
// and round numbers often put the point on a kink.
func (s *solver) differentiateStart() bool {
	ok := s.differentiate()
	if s.differences == nil {
		return ok
	}
	if ok && s.differences.Drowned(&s.trial) {
		s.differences.Calibrate(&s.trial, false)
		ok = s.differentiate()
	}
	if ok && !s.differences.Straddles(&s.trial) {
		return true
	}
	s.centre.Set(&s.trial)
	for range retreats {
		s.stepAside()
		if s.sample() {
			return true
		}
		copy(s.trial.X, s.centre.X)
	}
	s.trial.Set(&s.centre)
	return ok
}

// keepOffKinks moves a trial point that is to be differenced a little aside. A
// step that several cuts shape ends on a kink, where differences along the axes
// mix the pieces into a vector that is no subgradient. False cuts at the end of a
// run suggest that the user's own Grad takes differences.
func (s *solver) keepOffKinks() {
	onKink := !s.smooth && s.step.Cuts > 1
	switch {
	case s.differences != nil:
		if s.differences.SetWidth(diff.Widest); onKink {
			s.differences.SetWidth(widthShare * s.step.Decrease / s.sway())
			s.stepAside()
		}
	case onKink && s.challenges > 0 && s.model.Nonconvex() && !s.space.Limited():
		s.scatter(s.trial.X, sidestep*min(diff.Widest, widthShare*s.step.Decrease/s.sway()))
	}
}

// measuredNoise returns the noise that differences have found in the values, if any were taken.
func (s *solver) measuredNoise() float64 {
	if s.differences == nil {
		return 0
	}
	return s.differences.Noise()
}

// sway returns how much the value changes when every variable moves by its scale.
func (s *solver) sway() (sum float64) {
	for j, g := range s.centre.G {
		sum += math.Abs(g) * s.scale(j, s.centre.X[j])
	}
	return sum
}

// vast reports whether the value at a trial point close to the centre is so high
// that it must be a wall's.
func (s *solver) vast() bool {
	return s.trial.F-s.centre.F > vastRise*(math.Abs(s.initial)+math.Abs(s.centre.F)+s.sway()) && s.sway() > 0
}

// withinDifferences reports whether the step is too short for differences to guide.
func (s *solver) withinDifferences() bool {
	if s.differences == nil {
		return false
	}
	for j, c := range s.centre.X {
		if math.Abs(s.trial.X[j]-c) > s.differences.Resolution(j, c, s.smooth) {
			return false
		}
	}
	return true
}

// differenceGain returns how far below the centre its own difference steps may be.
func (s *solver) differenceGain() (gain float64) {
	if s.differences != nil {
		for j, g := range s.centre.G {
			gain = max(gain, 2*math.Abs(g)*s.differences.Step(j, s.centre.X[j]))
		}
	}
	return gain
}

// difference estimates the slope at the trial point. Near kinks it checks the
// estimate, and if the differences crossed one it tries again from one side.
func (s *solver) difference() bool {
	if !s.differences.Gradient(&s.trial) {
		return false
	}
	suspect := !s.smooth && s.calls >= crowded || dense.Norm(s.trial.G) == 0
	if !s.started || !suspect || !s.differences.Straddles(&s.trial) {
		return true
	}
	s.stepAside()
	return s.evaluate() && !s.vast() && s.differences.Gradient(&s.trial)
}

// stepAside moves the trial point at random by many difference steps, but leaves
// on their bounds the variables that are there.
func (s *solver) stepAside() {
	for j, x := range s.trial.X {
		if lower, upper := s.Region.Bounds(j); lower < x && x < upper {
			s.trial.X[j] += sidestep * min(s.differences.Step(j, x), widestSidestep*s.scale(j, x)) * (2*s.random.Float64() - 1)
		}
	}
	s.Region.Project(s.trial.X)
	s.displaced = s.displaced || s.space.Limited()
}

// backtrack shortens a step that rose on a smooth stretch, by miss predicted
// decreases, before n more calls are spent on its slope. It goes to the least of
// the parabola through both values, and reports whether it did.
func (s *solver) backtrack(miss float64) bool {
	if s.differences == nil || !s.smooth && !s.fresh || miss <= 0 {
		return false
	}
	factor := max(1/(2*(1+miss)), retreat)
	if s.fresh {
		s.t *= factor
	}
	s.stretch(factor)
	return true
}
