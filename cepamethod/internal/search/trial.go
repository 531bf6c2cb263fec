package search

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// backtrack is the factor on d and t when y is outside the domain or f(y) is far too high.
	backtrack = 0.1
	// slideGrowth is the factor on t after a well predicted step along a hidden constraint.
	slideGrowth = 3
	// vastRise is the value of (f(y) − f)/v above which the cut at y is of no use near x, and a
	// shorter step is tried instead.
	vastRise = 1e6
	// plateauChange is the value of Σ|gⱼ(y)|·sⱼ/(f − f(y)) below which y is on a plateau.
	plateauChange = 1e-3
	// mostPlateaus is how often a search backtracks from a plateau.
	mostPlateaus = 2
	// mostBacktracks bounds the backtracks of a step. By then d is below the rounding of any centre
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
		step := s.describeStep()
		ok := s.evaluate()
		if s.Oracle.Stopped() && !ok || math.IsInf(s.trial.F, -1) {
			return false
		}
		rise := s.trial.F - centre.F
		if ok && rise > max(min(vastRise*step.Predicted, max(step.Predicted/backtrack, 2*s.Progress.TotalDecrease())), roundingBound(centre)) {
			ok = !s.hidden.isJump(&s.trial)
		}
		if ok && rise > max(vastRise*step.Predicted, roundingBound(centre)) {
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
		if ok && s.Source.Gradient(step, &s.trial) && !s.onPlateau(step.Predicted) {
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

// onPlateau reports whether 0 < f − f(y) < v/3 and the subgradient at y is nearly zero. The
// step has then passed over the minimum, as when the position of a peak is large beside its
// width. The flat bottom of a convex function looks the same, so this is reported only
// mostPlateaus times.
func (s *Search) onPlateau(predicted float64) bool {
	decrease := s.Model.Centre().F - s.trial.F
	if s.plateaus == mostPlateaus || !(0 < decrease && decrease < predicted/3 && s.Scales.Change(&s.trial) < plateauChange*decrease) {
		return false
	}
	s.plateaus++
	return true
}

// evaluate gets the value at the end of the step, and reports whether y is in the domain.
func (s *Search) evaluate() bool {
	x := s.trial.X
	copy(x, s.Model.Step().Trial)
	s.hidden.moveInward(x)
	s.Source.Perturb(s.describeStep(), x)
	if !dense.Finite(x...) || !s.Region.Project(x) {
		copy(x, s.Model.Centre().X)
	}
	return s.hidden.evaluate(&s.trial)
}

// maxStretch returns the largest factor on d that keeps every |dⱼ| within the maximum step. A
// variable that could not change the value within that distance is exempt.
func (s *Search) maxStretch() float64 {
	centre, step := s.Model.Centre().X, s.Model.Step()
	maxStep, longest := s.Scales.MaxStep(centre), math.Inf(1)
	for j, c := range centre {
		if move := math.Abs(step.Trial[j] - c); move*longest > maxStep && !s.Scales.Negligible(j, maxStep, s.Progress.Rounding()) {
			longest = maxStep / move
		}
	}
	return longest
}

// addHiddenConstraint handles a trial point outside the domain, if backtracking will not do,
// by adding the linearised hidden constraint to the model. It reports whether it did.
func (s *Search) addHiddenConstraint() bool {
	if s.hidden.atZero(s.trial.X) {
		return true
	}
	sliding := s.hidden.active()
	if !s.hidden.locate(s.trial.X, sliding) {
		return false
	}
	if centre := s.Model.Centre(); !sliding { // Backtracking has made t far too small.
		s.resetMetric(max(1, s.Model.Length(centre.X)), s.Scales.Change(centre))
	}
	// Locating the constraint has evaluated the point where the step meets it. If the value there
	// is below f − v/2, the step was too short.
	level := s.Model.Centre().F - s.Model.Step().Predicted/2
	if s.ReturnToBest() && sliding && s.Model.Centre().F < level {
		s.Metric.ScaleT(slideGrowth)
	}
	return true
}
