package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// smoothNormRatio bounds ‖Bg‖/‖Bĝ‖ at a smooth minimum. At a kink ĝ is far shorter than g.
	smoothNormRatio = 1.5
	// relativeRounding is the largest difference in value, relative to it, that polishing
	// takes for rounding. Sums of squares with small residuals reach a tenth of it.
	relativeRounding = 1e-11
	// polishCalls is how many calls may pass without halving ‖g‖∞. While the relative step is
	// above fineStep, and so more than rounding, the limit is singularCalls: near a singular
	// minimum H takes that long to adapt.
	polishCalls, singularCalls, fineStep = 3, 23, 1e-13
	// gradientThreshold is the ‖g‖∞ at which polishing is done: just below the gradient
	// threshold that gonum's own methods have by default.
	gradientThreshold = 9e-13
)

// polish is the last phase at a smooth minimum. Differences in value are lost in
// rounding, but the gradients still lead to a point that meets a gradient threshold.
type polish struct {
	startValue float64 // the value at which it began
	lowest     float64 // the least value seen
	norm       float64 // the least ‖g‖∞ so far
	waited     int     // calls since that was last halved
}

// roundingBound returns the largest difference from the value at p that may be rounding.
func roundingBound(p *oracle.Sample) float64 { return p.ErrorBound() + relativeRounding*math.Abs(p.F) }

// startPolishing reports whether the minimum looks smooth, and if so begins.
func (s *Search) startPolishing() bool {
	centre := s.Model.Centre()
	norm := floats.Norm(centre.G, math.Inf(1))
	wanted := s.Source.Quality().FromUser && !s.Progress.Stagnant() && !s.Progress.HasTolerance() && centre.OracleError() == 0
	if !wanted || norm <= gradientThreshold {
		return false
	}
	if smooth := s.Model.OwnOverAggregate() <= smoothNormRatio; !smooth {
		return false
	}
	s.polish = &polish{startValue: centre.F, lowest: s.Oracle.Best().F, norm: norm}
	s.Metric.AssumeSmooth(true)
	s.DropCuts() // The linearisation errors are all rounding from here on.
	return true
}

func (s *Search) stopPolishing() {
	s.polish = nil
	s.Metric.AssumeSmooth(false)
}

// worthwhile reports whether a step of the relative length is worth a call.
func (p *polish) worthwhile(length float64) bool {
	return p.norm > gradientThreshold && (p.waited < polishCalls || length > fineStep && p.waited < singularCalls)
}

// observe takes in a trial point, and offers it as the best if its ‖g‖∞ is the
// least. It does nothing if p is nil.
func (p *polish) observe(trial *oracle.Sample, source gradient.Source) {
	if p == nil {
		return
	}
	norm := floats.Norm(trial.G, math.Inf(1))
	if p.waited++; norm < p.norm/2 {
		p.waited = 0
	}
	p.lowest = min(p.lowest, trial.F)
	if norm < p.norm {
		if p.norm = norm; trial.F <= p.lowest+roundingBound(trial) {
			source.Prefer(trial)
		}
	}
}
