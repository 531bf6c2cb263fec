package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// grossError is the error of a slope, relative to the slopes a tenth of the
	// scale away, that marks it as wrong rather than inexact.
	grossError = 0.05
	// steady is how many times smaller a wrong slope's error may be at the longer
	// distance. That of noise is a hundred times smaller.
	steady = 4
	// slightError is the relative error at which a slope counts as inexact.
	slightError = 1e-3
)

// auditGradient compares the slopes with the values near the centre, downhill
// and in a random direction. It amends the verdict if they disagree.
// A disagreement must show at two distances, as noise shows only at the short
// one and ripples only at the long one.
func (s *solver) auditGradient() {
	direction := make([]float64, len(s.work))
	for _, downhill := range [...]bool{true, false} {
		for j, c := range s.centre.X {
			direction[j] = s.scale(j, c) * (2*s.random.Float64() - 1)
		}
		if downhill {
			most := 0.0
			for j, g := range s.centre.G {
				most = max(most, math.Abs(g)/s.scale(j, s.centre.X[j]))
			}
			if most == 0 {
				continue
			}
			floats.ScaleTo(direction, -1/most, s.centre.G)
		}
		near, size := s.discord(direction, 1e-5)
		if near <= slightError*size {
			continue
		}
		s.verdict = oracle.NoiseFloor
		far, _ := s.discord(direction, 1e-3)
		if s.sampleAlong(direction, 0.1) {
			size = max(size, dense.AbsDot(s.trial.G, direction))
		}
		if min(near, far) > grossError*size && far > near/steady {
			s.verdict = oracle.WrongGradient
			return
		}
	}
}

// discord evaluates two points along the direction, at distance and twice that.
// It returns how far the slope of their chord is outside the range of the slopes
// at its ends, and the size of those.
func (s *solver) discord(direction []float64, distance float64) (excess, size float64) {
	if !s.sampleAlong(direction, distance) {
		return 0, 0
	}
	first := oracle.Sample{X: slices.Clone(s.trial.X), F: s.trial.F, G: slices.Clone(s.trial.G)}
	if !s.sampleAlong(direction, 2*distance) {
		return 0, 0
	}
	ahead, _ := first.Gap(s.trial.X, s.trial.F)
	behind, _ := s.trial.Gap(first.X, first.F)
	// The gaps share their sign where the objective bends one way only.
	if ahead*behind < 0 {
		excess = min(math.Abs(ahead), math.Abs(behind)) - noiseMargin*first.Noise()
	}
	return excess / distance, dense.AbsDot(first.G, direction)
}

func (s *solver) sampleAlong(direction []float64, distance float64) bool {
	floats.AddScaledTo(s.trial.X, s.centre.X, distance, direction)
	return s.Region.Project(s.trial.X) && s.evaluate() && dense.Finite(s.trial.G...)
}
