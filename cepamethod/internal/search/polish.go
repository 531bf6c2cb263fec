package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// alone is the most by which the centre's slope may exceed the aggregate at a smooth minimum.
	alone = 1.5
	// tieShare is the largest difference in value, relative to it, that polishing
	// takes for rounding. Sums of squares with small residuals reach a tenth of it.
	tieShare = 1e-11
	// polishPatience is how many calls may pass without halving the slope. While the
	// relative step is above fineStep, and so no mere rounding, plateauCalls may:
	// near a singular minimum the metric takes that long to catch up.
	polishPatience, plateauCalls, fineStep = 3, 23, 1e-13
	// tightest is the slope at which polishing is done: just below the gradient
	// threshold that gonum's own methods have by default.
	tightest = 9e-13
)

// polish is the last phase at a smooth minimum. Differences in value are lost in
// rounding, but the slopes still lead to a point that meets a gradient threshold.
type polish struct {
	level  float64 // the value at which it began
	lowest float64 // the least value seen
	slope  float64 // the least norm of a slope so far
	waited int     // calls since that was last halved
}

// tie returns the largest difference from the value at p that may be rounding.
func tie(p *oracle.Sample) float64 { return p.ErrorBound() + tieShare*math.Abs(p.F) }

// startPolishing reports whether the minimum looks smooth, and if so begins.
func (s *Search) startPolishing() bool {
	centre := s.Model.Centre()
	slope := floats.Norm(centre.G, math.Inf(1))
	if !s.Source.Quality().FromUser || s.Progress.Stagnant() || s.Progress.HasTolerance() || slope <= tightest || !(s.Model.OwnOverAggregate() <= alone) {
		return false
	}
	s.polish = &polish{level: centre.F, lowest: s.Oracle.Best().F, slope: slope}
	s.Metric.AssumeSmooth(true)
	s.DropCuts() // The cuts' errors are all rounding from here on.
	return true
}

func (s *Search) stopPolishing() {
	s.polish = nil
	s.Metric.AssumeSmooth(false)
}

// worthwhile reports whether a step of the relative length is worth a call.
func (p *polish) worthwhile(length float64) bool {
	return p.slope > tightest && (p.waited < polishPatience || length > fineStep && p.waited < plateauCalls)
}

// observe takes in a trial point, and offers it as the best if its slope is the
// least. It does nothing if p is nil.
func (p *polish) observe(trial *oracle.Sample, source gradient.Source) {
	if p == nil {
		return
	}
	slope := floats.Norm(trial.G, math.Inf(1))
	if p.waited++; slope < p.slope/2 {
		p.waited = 0
	}
	p.lowest = min(p.lowest, trial.F)
	if slope < p.slope {
		if p.slope = slope; trial.F <= p.lowest+tie(trial) {
			source.Prefer(trial)
		}
	}
}
