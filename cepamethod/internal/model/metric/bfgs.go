package metric

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// The damping of the BFGS update. A kink that the cuts already describe should not enter H as
// curvature too.
const (
	// seriousWeight is the weight of γ after a serious step with several active cuts.
	seriousWeight = 0.3
	// pieceWeight is the factor on the weight if the new cut is on a known quadratic piece.
	pieceWeight = 0.2
	// One update multiplies the curvature along d by a factor from leastCurvature to
	// mostCurvature, since the apparent curvature of a kink grows as the steps shrink. After a
	// nonsmooth serious step the lower bound is leastSeriousCurvature.
	leastCurvature, leastSeriousCurvature, mostCurvature = 0.1, 0.6, 30
	// cubicWeight turns the mean curvature along a smooth step into that near its
	// end. A cubic through both values and derivatives would take 3.
	cubicWeight = 2
	// selfScaling is the exponent of the Oren-Luenberger scaling. A fresh metric is equally wrong
	// in every direction, so its first step uses the larger firstScaling.
	selfScaling, firstScaling = 0.75, 0.9
)

// Dense updates all of B by the damped BFGS formula.
type Dense struct{ proximal }

// NewDense returns a Dense metric.
func NewDense(b Matrix) *Dense { return &Dense{newProximal(b)} }

// Update implements Metric. It applies the smoothness test, the BFGS update and the update of
// t, in that order.
func (m *Dense) Update(o *Outcome) {
	scaling := orenLuenberger
	if m.parameters.Fresh {
		scaling = initialScaling
	}
	m.classify(o)
	m.updateBFGS(o, 1, scaling)
	m.ScaleT(m.tFactor(o))
	m.normaliseT()
}

// orenLuenberger returns the factor on t for the ratio r of updateBFGS. A curvature in H that is too
// high along d is taken to be too high in all directions: it is clamp(r, leastCurvature, 1)^−selfScaling.
func orenLuenberger(r float64) float64 {
	return math.Pow(dense.Clamp(r, leastCurvature, 1), -selfScaling)
}

// initialScaling is that factor for a fresh metric, whose size is a guess and may also be too large.
// On a quadratic q = 1 − r/2, so an r of 2·(1 − m) or more means a null step, and BFGS alone would
// take another in each direction. The factor is then 1/r, after Shanno and Phua.
func initialScaling(r float64) float64 {
	if r >= 2*(1-SeriousRatio) {
		return 1 / r
	}
	return math.Pow(dense.Clamp(r, leastCurvature, 1), -firstScaling)
}

// updateBFGS is the quasi-Newton update: damped BFGS, after t is multiplied by scaling(r) where f looks
// smooth. It is skipped unless r = t·z·γ/z·z, the measured curvature along d over the curvature
// in H, is positive and finite. As in Powell's damping, γ is replaced by
//
//	θ·γ + (1 − θ)·z/t,
//
// where z/t is the change that H predicts. The update then multiplies the curvature along d by
// 1 + θ·(r − 1), and θ is chosen to make that 1 + weight·(clamp(r, least, mostCurvature) − 1).
// The weight and the lower bound come from damping. Call it after classify.
func (p *proximal) updateBFGS(o *Outcome, nonsmoothWeight float64, scaling func(r float64) float64) {
	gamma := p.subgradientChange(o)
	r := p.parameters.T * floats.Dot(o.Step, gamma) / floats.Dot(o.Step, o.Step)
	if !(r > 0) || !dense.Finite(r) {
		return
	}
	if p.parameters.Smooth {
		factor := scaling(r)
		p.parameters.T, r = p.parameters.T*factor, r*factor
	}
	theta, least := p.damping(o, nonsmoothWeight)
	if bounded := dense.Clamp(r, least, mostCurvature); bounded != r {
		theta *= (bounded - 1) / (r - 1)
	}
	floats.Scale(theta, gamma)
	floats.AddScaled(gamma, (1-theta)/p.parameters.T, o.Step)
	p.b.UpdateBFGS(gamma, p.parameters.T)
}

// subgradientChange returns the γ of the secant equation, in one of the outcome's slices. Where f
// is nonsmooth it is B(g₊ − ĝ). Where f looks smooth it is B(g₊ − g), and if β + α₊ > 0 that is
// multiplied by
//
//	max(leastCurvature, 1 + cubicWeight·(α₊ − β)/(α₊ + β))
//
// to estimate the curvature near y instead of its mean along d.
func (p *proximal) subgradientChange(o *Outcome) []float64 {
	if !p.parameters.Smooth {
		return o.AggregateChange
	}
	if sum := o.ErrorAtTrial + o.ErrorAtCentre; sum > 0 {
		floats.Scale(max(leastCurvature, 1+cubicWeight*(o.ErrorAtCentre-o.ErrorAtTrial)/sum), o.GradientChange)
	}
	return o.GradientChange
}

// damping returns the weight of γ in the update, and the lower bound on r.
func (p *proximal) damping(o *Outcome, nonsmoothWeight float64) (weight, least float64) {
	if p.parameters.Smooth {
		return 1, leastCurvature
	}
	weight, least = nonsmoothWeight, leastCurvature
	if !p.parameters.AfterNullStep {
		least = leastSeriousCurvature
		if o.Cuts > 1 {
			weight *= seriousWeight
		}
	}
	if o.KnownPiece {
		weight *= pieceWeight
	}
	return weight, least
}
