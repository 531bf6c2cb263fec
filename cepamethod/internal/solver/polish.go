package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

const (
	// A minimum is taken for a smooth one if the centre's slope is at most roughExcess
	// times the aggregate, or smoothExcess times after a run of smooth steps.
	roughExcess, smoothExcess = 1.5, 100.0
	// tieShare is the largest difference in value, relative to it, that polishing
	// takes for rounding. Sums of squares with small residuals reach a tenth of it.
	tieShare = 1e-11
	// polishPatience is how many calls may pass without halving the slope or the value.
	// While the relative step is above fineStep, and so no mere rounding, plateauCalls
	// more may pass: near a singular minimum the metric takes that long to catch up.
	polishPatience, plateauCalls, fineStep = 3, 20, 1e-13
	// leastPolish is how many calls polishing may take.
	leastPolish = 60
	// flattened is the factor by which the slope must fall to show a smooth minimum.
	flattened = 1e-3
	// slightSlope is a slope, relative to the variation, that needs no more than that.
	slightSlope = 1e-5
	// tightest is the slope at which polishing is done: just below the gradient
	// threshold that gonum's own methods have by default.
	tightest = 9e-13
)

// polish is the last phase at a smooth minimum. Differences in value are lost in
// rounding, but the slopes still lead to a point that meets a gradient threshold.
type polish struct {
	polishing  bool
	spanned    bool    // the slopes before it spanned the space
	lowest     float64 // the least value seen
	flatSlope  float64 // the norm of a slope that shows a smooth minimum
	leastSlope float64 // the least such norm so far
	halved     int     // the call that last halved it or the value
	polishEnd  int     // the call at which polishing ends in any case
}

// startPolishing reports whether the minimum looks smooth, and if so begins.
func (s *solver) startPolishing() bool {
	allowed := roughExcess
	if s.roughness < smoothRoughness {
		allowed = smoothExcess
	}
	if s.differences != nil || s.weary() || dense.Norm(s.model.CentreImage()) > allowed*dense.Norm(s.step.Step)/s.step.Scale {
		return false
	}
	s.keepPlane()
	spanned := !s.space.Limited() && s.model.Spans()
	s.forgetCuts() // Their errors are all rounding from here on.
	slope := floats.Norm(s.centre.G, math.Inf(1))
	s.polish = polish{
		polishing: true, spanned: spanned, lowest: s.host.Best().F,
		flatSlope: flattened * max(slope, slightSlope*s.variation()), leastSlope: slope,
		halved: s.calls, polishEnd: s.calls + leastPolish,
	}
	s.smooth = true
	return true
}

func (s *solver) worthPolishing() bool {
	patience := polishPatience
	if s.reach(s.trial.X) > fineStep {
		patience += plateauCalls
	}
	return s.leastSlope > min(tightest, s.flatSlope) && s.step.Decrease > 0 &&
		s.calls < min(s.polishEnd, s.halved+patience) && !floats.Same(s.trial.X, s.centre.X)
}

// tie returns the largest difference from the centre's value that may be rounding.
func (s *solver) tie() float64 { return noiseMargin*s.rounding + tieShare*math.Abs(s.centre.F) }

// polishedRise returns the rise from the centre to the trial point as the slopes
// at both give it, unless the values say otherwise by more than rounding. It
// also offers the point as the best if its slope is the least.
func (s *solver) polishedRise() float64 {
	tie := s.tie()
	slope := floats.Norm(s.trial.G, math.Inf(1))
	if s.cramped || slope < s.leastSlope/2 || s.trial.F < s.lowest-math.Abs(s.lowest)/4 {
		s.halved = s.calls
	}
	s.lowest = min(s.lowest, s.trial.F)
	if slope < s.leastSlope {
		if s.leastSlope = slope; s.trial.F <= s.lowest+tie {
			s.host.Prefer(&s.trial)
		}
	}
	measured := s.trial.F - s.centre.F
	mean := (floats.Dot(s.slope, s.offset) + floats.Dot(s.model.CentreSlope(), s.offset)) / 2
	if math.Abs(measured-mean) <= tie {
		return mean
	}
	return measured
}
