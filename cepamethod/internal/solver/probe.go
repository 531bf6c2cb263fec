package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// probeReach is how far a probe goes, relative to the variables' scales: far
	// enough for curvature to show above the tolerance.
	probeReach = 1e-4
	// jostleRise is the rise, in tolerances, that a jostle aims at.
	jostleRise = 1e3
	// chords is how many distant cuts are tested, and chordShare how far toward them.
	chords, chordShare = 2, 0.1
	// closeness is the distance of the samples that surround the centre, as a share of their reach.
	closeness = 0.05
)

// sample evaluates and differentiates the trial point, which is near the centre,
// once it is in the region. It reports whether all is finite.
func (s *solver) sample() bool {
	return dense.Finite(s.trial.X...) && s.Region.Project(s.trial.X) && s.evaluate() && !s.vast() && s.differentiate()
}

// concave reports whether the newest cut and the centre's contradict convexity.
func (s *solver) concave(found bundle.Evidence) bool {
	return s.model.Nonconvex() && min(found.Ahead, found.Behind) < -notable*s.tolerance()
}

// jostle moves the centre at random, by what the metric takes for a small rise.
// From there the search returns to a minimum, but slides off a saddle. It reports
// whether the objective curves down on the way.
func (s *solver) jostle() (concave bool) {
	s.expect(0)
	copy(s.trial.X, s.centre.X)
	if !s.space.Limited() {
		for j := range s.step.Step {
			s.step.Step[j] = s.random.NormFloat64()
		}
		floats.Scale(math.Sqrt(2*s.t*jostleRise*s.tolerance()/float64(len(s.work))), s.step.Step)
		s.model.Offset(&s.step)
		s.placeTrial()
	}
	if floats.Same(s.trial.X, s.centre.X) {
		s.scatter(s.trial.X, probeReach)
	}
	if s.sample() {
		if concave = s.concave(s.jumpToTrial()); concave {
			s.auditGradient()
		}
		s.forgetCuts()
	}
	return concave
}

// probe looks around the centre for a lower point, or for signs that the model
// cannot be trusted. Where the objective curves down it moves the centre there.
func (s *solver) probe() {
	audited := s.doubtful()
	switch {
	case s.differences != nil:
		s.recalibrate()
	case audited:
		s.auditGradient()
	default:
		s.testChords()
	}
	s.checkWalls()
	s.probeSlope = dense.Norm(s.model.CentreSlope())
	copy(s.trial.X, s.centre.X)
	if s.scatter(s.trial.X, probeReach); !s.sample() {
		return
	}
	rise, found := s.addStrayCut()
	s.probeSlope = max(s.probeSlope, dense.Norm(s.slope))
	if s.concave(found) {
		if s.move(rise); !audited {
			s.auditGradient()
		}
	}
}

// recalibrate fits the differences to the noise at the centre, polls around it,
// and takes its slope again.
func (s *solver) recalibrate() {
	s.differences.Calibrate(&s.centre, true)
	if s.differences.Noise() > noiseMargin*s.rounding {
		s.verdict = oracle.NoiseFloor
	}
	s.pollAxes()
	s.pollAround()
	if s.trial.Set(&s.centre); s.differentiate() {
		s.jumpToTrial()
	}
}

// testChords evaluates points between the centre and the farthest cuts that hold
// it in place. A convex objective is linear there, and any other shows itself.
func (s *solver) testChords() {
	far := math.Inf(1)
	for range chords {
		farthest := 0.0
		for offset := range s.model.Support {
			if distance := dense.Norm(offset); farthest < distance && distance < far {
				farthest = distance
				floats.ScaleTo(s.step.Offset, chordShare, offset)
			}
		}
		if far = farthest; far < probeReach*s.size() || s.model.Nonconvex() {
			return
		}
		if s.placeTrial(); s.sample() {
			s.addStrayCut()
		}
	}
}

// stationary reports whether, within the relative reach, the cuts allow at most
// the given share of the decrease that one slope would give. It spoils the metric,
// and leaves the flattest slope in coords.
func (s *solver) stationary(reach, share float64) bool {
	radius := reach * s.extent
	err := s.flattest(radius)
	return err+radius*dense.Norm(s.coords) <= share*radius*s.probeSlope+notable*s.tolerance()+2*s.noise(&s.centre)
}

// surround gathers slopes from well within the reach, each time down the flattest
// mean of those before, and reports whether they come to cancel.
func (s *solver) surround(reach float64) bool {
	s.model.ForgetCuts()
	for range s.Plan.capacity() {
		if s.stationary(reach, uncancelled) {
			return true
		}
		floats.ScaleTo(s.step.Offset, -closeness*reach*s.extent/dense.Norm(s.coords), s.coords)
		s.placeTrial()
		if s.scatter(s.trial.X, closeness*closeness*closeness*reach); !s.sample() || s.beats(s.trial.F) {
			break
		}
		s.addStrayCut()
	}
	return false
}
