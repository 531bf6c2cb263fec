package metric

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// blocksWeight is the weight of an update of B at a kink.
	blocksWeight = 0.2
	// blocksShrink takes the place of missShrink: a miss says that the step has left the
	// region in which the terms are known.
	blocksShrink = 0.3
	// goodGain is the share of the predicted decrease at which the scale grows.
	goodGain = 0.5
)

// Blocks is the Metric of a sum whose terms keep their own cuts. Those hold most of the
// kinks, so B learns little, and the scale has to follow the gains more closely.
type Blocks struct {
	proximal
	unexplored float64 // B in the directions that no cut has opened
	forecast   float64 // what is left of the least fall that a recent step foretold
}

// NewBlocks returns a Split metric, for a whole or a limited space.
func NewBlocks(b Matrix) *Blocks {
	return &Blocks{proximal: newProximal(b), unexplored: 1, forecast: math.Inf(1)}
}

// Parameters implements Metric. A shallow level would lengthen steps that already reach the edge
// of the region in which the terms are known.
func (s *Blocks) Parameters() Parameters {
	aim := s.proximal.Parameters()
	aim.Depth = smoothDepth
	return aim
}

// Reset implements Metric.
func (s *Blocks) Reset(unit float64) {
	s.proximal.Reset(unit)
	s.unexplored, s.forecast = unit, math.Inf(1)
}

// Update implements Metric.
func (s *Blocks) Update(l *Outcome) {
	if l.Cuts > smoothCuts {
		l.Asymmetry = 1 // Many small kinks pass for curvature.
	}
	s.classify(l)
	s.update(l, blocksWeight, selfScaling)
	factor, gain := s.factor(l), l.Ratio()
	switch {
	case s.parameters.Smooth:
	case s.parameters.AfterNullStep:
		factor *= math.Pow(1+dense.Clamp(-gain, 0, worstRatio), nullShrink-blocksShrink)
	case gain > goodGain:
		factor = max(factor, growth)
	default:
		factor = 1
	}
	if s.underpredicted(l) && !s.parameters.Smooth {
		factor = max(factor, growth)
	}
	// A scale that has outgrown the leash would take many misses to come back.
	s.ScaleT(factor * dense.Clamp(l.Stretch, uselessCutShrink*uselessCutShrink, 1))
	s.unexplored *= s.fold()
	s.b.SetUnexplored(s.unexplored)
}

// underpredicted reports whether the moves have gained more than a step before them foretold. The
// steps are then too short to see the minimum, however many of them miss.
func (s *Blocks) underpredicted(l *Outcome) bool {
	if s.forecast = min(s.forecast, l.Predicted); l.Serious() {
		s.forecast += l.Rise
	}
	if s.forecast >= 0 {
		return false
	}
	s.forecast = math.Inf(1)
	return true
}
