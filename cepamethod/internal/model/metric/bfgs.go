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
	exponent := selfScaling
	if m.parameters.Fresh {
		exponent = firstScaling
	}
	m.classify(o)
	m.updateBFGS(o, 1, exponent)
	m.ScaleT(m.tFactor(o))
	m.normaliseT()
}

// update gives B the change of slope along the step, damped toward what B already
// predicts. Between kinks the change has the weight trust at most. On a smooth
// stretch, the given share of an overrated curvature goes to t.
func (p *proximal) updateBFGS(o *Outcome, weight, exponent float64) {
	gamma, least := o.AggregateChange, leastCurvature
	switch {
	case p.parameters.Smooth:
		gamma, weight = o.GradientChange, 1
		if sum := o.ErrorAtTrial + o.ErrorAtCentre; sum > 0 {
			floats.Scale(max(leastCurvature, 1+cubicWeight*(o.ErrorAtCentre-o.ErrorAtTrial)/sum), gamma)
		}
	case !p.parameters.AfterNullStep:
		if least = leastSeriousCurvature; o.Cuts > 1 {
			weight *= seriousWeight
		}
	}
	if o.KnownPiece && !p.parameters.Smooth {
		weight *= pieceWeight
	}
	ratio := p.parameters.T * floats.Dot(o.Step, gamma) / floats.Dot(o.Step, o.Step) // measured over predicted curvature
	if !(ratio > 0) || !dense.Finite(ratio) {
		return
	}
	if p.parameters.Smooth && ratio < 1 {
		factor := math.Pow(dense.Clamp(ratio, leastCurvature, 1), -exponent)
		p.parameters.T, ratio = p.parameters.T*factor, ratio*factor
	}
	if bounded := dense.Clamp(ratio, least, mostCurvature); bounded != ratio {
		weight *= (bounded - 1) / (ratio - 1)
	}
	floats.Scale(weight, gamma)
	floats.AddScaled(gamma, (1-weight)/p.parameters.T, o.Step)
	p.b.UpdateBFGS(gamma, p.parameters.T)
}
