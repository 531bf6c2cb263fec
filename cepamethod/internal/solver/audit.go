package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// The relative distances of an audit. The near one is well clear of a user's
	// difference steps, and the last gives the size of a typical slope.
	nearAudit, farAudit, slopesAudit = 1e-5, 1e-3, 0.1
	// grossError is the error of a slope, relative to that size,
	// that marks it as wrong rather than inexact.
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
		s.auditDirection(direction, downhill)
		near, size := s.discord(direction, nearAudit)
		if near <= slightError*size {
			continue
		}
		s.verdict = oracle.NoiseFloor
		far, _ := s.discord(direction, farAudit)
		if s.sampleAlong(direction, slopesAudit) {
			size = max(size, dense.AbsDot(s.trial.G, direction))
		}
		if min(near, far) > grossError*size && far > near/steady {
			s.verdict = oracle.WrongGradient
			return
		}
	}
}

// auditDirection sets a direction of the variables' scale, at random or mostly
// downhill. Exactly downhill would keep tied pieces tied.
func (s *solver) auditDirection(direction []float64, downhill bool) {
	const slant = 0.2
	var steepest float64
	for j, c := range s.centre.X {
		direction[j] = s.scale(j, c) * (2*s.random.Float64() - 1)
		steepest = max(steepest, math.Abs(s.centre.G[j])/s.scale(j, c))
	}
	if downhill && steepest > 0 {
		floats.Scale(slant, direction)
		floats.AddScaled(direction, -1/steepest, s.centre.G)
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
