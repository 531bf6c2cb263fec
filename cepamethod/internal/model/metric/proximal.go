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
	// nearly all of its prediction doubles that, up to mostAccurate times.
	growth, mostAccurate = 1.8, 3
	// A miss by m predictions, up to worstRatio, shrinks t by (1 + m)^nullShrink. It is gentle because
	// the new cut and the metric shorten the next step too.
	nullShrink, worstRatio = 0.06, 100
	// uselessCutShrink follows a miss whose cut would not prevent the same step again.
	uselessCutShrink = 0.2
	// drifted is the size of t, or of 1/t, at which it is folded into B.
	drifted = 1e30
)

// The depth of the level that is projected from, in predicted decreases. A shallow
// one lengthens the step when the cuts' errors fall. A deep one gives a proximal
// step, which suits a trusted metric better.
const kinkedDepth, smoothDepth = 0.06, 4

// oldCutFactor is the factor on the errors of old cuts on a smooth stretch, where
// they count curvature that the metric already holds.
const oldCutFactor = 3.5

// proximal is the scale t, and the record of the latest steps that every metric keeps.
type proximal struct {
	b            Matrix
	parameters   Parameters
	roughness    float64 // running mean of the asymmetry between successive cuts
	accurate     int     // moves in a row that went as the model predicted
	assumeSmooth bool    // the objective is to be taken for smooth
}

func newProximal(b Matrix) proximal { return proximal{b: b, parameters: Parameters{T: 1}} }

// Parameters implements Metric.
func (s *proximal) Parameters() Parameters {
	aim := s.parameters
	aim.Depth, aim.OldCutFactor, aim.MostlySmooth = kinkedDepth, 1, s.roughness < smoothRoughness
	if aim.Smooth {
		aim.Depth, aim.OldCutFactor = smoothDepth, oldCutFactor
	}
	return aim
}

// ScaleT implements Metric.
func (s *proximal) ScaleT(factor float64) { s.parameters.T *= factor }

// Reset implements Metric.
func (s *proximal) Reset(float64) { s.parameters, s.accurate = Parameters{T: 1, Fresh: true}, 0 }

// AssumeSmooth implements Metric.
func (s *proximal) AssumeSmooth(smooth bool) {
	s.assumeSmooth, s.parameters.Smooth = smooth, s.parameters.Smooth || smooth
}

// classify records the step, and decides whether the objective looks smooth.
func (s *proximal) classify(l *Outcome) {
	asymmetry := 1.0
	if sum := math.Abs(l.ErrorAtTrial) + math.Abs(l.ErrorAtCentre); sum > 0 {
		asymmetry = math.Abs(l.ErrorAtTrial-l.ErrorAtCentre) / sum
	}
	s.roughness += roughnessWeight * (max(asymmetry, l.Asymmetry) - s.roughness)
	s.parameters.Smooth = s.assumeSmooth || asymmetry < smoothAsymmetry && s.roughness < smoothRoughness
	s.parameters.Fresh, s.parameters.AfterNullStep = false, !l.Serious()
	s.parameters.TooShort = l.Ratio() > 1-SeriousRatio && l.Derivative < -(1-SeriousRatio)*l.Predicted
}

// factor returns the change of t that the step's outcome asks for.
func (s *proximal) factor(l *Outcome) float64 {
	factor, gain, along := 1.0, l.Ratio(), l.Derivative/l.Predicted
	switch {
	case s.parameters.AfterNullStep:
		if s.accurate = 0; !s.parameters.Smooth {
			factor = math.Pow(1+dense.Clamp(-gain, 0, worstRatio), -nullShrink)
		}
		if l.Contradicted && l.ErrorAtCentre < 0 || along-l.Locality/l.Predicted < SeriousRatio-1 {
			factor *= uselessCutShrink
		}
	case s.parameters.Smooth:
		if l.ErrorAtTrial+l.ErrorAtCentre <= 0 {
			factor = growth * growth // The metric cannot learn from a step that curves down.
		}
	default:
		if along < 0 {
			factor = growth
		}
		if s.accurate++; gain < 1-SeriousRatio || along > -0.5 {
			s.accurate = 0
		}
		factor = math.Ldexp(factor, min(s.accurate, mostAccurate))
	}
	return factor
}

// fold moves an extreme t into B, and returns the factor by which B changed.
func (s *proximal) fold() float64 {
	t := s.parameters.T
	if 1/drifted < t && t < drifted {
		return 1
	}
	s.b.Scale(math.Sqrt(t))
	s.parameters.T = 1
	return math.Sqrt(t)
}

// Scalar learns the scale alone, and leaves B as it was set.
type Scalar struct{ proximal }

// NewScalar returns a Round metric.
func NewScalar(b Matrix) *Scalar { return &Scalar{newProximal(b)} }

// Update implements Metric.
func (r *Scalar) Update(l *Outcome) {
	r.classify(l)
	r.parameters.Smooth = false
	r.ScaleT(r.factor(l))
	r.fold()
}
