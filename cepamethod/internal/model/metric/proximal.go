package metric

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// The smoothness test uses the asymmetry |β − α₊|/(|β| + |α₊|). It is 0 on a quadratic, where
// β = α₊, and anything from 0 to 1 across a kink.
const (
	// smoothAsymmetry bounds the asymmetry of the last step.
	smoothAsymmetry = 0.14
	// smoothMeanAsymmetry bounds its running mean, so that one accidental match does not count.
	smoothMeanAsymmetry = 0.23
	// asymmetryWeight is the newest step's weight in that mean.
	asymmetryWeight = 0.1
)

// The constants of the update of t.
const (
	// growth is the factor after a serious step at whose end f still decreases. Each accurately
	// predicted step in a row doubles it, up to mostAccurate times.
	growth, mostAccurate = 1.8, 3
	// nullShrink is the exponent of the reduction after a null step, in which −q counts up to
	// worstRatio. It is small because the new cut and the update of B shorten the next step too.
	nullShrink, worstRatio = 0.06, 100
	// uselessCutShrink is the factor after a null step whose cut would not prevent the same step.
	uselessCutShrink = 0.2
	// extremeT is the value of t, or of 1/t, at which t is moved into B, well before overflow.
	extremeT = 1e30
)

// The projection is from the level f − depth·v. A small depth lengthens the step when the
// aggregate error ε falls. A large one gives nearly the proximal step d = −Hĝ, which is better
// when H is accurate.
const nonsmoothDepth, smoothDepth = 0.06, 4

// oldCutFactor is the factor on αᵢ for old cuts where f looks smooth. They describe curvature
// that H already contains.
const oldCutFactor = 3.5

// proximal is the state that all metrics share: t, and a summary of the latest steps.
type proximal struct {
	b             Matrix
	parameters    Parameters
	meanAsymmetry float64 // running mean of the asymmetry between successive cuts
	accurate      int     // consecutive serious steps that were accurately predicted
	assumeSmooth  bool    // the objective is to be taken for smooth
}

func newProximal(b Matrix) proximal { return proximal{b: b, parameters: Parameters{T: 1}} }

// Parameters implements Metric.
func (p *proximal) Parameters() Parameters {
	params := p.parameters
	params.Depth, params.OldCutFactor, params.MostlySmooth = nonsmoothDepth, 1, p.meanAsymmetry < smoothMeanAsymmetry
	if params.Smooth {
		params.Depth, params.OldCutFactor = smoothDepth, oldCutFactor
	}
	return params
}

// ScaleT implements Metric.
func (p *proximal) ScaleT(factor float64) { p.parameters.T *= factor }

// Reset implements Metric.
func (p *proximal) Reset(float64) { p.parameters, p.accurate = Parameters{T: 1, Fresh: true}, 0 }

// AssumeSmooth implements Metric.
func (p *proximal) AssumeSmooth(smooth bool) {
	p.assumeSmooth, p.parameters.Smooth = smooth, p.parameters.Smooth || smooth
}

// classify records the step in the parameters, and applies the smoothness test: f looks smooth
// if the asymmetry of this step and its running mean are both small.
func (p *proximal) classify(o *Outcome) {
	asymmetry := 1.0
	if sum := math.Abs(o.ErrorAtTrial) + math.Abs(o.ErrorAtCentre); sum > 0 {
		asymmetry = math.Abs(o.ErrorAtTrial-o.ErrorAtCentre) / sum
	}
	p.meanAsymmetry += asymmetryWeight * (max(asymmetry, o.Asymmetry) - p.meanAsymmetry)
	looksSmooth := asymmetry < smoothAsymmetry && p.meanAsymmetry < smoothMeanAsymmetry
	p.parameters.Smooth = p.assumeSmooth || looksSmooth
	p.parameters.Fresh, p.parameters.AfterNullStep = false, !o.Serious()
	// q > 1 − m, and Wolfe's curvature condition g₊·d ≥ −(1 − m)·v fails.
	p.parameters.TooShort = o.Ratio() > 1-SeriousRatio && o.Derivative < -(1-SeriousRatio)*o.Predicted
}

// tFactor is the update of the proximal parameter: it returns the factor by which to multiply t.
// Call it once for each step, after classify.
func (p *proximal) tFactor(o *Outcome) float64 {
	switch {
	case p.parameters.AfterNullStep:
		p.accurate = 0
		return p.nullStepFactor(o)
	case p.parameters.Smooth:
		return smoothStepFactor(o)
	default:
		return p.nonsmoothStepFactor(o)
	}
}

// nullStepFactor returns the factor on t after a null step. It is 1 where f looks smooth, and
//
//	(1 + clamp(−q, 0, worstRatio))^−nullShrink
//
// elsewhere. Either is multiplied by uselessCutShrink if the new cut will not change the step.
func (p *proximal) nullStepFactor(o *Outcome) float64 {
	factor := 1.0
	if !p.parameters.Smooth {
		factor = math.Pow(1+dense.Clamp(-o.Ratio(), 0, worstRatio), -nullShrink)
	}
	// α₊ < 0: the new cut is above f at the centre.
	nonconvex := o.Contradicted && o.ErrorAtCentre < 0
	// g₊·d − Locality < −(1 − m)·v: with the new cut, the model still predicts nearly v at y.
	weakCut := o.Derivative/o.Predicted-o.Locality/o.Predicted < SeriousRatio-1
	if nonconvex || weakCut {
		factor *= uselessCutShrink
	}
	return factor
}

// smoothStepFactor returns the factor on t after a serious step where f looks smooth. It is 1,
// since the BFGS update sets the length of the step. But that update needs positive curvature,
// so the factor is growth² if (g₊ − g)·d = β + α₊ ≤ 0.
func smoothStepFactor(o *Outcome) float64 {
	if o.ErrorAtTrial+o.ErrorAtCentre <= 0 {
		return growth * growth
	}
	return 1
}

// nonsmoothStepFactor returns the factor on t after any other serious step. It is growth if
// g₊·d < 0 and 1 if not, times 2^min(k, mostAccurate). Here k counts the consecutive steps,
// up to this one, with q ≥ 1 − m and g₊·d ≤ −v/2.
func (p *proximal) nonsmoothStepFactor(o *Outcome) float64 {
	factor, derivative := 1.0, o.Derivative/o.Predicted
	if derivative < 0 {
		factor = growth
	}
	if o.Ratio() < 1-SeriousRatio || derivative > -0.5 {
		p.accurate = 0
	} else {
		p.accurate++
	}
	return math.Ldexp(factor, min(p.accurate, mostAccurate))
}

// normaliseT replaces an extreme t by 1 and B by √t·B, which leaves H unchanged. It returns
// the factor by which B changed.
func (p *proximal) normaliseT() float64 {
	t := p.parameters.T
	if 1/extremeT < t && t < extremeT {
		return 1
	}
	p.b.Scale(math.Sqrt(t))
	p.parameters.T = 1
	return math.Sqrt(t)
}

// Scalar updates only t, and leaves B as it was set.
type Scalar struct{ proximal }

// NewScalar returns a Scalar metric.
func NewScalar(b Matrix) *Scalar { return &Scalar{newProximal(b)} }

// Update implements Metric.
func (m *Scalar) Update(o *Outcome) {
	m.classify(o)
	m.parameters.Smooth = false
	m.ScaleT(m.tFactor(o))
	m.normaliseT()
}
