package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
)

// What counts as smooth. On a quadratic, two cuts miss each other's points by the
// same amount; across a kink their asymmetry is anything from 0 to 1.
const (
	// smoothAsymmetry bounds that of the centre and the trial point.
	smoothAsymmetry = 0.14
	// smoothRoughness bounds its running mean, so that a chance match does not count.
	smoothRoughness = 0.23
	// roughnessWeight is the newest step's weight in that mean, and firstRoughness
	// its start, which lets a smooth run be seen as such at once.
	roughnessWeight, firstRoughness = 0.1, 0.05
	// linear is the curvature, relative to the predicted decrease, that counts as none.
	linear = 1e-9
)

// How far the metric follows a change of slope. A kink that the cuts already hold
// should not be learned as curvature too.
const (
	// moveTrust is the weight of the change after a move that several cuts shaped.
	moveTrust = 0.3
	// pieceTrust is the factor on it if the new cut is on a known quadratic piece.
	pieceTrust = 0.2
	// The curvature along the step falls by no more than these factors in one update:
	// after a move between kinks, after a miss, and on a smooth stretch.
	moveFloor, missFloor, smoothFloor = 0.6, 0.04, 0.1
	// It rises by no more than these, since a kink's curvature grows as steps shrink.
	kinkedCeiling, smoothCeiling = 30, 1000
	// cubicWeight turns the mean curvature along a smooth step into that near its
	// end. A cubic through both values and slopes would take 3.
	cubicWeight = 2
	// selfScaling is the share, in logarithms, of an overrated smooth curvature
	// that is taken for an error in all directions (Oren and Luenberger).
	selfScaling = 0.75
)

// How the scale t changes between kinks.
const (
	// growth follows a move at whose end f still falls by stillFalling of the prediction.
	growth, stillFalling = 1.8, 0.03
	// A move is foretold if it gains nearlyAll of the prediction and f falls on at
	// half the rate. Each in a row adds the factor foretoldGrowth, up to mostForetold.
	nearlyAll, foretoldGrowth, mostForetold = 0.9, 2, 3
	// A miss by m predictions, up to worstMiss, shrinks t by (1 + m)^missShrink.
	// It is gentle because the new cut and the metric shorten the next step too.
	missShrink, worstMiss = 0.06, 100
	// blindShrink follows a miss whose cut would not prevent the same step again.
	blindShrink = 0.2
	// drifted is the size of t, or of 1/t, at which it is folded into the metric.
	drifted = 1e30
	// overachieved is the gain that shows a virtual cut to have been false.
	overachieved = 1.001
)

// adapt learns the metric and the scale from the newest cut, which gained the
// given share of the predicted decrease.
func (s *solver) adapt(gain float64, found bundle.Evidence) {
	s.fresh, s.missed = false, !(gain > enoughGain)
	s.classify(found)
	if !s.displaced && s.Without != Metric {
		s.learn(found)
	}
	if factor := s.rescale(gain, found); s.space.Limited() {
		s.scaleUnexplored(factor)
	} else {
		s.t *= factor
	}
	if s.t > drifted || s.t < 1/drifted {
		s.model.ScaleMetric(math.Sqrt(s.t))
		s.unexplored, s.t = s.unexplored*math.Sqrt(s.t), 1
	}
	if s.step.Virtual && gain > overachieved {
		s.model.ForgetPieces()
	}
	s.gaugeUnits(found)
}

// classify decides whether the objective looks smooth.
func (s *solver) classify(found bundle.Evidence) {
	asymmetry := 1.0
	if sum := math.Abs(found.Ahead) + math.Abs(found.Behind); sum > linear*s.step.Decrease {
		asymmetry = math.Abs(found.Ahead-found.Behind) / sum
	}
	if s.space.Limited() && s.step.Cuts > smoothCuts {
		found.Asymmetry = 1
	}
	s.roughness += roughnessWeight * (max(asymmetry, found.Asymmetry) - s.roughness)
	s.smooth = s.polishing || asymmetry < smoothAsymmetry && s.roughness < smoothRoughness && s.Without != Metric
}

// learn updates the metric with the change of slope along the step, damped
// toward what the metric already predicts.
func (s *solver) learn(found bundle.Evidence) {
	step, y := s.step.Step, s.change
	trust, floor, ceiling := 1.0, smoothFloor, float64(smoothCeiling)
	if s.smooth {
		floats.SubTo(y, s.model.NewestImage(), s.model.CentreImage())
		if sum := found.Ahead + found.Behind; sum > 0 {
			floats.Scale(max(smoothFloor, 1+cubicWeight*(found.Behind-found.Ahead)/sum), y)
		}
	} else {
		floats.SubTo(y, s.model.NewestImage(), s.step.Slope)
		trust, floor = s.kinkedTrust(found)
		ceiling = kinkedCeiling
	}
	ratio := s.t * floats.Dot(step, y) / floats.Dot(step, step) // measured over predicted curvature
	if !(ratio > 0) || !dense.Finite(ratio) {
		return
	}
	if s.smooth && !s.space.Limited() {
		factor := math.Pow(min(max(ratio, smoothFloor), 1), -selfScaling)
		s.t, ratio = s.t*factor, ratio*factor
	}
	if bounded := min(max(ratio, floor), ceiling); bounded != ratio {
		trust *= (bounded - 1) / (ratio - 1)
	}
	floats.Scale(trust, y)
	floats.AddScaled(y, (1-trust)/s.t, step)
	s.model.Learn(&s.step, y, s.t)
}

func (s *solver) kinkedTrust(found bundle.Evidence) (trust, floor float64) {
	trust, floor = 1, missFloor
	if !s.missed {
		if floor = moveFloor; s.step.Cuts > 1 {
			trust = moveTrust
		}
	}
	if found.KnownPiece {
		trust *= pieceTrust
	}
	if s.space.Limited() {
		trust *= limitedTrust
	}
	return trust, floor
}

// rescale returns the factor by which the step's outcome changes t.
func (s *solver) rescale(gain float64, found bundle.Evidence) float64 {
	factor, along := 1.0, floats.Dot(s.slope, s.offset)/s.step.Decrease
	s.cramped = gain > nearlyAll && along < -nearlyAll
	switch {
	case s.missed:
		if s.foretold = 0; !s.smooth {
			factor = math.Pow(1+min(max(-gain, 0), worstMiss), -missShrink)
		}
		if s.model.Nonconvex() && found.Behind < 0 || along-found.Trusted/s.step.Decrease < -nearlyAll {
			factor *= blindShrink
		}
	case s.smooth:
		if found.Ahead+found.Behind <= 0 {
			factor = growth * growth // The metric cannot learn from a step that curves down.
		}
	default:
		if along < -stillFalling {
			factor = growth
		}
		if s.foretold++; gain < nearlyAll || along > -0.5 {
			s.foretold = 0
		}
		factor *= math.Pow(foretoldGrowth, float64(min(s.foretold, mostForetold)))
	}
	return factor
}
