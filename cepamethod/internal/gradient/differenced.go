package gradient

import (
	"math"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

const (
	// earlyGradients is the number of gradients after which kinks lie close enough for checks to pay.
	earlyGradients = 20
	// enoughSmooth is how many smooth steps show that what looks like a kink may be curvature.
	enoughSmooth = 7
	// tries bounds the attempts at one gradient.
	tries = 3
)

// Differenced is the Source of a problem that has no Grad.
type Differenced struct {
	// ExpectNoise makes Begin measure the noise before it takes differences.
	ExpectNoise bool

	evaluator
	estimator *finitediff.Estimator
	convexity convexityCheck

	gradients, smoothGradients int                 // counts of those taken for the search, and of those where f looked smooth
	width                      float64             // the relative step of the next forward differences
	stencil                    *finitediff.Stencil // if not nil, it replaces those steps
	central                    bool                // forward differences have proved too biased where f is smooth

	checked oracle.Sample // the centre of the last Check
	noisy   bool          // the noise in its values was far above rounding
}

// NewDifferenced returns the source that takes differences of the oracle's values.
func NewDifferenced(n int, o oracle.Oracle, r *region.Region, scales *scaling.Scales) *Differenced {
	d := &Differenced{evaluator: newEvaluator(o, r, scales), width: finitediff.Usual, checked: oracle.NewSample(n)}
	d.estimator, d.checked.F = finitediff.New(n, o, r, scales, d.InDomain), math.NaN()
	return d
}

// Value implements Source.
func (d *Differenced) Value(p *oracle.Sample) bool {
	d.oracle.Evaluate(p)
	p.GradientError = 0
	return d.InDomain(p.F)
}

// Begin implements Source. At the start the scales and the noise are unknown, and
// round numbers often put the point on a kink.
func (d *Differenced) Begin(p *oracle.Sample) oracle.Ending {
	if ending := d.begin(p, d.Value); ending != oracle.None {
		return ending
	}
	if d.ExpectNoise {
		d.estimator.MeasureNoise(p)
	}
	start, ok := p.Clone(), d.firstGradient(p)
	for try := 0; (!ok || d.crossesKink(p)) && try < tries && !d.oracle.Stopped(); try++ {
		if ok {
			start.Set(p)
		}
		if try > 0 {
			d.estimator.MeasureNoise(p)
		}
		noisy := p.NoiseLevel > dense.Spanned*p.Magnitude()
		if ok = noisy || d.evaluateNearby(start, p, finitediff.Usual); ok {
			ok = d.firstGradient(p)
		} else {
			p.Set(start)
		}
	}
	if !ok && !d.firstGradient(p) {
		return oracle.NoGradient
	}
	if p.NoiseLevel > finitediff.Usual*chordShare*(p.Magnitude()+d.scales.Change(p)) {
		d.central, d.noisy = true, true // Forward differences would leave few digits.
	}
	return oracle.None
}

// firstGradient takes differences at the start, again if the scales were far too large, and
// then guesses the scales from the result.
func (d *Differenced) firstGradient(p *oracle.Sample) bool {
	for range tries {
		clear(p.G)
		if !d.estimator.Calibrate(p) {
			return false
		}
		if !d.estimator.Narrow(p) {
			break
		}
	}
	d.scales.Guess(d.start, p.G, d.region.Spans())
	d.scales.Limit(p.G, p.Magnitude()/kinkError)
	return true
}

// Resolves implements Source. Some |dⱼ| must exceed the resolution of the differences.
// Between kinks they shorten with the step. Where f is smooth they do not, and a forward
// difference is the derivative half its step away.
func (d *Differenced) Resolves(s Step, x []float64) bool {
	for j, c := range s.From.X {
		least := offsetSteps * finitediff.Narrowest * d.scales.Of(j, c)
		if s.Smooth && !d.central {
			least = d.estimator.Step(j, c, finitediff.Usual)
		}
		if math.Abs(x[j]-c) > least {
			return true
		}
	}
	return false
}

// Backtrack implements Source. If f rose along a Smooth or Fresh step, it interpolates the
// parabola with derivative −v at x: the factor is max(1/(2(1 + r)), 0.1), r = (f(y) − f)/v.
func (d *Differenced) Backtrack(s Step, p *oracle.Sample) (factor float64) {
	relativeRise := (p.F - s.From.F) / s.Predicted
	if relativeRise <= 0 || !s.Smooth && !s.Fresh {
		return 1
	}
	factor = max(1/(2*(1+relativeRise)), 0.1)
	for j, c := range s.From.X {
		p.X[j] = c + factor*(p.X[j]-c)
	}
	if !d.region.Project(p.X) || !d.Value(p) {
		p.F = math.NaN()
	}
	return factor
}

// Gradient implements Source.
func (d *Differenced) Gradient(s Step, p *oracle.Sample) bool {
	if !d.predicted(s, p) && !d.difference(s, p) {
		return false
	}
	if p.GradientError == 0 {
		p.GradientError = p.ValueError() / finitediff.Narrowest
	}
	d.convexity.observe(s.From, p)
	return true
}

// GradientAtBest implements Source.
func (d *Differenced) GradientAtBest(centre, p *oracle.Sample) bool {
	return d.Gradient(Step{From: centre, Smooth: d.central}, p)
}

// difference picks the differences that suit the step.
func (d *Differenced) difference(s Step, p *oracle.Sample) bool {
	if d.gradients++; s.Smooth {
		d.smoothGradients++
	}
	copy(p.G, s.From.G)
	smooth, hasMetric := s.Smooth || d.mostlySmooth(), !s.Fresh && s.Predictor != nil
	if smooth && hasMetric && len(p.X) <= finitediff.MostDirections {
		if directions := s.Predictor.ConjugateDirections(); directions != nil && d.estimator.Conjugate(p, directions, math.Sqrt(s.From.ValueError())) {
			return true
		}
	}
	switch {
	case d.central && !s.OnKink:
		return d.estimator.Central(p)
	case d.central && d.estimator.Central(p) && !d.crossesKink(p):
		return true
	}
	return d.forwardNearKinks(s, p)
}

// mostlySmooth reports whether the run is long and has had many smooth steps.
func (d *Differenced) mostlySmooth() bool {
	return d.gradients > earlyGradients && d.smoothGradients >= enoughSmooth
}

// Quality implements Source.
func (d *Differenced) Quality() Quality {
	return Quality{Nonconvex: d.convexity.nonconvex, Noisy: d.noisy, Error: slightError, Offset: 2 * finitediff.Usual}
}
