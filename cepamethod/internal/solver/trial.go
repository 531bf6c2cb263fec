package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// retreat is the factor on a step that met a wall or a vast value.
	retreat = 0.1
	// hopeless is the rise, in predicted decreases, at which a cut is too far up
	// the slope to be of use and a shorter step is tried instead.
	hopeless = 1e6
	// retreats bounds them. By then the step is below the rounding of any centre
	// that is not zero.
	retreats = 40
	// noiseMargin widens the estimate of a value's rounding, which knows nothing
	// of the cancellation inside the objective.
	noiseMargin = 64
	// hiddenNoise is the share of the local variation that stands in for it.
	hiddenNoise = 1e-13
	// boundless is how many times its first size a point, or a value below zero,
	// may grow before the objective is declared unbounded.
	boundlessPoint, boundlessValue = 1e20, 1e100
)

// nudges are the relative distances at which a finite slope is sought, nearest first.
var nudges = [...]float64{1e-12, 1e-9, 1e-6}

// evaluate gets the value at the trial point, and reports whether it is allowed.
func (s *solver) evaluate() bool {
	s.calls++
	s.host.Evaluate(&s.trial)
	return s.allowed(s.trial.F)
}

// allowed tells the objective's values from those that mark a wall.
func (s *solver) allowed(f float64) bool { return math.Inf(-1) < f && f < s.ceiling }

// evaluateTrial gets the value and slope at the trial point, or at a point short
// of it if that has none of use. It reports whether it did.
func (s *solver) evaluateTrial() bool {
	s.keepOffWalls()
	s.keepOffKinks()
	last := math.Inf(1)
	for try := range retreats {
		if !s.Region.Project(s.trial.X) {
			copy(s.trial.X, s.centre.X)
		}
		copy(s.push, s.trial.X)
		ok := s.evaluate()
		if try == 0 {
			s.noteClamp(s.push)
		}
		if s.host.Stopped() && !ok || math.IsInf(s.trial.F, -1) {
			return false
		}
		if miss := (s.trial.F - s.centre.F) / s.step.Decrease; ok && miss > hopeless && s.trial.F-s.centre.F > s.tie() {
			// The miss of a steep kink does not fall with the step; its cut is needed.
			ok = !s.isCliff() && miss > last/2
			last = miss
		} else if ok && try == 0 && s.backtrack(miss) {
			continue
		}
		if ok && s.differentiate() {
			return true
		}
		if (!s.allowed(s.trial.F) || ok) && s.surveyWall() {
			return false
		}
		s.t *= retreat
		s.stretch(retreat)
	}
	s.expect(0)
	return false
}

// stretch multiplies the step by factor, and places the trial point at its end.
func (s *solver) stretch(factor float64) {
	floats.Scale(factor, s.step.Step)
	floats.Scale(factor, s.step.Offset)
	floats.Scale(factor, s.offset)
	s.step.Decrease *= factor
	s.step.Error *= factor
	for j, c := range s.centre.X {
		s.trial.X[j] = c + factor*(s.trial.X[j]-c)
	}
}

// differentiate gets the slope at the trial point, and reports whether it is
// finite. A subgradient that is not, as x/‖x‖ at 0, is taken from a point nearby.
func (s *solver) differentiate() bool {
	if s.differences != nil {
		return s.difference()
	}
	for _, size := range nudges {
		if dense.Finite(s.trial.G...) && s.allowed(s.trial.F) {
			return true
		}
		s.displaced = true
		s.scatter(s.trial.X, size)
		s.evaluate()
	}
	return dense.Finite(s.trial.G...) && s.allowed(s.trial.F)
}

// scatter moves each variable at random by about size times its scale, within the region.
func (s *solver) scatter(x []float64, size float64) {
	for j, v := range x {
		x[j] += size * s.scale(j, v) * math.Copysign(0.5+s.random.Float64(), s.random.Float64()-0.5)
	}
	s.Region.Project(x)
}

// scale returns the size of a notable change in variable j from the value x.
func (s *solver) scale(j int, x float64) float64 {
	if s.differences != nil {
		return s.differences.Scale(j, x)
	}
	return max(math.Abs(x), 1)
}

// reach returns how far x is from the centre, relative to the variables' scales.
func (s *solver) reach(x []float64) float64 {
	var most float64
	for j, c := range s.centre.X {
		most = max(most, math.Abs(x[j]-c)/s.scale(j, c))
	}
	return most
}

// addCut adds the trial point's cut to the model. It returns the rise from the
// centre, and what the cut tells.
func (s *solver) addCut() (rise float64, found bundle.Evidence) {
	if s.displaced || !s.space.Limited() {
		floats.SubTo(s.work, s.trial.X, s.centre.X)
		s.space.StepCoords(s.offset, s.work)
	}
	s.space.SlopeCoords(s.slope, s.trial.G)
	cut := bundle.Cut{Offset: s.offset, Slope: s.slope, Rise: s.trial.F - s.centre.F, Noise: s.noise(&s.trial)}
	if s.polishing {
		rise := s.polishedRise()
		cut.Rise, cut.Noise = rise, cut.Noise+math.Abs(rise-cut.Rise)
	}
	if s.differences != nil {
		cut.SlopeError = differenceError
	}
	if s.Primal != nil {
		cut.Primal = s.Primal(s.trial.X)
	}
	return cut.Rise, s.model.AddCut(cut)
}

// noise returns the largest error that the value of p may hold.
func (s *solver) noise(p *oracle.Sample) float64 {
	return noiseMargin*(p.Noise()+s.measuredNoise()) + hiddenNoise*s.variation()
}

// checkBounded ends a run whose values have fallen without bound.
func (s *solver) checkBounded() oracle.Ending {
	best := s.host.Best()
	if best.F < -boundlessValue*max(math.Abs(s.initial), s.firstDecrease) || math.IsInf(best.F, -1) ||
		s.extent > boundlessPoint*s.firstExtent {
		return oracle.Unbounded
	}
	return running
}
