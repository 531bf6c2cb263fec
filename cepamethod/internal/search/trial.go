package search

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// backtrack is the factor on a step that met a wall or a vast value.
	backtrack = 0.1
	// advance is the factor on t after a step along a wall that went as predicted.
	advance = 3
	// vastRise is the rise, in predicted decreases, at which a cut is too far up
	// the slope to be of use and a shorter step is tried instead.
	vastRise = 1e6
	// flat is the change of f over the sizes, relative to the gain of a step, that marks a plateau.
	flat = 1e-3
	// mostLeaps is how often a search retreats from one.
	mostLeaps = 2
	// mostBacktracks bounds them. By then the step is below the rounding of any centre
	// that is not zero.
	mostBacktracks = 40
)

// sample gets the value and slope at the end of the step, or at a point short of it
// if that has none of use. It reports whether it did.
func (s *Search) sample() bool {
	centre, last := s.Model.Centre(), math.Inf(1)
	if longest := s.maxStretch(); longest < 1 {
		s.Model.Stretch(longest)
	}
	if s.hidden.active() {
		s.Model.Stretch(1 - backtrack) // The value may not exist on the wall itself.
	}
	for range mostBacktracks {
		step := s.step()
		ok := s.evaluate()
		if s.Oracle.Stopped() && !ok || math.IsInf(s.trial.F, -1) {
			return false
		}
		rise := s.trial.F - centre.F
		if ok && rise > max(min(vastRise*step.Predicted, max(step.Predicted/backtrack, 2*s.Progress.TotalDecrease())), tie(centre)) {
			ok = !s.hidden.isJump(&s.trial)
		}
		if ok && rise > max(vastRise*step.Predicted, tie(centre)) {
			// The miss of a steep kink does not fall with the step; its cut is needed.
			ok = rise/step.Predicted > last/2
			last = rise / step.Predicted
		} else if ok {
			if factor := s.Source.Backtrack(step, &s.trial); factor != 1 {
				if s.Model.Stretch(factor); step.Fresh {
					s.Metric.ScaleT(factor)
				}
				ok, step.Predicted = s.Source.InDomain(s.trial.F), factor*step.Predicted
			}
		}
		if ok && s.Source.Gradient(step, &s.trial) && !s.leapt(step.Predicted) {
			return true
		}
		if !s.Source.InDomain(s.trial.F) && s.addHiddenConstraint() {
			return false
		}
		s.Metric.ScaleT(backtrack)
		s.Model.Stretch(backtrack)
	}
	s.Model.SetPredicted(0)
	return false
}

// leapt reports whether the step has ended on a plateau, with far less gain than was predicted. It has
// then passed the dip, as when the centre of a peak is large beside its width. The flat bottom of a
// convex function looks the same, so a search says so only a few times.
func (s *Search) leapt(predicted float64) bool {
	gain := s.Model.Centre().F - s.trial.F
	if s.leaps == mostLeaps || !(0 < gain && gain < predicted/3 && s.Scales.Change(&s.trial) < flat*gain) {
		return false
	}
	s.leaps++
	return true
}

// evaluate gets the value at the end of the step, and reports whether it is allowed.
func (s *Search) evaluate() bool {
	x := s.trial.X
	copy(x, s.Model.Step().Trial)
	s.hidden.moveInward(x)
	s.Source.Perturb(s.step(), x)
	if !dense.Finite(x...) || !s.Region.Project(x) {
		copy(x, s.Model.Centre().X)
	}
	return s.hidden.evaluate(&s.trial)
}

// maxStretch returns the largest factor on the step that keeps it near. A variable that
// could not change the value within the maxStretch is free to go farther.
func (s *Search) maxStretch() float64 {
	centre, step := s.Model.Centre().X, s.Model.Step()
	leash, longest := s.Scales.MaxStep(centre), math.Inf(1)
	for j, c := range centre {
		if move := math.Abs(step.Trial[j] - c); move*longest > leash && !s.Scales.Negligible(j, leash, s.Progress.Rounding()) {
			longest = leash / move
		}
	}
	return longest
}

// addHiddenConstraint answers a forbidden trial point, if shorter steps will not do, by adding the
// wall's plane to the model. It reports whether it did.
func (s *Search) addHiddenConstraint() bool {
	if s.hidden.atZero(s.trial.X) {
		return true
	}
	sliding := s.hidden.active()
	if !s.hidden.locate(s.trial.X, sliding) {
		return false
	}
	if centre := s.Model.Centre(); !sliding { // The retreats have cramped the metric.
		s.resetMetric(max(1, s.Model.Length(centre.X)), s.Scales.Change(centre))
	}
	// The survey has found the point where the step meets the wall. If that gained most of what
	// was predicted, the step was too short.
	level := s.Model.Centre().F - s.Model.Step().Predicted/2
	if s.ReturnToBest() && sliding && s.Model.Centre().F < level {
		s.Metric.ScaleT(advance)
	}
	return true
}
