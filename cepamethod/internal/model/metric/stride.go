package metric

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// What counts as smooth. On a quadratic, two cuts miss each other's points by the
// same amount; across a kink their asymmetry is anything from 0 to 1.
const (
	// smoothAsymmetry bounds that of the centre and the trial point.
	smoothAsymmetry = 0.14
	// smoothRoughness bounds its running mean, so that a chance match does not count.
	smoothRoughness = 0.23
	// roughnessWeight is the newest step's weight in that mean.
	roughnessWeight = 0.1
)

// How the scale t changes.
const (
	// growth follows a move at whose end f still falls. Each move in a row that also gains
	// nearly all of its prediction doubles that, up to mostForetold times.
	growth, mostForetold = 1.8, 3
	// A miss by m predictions, up to worstMiss, shrinks t by (1 + m)^missShrink. It is gentle because
	// the new cut and the metric shorten the next step too.
	missShrink, worstMiss = 0.06, 100
	// blindShrink follows a miss whose cut would not prevent the same step again.
	blindShrink = 0.2
	// drifted is the size of t, or of 1/t, at which it is folded into B.
	drifted = 1e30
)

// The depth of the level that is projected from, in predicted decreases. A shallow
// one lengthens the step when the cuts' errors fall. A deep one gives a proximal
// step, which suits a trusted metric better.
const kinkedDepth, smoothDepth = 0.06, 4

// staleDistrust is the factor on the errors of old cuts on a smooth stretch, where
// they count curvature that the metric already holds.
const staleDistrust = 3.5

// stride is the scale t, and the record of the latest steps that every metric keeps.
type stride struct {
	b         Matrix
	aim       Aim
	roughness float64 // running mean of the asymmetry between successive cuts
	foretold  int     // moves in a row that went as the model predicted
	trusted   bool    // the objective is to be taken for smooth
}

func newStride(b Matrix) stride { return stride{b: b, aim: Aim{Scale: 1}} }

// Aim implements Metric.
func (s *stride) Aim() Aim {
	aim := s.aim
	aim.Depth, aim.Distrust, aim.Even = kinkedDepth, 1, s.roughness < smoothRoughness
	if aim.Smooth {
		aim.Depth, aim.Distrust = smoothDepth, staleDistrust
	}
	return aim
}

// Rescale implements Metric.
func (s *stride) Rescale(factor float64) { s.aim.Scale *= factor }

// Reset implements Metric.
func (s *stride) Reset(float64) { s.aim, s.foretold = Aim{Scale: 1, Fresh: true}, 0 }

// Trust implements Metric.
func (s *stride) Trust(smooth bool) { s.trusted, s.aim.Smooth = smooth, s.aim.Smooth || smooth }

// classify records the step, and decides whether the objective looks smooth.
func (s *stride) classify(l *Lesson) {
	asymmetry := 1.0
	if sum := math.Abs(l.Ahead) + math.Abs(l.Behind); sum > 0 {
		asymmetry = math.Abs(l.Ahead-l.Behind) / sum
	}
	s.roughness += roughnessWeight * (max(asymmetry, l.Asymmetry) - s.roughness)
	s.aim.Smooth = s.trusted || asymmetry < smoothAsymmetry && s.roughness < smoothRoughness
	s.aim.Fresh, s.aim.Missed = false, !l.Moved()
	s.aim.Cramped = l.Gain() > 1-EnoughGain && l.Along < -(1-EnoughGain)*l.Decrease
}

// factor returns the change of t that the step's outcome asks for.
func (s *stride) factor(l *Lesson) float64 {
	factor, gain, along := 1.0, l.Gain(), l.Along/l.Decrease
	switch {
	case s.aim.Missed:
		if s.foretold = 0; !s.aim.Smooth {
			factor = math.Pow(1+dense.Clamp(-gain, 0, worstMiss), -missShrink)
		}
		if l.Concave && l.Behind < 0 || along-l.Trusted/l.Decrease < EnoughGain-1 {
			factor *= blindShrink
		}
	case s.aim.Smooth:
		if l.Ahead+l.Behind <= 0 {
			factor = growth * growth // The metric cannot learn from a step that curves down.
		}
	default:
		if along < 0 {
			factor = growth
		}
		if s.foretold++; gain < 1-EnoughGain || along > -0.5 {
			s.foretold = 0
		}
		factor = math.Ldexp(factor, min(s.foretold, mostForetold))
	}
	return factor
}

// fold moves an extreme t into B, and returns the factor by which B changed.
func (s *stride) fold() float64 {
	t := s.aim.Scale
	if 1/drifted < t && t < drifted {
		return 1
	}
	s.b.Scale(math.Sqrt(t))
	s.aim.Scale = 1
	return math.Sqrt(t)
}

// Round learns the scale alone, and leaves B as it was set.
type Round struct{ stride }

// NewRound returns a Round metric.
func NewRound(b Matrix) *Round { return &Round{newStride(b)} }

// Learn implements Metric.
func (r *Round) Learn(l *Lesson) {
	r.classify(l)
	r.aim.Smooth = false
	r.Rescale(r.factor(l))
	r.fold()
}
