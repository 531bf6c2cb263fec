package search

import (
	"math"

	"example.com/cepa/cepamethod/internal/gradient"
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
	// After mostCutOff steps in a row have been cut off by feasibility cuts, the next goes halfway. Points on
	// the cuts of a curved domain are all outside it.
	mostCutOff = 3
	// mostPlateaus is how often a search backtracks from a plateau.
	mostPlateaus = 2
	// mostBacktracks bounds the backtracks of a step. By then d is below the rounding of any centre
	// that is not zero.
	mostBacktracks = 40
)

// sample evaluates the value and subgradient at y, backtracking while y is of no use. It reports
// whether s.trial holds a new cut.
func (s *Search) sample() bool {
	s.limitStep()
	lastRise := math.Inf(1)
	for range mostBacktracks {
		step := s.describeStep()
		rows := s.Region.Rows()
		ok := s.evaluate()
		if s.Region.Rows() > rows { // The oracle has added feasibility cuts, which the next step will meet.
			s.cutOff++
			return false
		}
		s.cutOff = 0
		s.adoptNoise()
		if s.Oracle.Stopped() && !ok || math.IsInf(s.trial.F, -1) {
			return false
		}
		ok = ok && s.usableValue(&step, &lastRise)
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

// adoptNoise gives the centre the noise that the oracle has found since its call.
func (s *Search) adoptNoise() {
	if centre := s.Model.Centre(); s.trial.OracleNoise > 2*centre.OracleNoise {
		centre.OracleNoise = s.trial.OracleNoise
		s.Progress.SetCentre(centre)
	}
}

// limitStep shortens d to respect the maximum step and the active hidden constraints.
func (s *Search) limitStep() {
	if longest := s.maxStretch(); longest < 1 {
		s.Model.Stretch(longest)
	}
	if s.cutOff >= mostCutOff {
		s.Model.Stretch(0.5)
	}
	if s.hidden.active() {
		s.Model.Stretch(1 - backtrack) // The value may not exist on the boundary itself.
	}
}

// usableValue reports whether f(y) justifies computing a subgradient. It keeps in lastRise the
// last (f(y) − f)/v of this step that exceeded vastRise.
func (s *Search) usableValue(step *gradient.Step, lastRise *float64) bool {
	centre, v := s.Model.Centre(), step.Predicted
	rise, rounding := s.trial.F-centre.F, roundingBound(centre)
	suspectRise := min(vastRise*v, max(v/backtrack, 2*s.Progress.TotalDecrease()))
	if rise > max(suspectRise, rounding) && s.hidden.isJump(&s.trial) {
		return false
	}
	if rise > max(vastRise*v, rounding) {
		// Across a steep kink, backtracking does not reduce (f(y) − f)/v. That cut is needed.
		steepKink := rise/v > *lastRise/2
		*lastRise = rise / v
		return steepKink
	}
	return s.lineSearch(step)
}

// lineSearch lets the gradient source move y along d, and scales d and v to match. It reports
// whether y is still in the domain.
func (s *Search) lineSearch(step *gradient.Step) bool {
	factor := s.Source.Backtrack(*step, &s.trial)
	if factor == 1 {
		return true
	}
	s.Model.Stretch(factor)
	if step.Fresh {
		s.Metric.ScaleT(factor)
	}
	step.Predicted *= factor
	return s.Source.InDomain(s.trial.F)
}

// onPlateau reports whether 0 < f − f(y) < v/3 and the subgradient at y is nearly zero. The
// step has then passed over the minimum, as when the position of a peak is large beside its
// width. The flat bottom of a convex function looks the same, so this is reported only
// mostPlateaus times.
func (s *Search) onPlateau(predicted float64) bool {
	decrease := s.Model.Centre().F - s.trial.F
	overpredicted := 0 < decrease && decrease < predicted/3
	plateau := overpredicted && s.Scales.Change(&s.trial) < plateauChange*decrease
	if !plateau || s.plateaus == mostPlateaus {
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
