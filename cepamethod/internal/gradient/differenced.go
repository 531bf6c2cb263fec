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
	// crowded is the slope from which kinks lie close enough for checks to pay.
	crowded = 20
	// curved is how many smooth steps show that what looks like a kink may be curvature.
	curved = 7
	// tries bounds the attempts at one slope.
	tries = 3
)

// Differenced is the Source of a problem that has no Grad.
type Differenced struct {
	// ExpectNoise makes Begin measure the noise before it takes differences.
	ExpectNoise bool

	evaluator
	estimator *finitediff.Estimator
	convexity convexityCheck

	slopes, smooths int                 // taken for the search, and those on a smooth stretch
	width           float64             // of the next forward differences,
	stencil         *finitediff.Stencil // or else their steps, if not nil
	central         bool                // forward ones have proved too biased for a smooth stretch

	reviewed oracle.Sample // the last centre that was
	noisy    bool          // its values held far more than rounding
}

// NewDifferenced returns the source that takes differences of the oracle's values.
func NewDifferenced(n int, o oracle.Oracle, r *region.Region, sizes *scaling.Scales) *Differenced {
	d := &Differenced{evaluator: newEvaluator(o, r, sizes), width: finitediff.Usual, reviewed: oracle.NewSample(n)}
	d.estimator, d.reviewed.F = finitediff.New(n, o, r, sizes, d.InDomain), math.NaN()
	return d
}

// Value implements Source.
func (d *Differenced) Value(p *oracle.Sample) bool {
	d.oracle.Evaluate(p)
	p.GradientError = 0
	return d.InDomain(p.F)
}

// Begin implements Source. At the start the sizes and the noise are unknown, and
// round numbers often put the point on a kink.
func (d *Differenced) Begin(p *oracle.Sample) oracle.Ending {
	if ending := d.begin(p, d.Value); ending != oracle.Interrupted {
		return ending
	}
	if d.ExpectNoise {
		d.estimator.MeasureNoise(p)
	}
	start, ok := p.Clone(), d.first(p)
	for try := 0; (!ok || d.crossesKink(p)) && try < tries && !d.oracle.Stopped(); try++ {
		if ok {
			start.Set(p)
		}
		if try > 0 {
			d.estimator.MeasureNoise(p)
		}
		if ok = p.NoiseLevel > dense.Spanned*p.Magnitude() || d.stepAside(start, p, finitediff.Usual); ok {
			ok = d.first(p)
		} else {
			p.Set(start)
		}
	}
	if !ok && !d.first(p) {
		return oracle.BadGradient
	}
	if p.NoiseLevel > finitediff.Usual*chordShare*(p.Magnitude()+d.sizes.Change(p)) {
		d.central, d.noisy = true, true // Forward differences would leave few digits.
	}
	return oracle.Interrupted
}

// first takes a slope and guesses the sizes from it, and again if they were far too large.
func (d *Differenced) first(p *oracle.Sample) bool {
	for range tries {
		clear(p.G)
		if !d.estimator.Calibrate(p) {
			return false
		}
		if !d.estimator.Narrow(p) {
			break
		}
	}
	d.sizes.Guess(d.start, p.G, d.region.Spans())
	d.sizes.Limit(p.G, p.Magnitude()/straddle)
	return true
}

// Resolves implements Source. Between kinks the differences narrow with the step. On
// a smooth stretch they do not, and forward ones are off by half their width.
func (d *Differenced) Resolves(s Step, x []float64) bool {
	for j, c := range s.From.X {
		least := sidestep * finitediff.Narrowest * d.sizes.Of(j, c)
		if s.Smooth && !d.central {
			least = d.estimator.Step(j, c, finitediff.Usual)
		}
		if math.Abs(x[j]-c) > least {
			return true
		}
	}
	return false
}

// Backtrack implements Source. A step that rose on a smooth stretch goes back to the
// least of the parabola through both values, but to no less than a tenth.
func (d *Differenced) Backtrack(s Step, p *oracle.Sample) (factor float64) {
	miss := (p.F - s.From.F) / s.Predicted
	if miss <= 0 || !s.Smooth && !s.Fresh {
		return 1
	}
	factor = max(1/(2*(1+miss)), 0.1)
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
	if d.slopes++; s.Smooth {
		d.smooths++
	}
	copy(p.G, s.From.G)
	if (s.Smooth || d.mostlySmooth()) && !s.Fresh && s.Predictor != nil && len(p.X) <= finitediff.MostDirections {
		if frame := s.Predictor.Frame(); frame != nil && d.estimator.Conjugate(p, frame, math.Sqrt(s.From.ValueError())) {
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

func (d *Differenced) mostlySmooth() bool { return d.slopes > crowded && d.smooths >= curved }

// Quality implements Source.
func (d *Differenced) Quality() Quality {
	return Quality{Nonconvex: d.convexity.bent, Noisy: d.noisy, Error: slightError, Offset: 2 * finitediff.Usual}
}
