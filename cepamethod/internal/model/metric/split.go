package metric

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// splitTrust is the weight of an update of B at a kink.
	splitTrust = 0.2
	// splitShrink takes the place of missShrink: a miss says that the step has left the
	// region in which the terms are known.
	splitShrink = 0.3
	// goodGain is the share of the predicted decrease at which the scale grows.
	goodGain = 0.5
)

// Split is the Metric of a sum whose terms keep their own cuts. Those hold most of the
// kinks, so B learns little, and the scale has to follow the gains more closely.
type Split struct {
	stride
	unexplored float64 // B in the directions that no cut has opened
	forecast   float64 // what is left of the least fall that a recent step foretold
}

// NewSplit returns a Split metric, for a whole or a limited space.
func NewSplit(b Matrix) *Split {
	return &Split{stride: newStride(b), unexplored: 1, forecast: math.Inf(1)}
}

// Aim implements Metric. A shallow level would lengthen steps that already reach the edge
// of the region in which the terms are known.
func (s *Split) Aim() Aim {
	aim := s.stride.Aim()
	aim.Depth = smoothDepth
	return aim
}

// Reset implements Metric.
func (s *Split) Reset(unit float64) {
	s.stride.Reset(unit)
	s.unexplored, s.forecast = unit, math.Inf(1)
}

// Learn implements Metric.
func (s *Split) Learn(l *Lesson) {
	if l.Cuts > smoothCuts {
		l.Asymmetry = 1 // Many small kinks pass for curvature.
	}
	s.classify(l)
	s.update(l, splitTrust, selfScaling)
	factor, gain := s.factor(l), l.Gain()
	switch {
	case s.aim.Smooth:
	case s.aim.Missed:
		factor *= math.Pow(1+dense.Clamp(-gain, 0, worstMiss), missShrink-splitShrink)
	case gain > goodGain:
		factor = max(factor, growth)
	default:
		factor = 1
	}
	if s.outran(l) && !s.aim.Smooth {
		factor = max(factor, growth)
	}
	// A scale that has outgrown the leash would take many misses to come back.
	s.Rescale(factor * dense.Clamp(l.Stretch, blindShrink*blindShrink, 1))
	s.unexplored *= s.fold()
	s.b.SetUnexplored(s.unexplored)
}

// outran reports whether the moves have gained more than a step before them foretold. The
// steps are then too short to see the minimum, however many of them miss.
func (s *Split) outran(l *Lesson) bool {
	if s.forecast = min(s.forecast, l.Decrease); l.Moved() {
		s.forecast += l.Rise
	}
	if s.forecast >= 0 {
		return false
	}
	s.forecast = math.Inf(1)
	return true
}
