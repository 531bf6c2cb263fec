package gradient

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Check implements Source. If the gradient error exceeds want, it measures the noise,
// and switches to central differences unless a kink causes the error.
func (d *Differenced) Check(centre *oracle.Sample, smooth bool, want float64) CheckResult {
	if centre.F == d.checked.F && floats.Same(centre.X, d.checked.X) {
		centre.Set(&d.checked)
		return Consistent
	}
	defer d.checked.Set(centre)
	d.convexity.confirm(func(p *oracle.Sample) bool {
		d.region.Clip(p.X)
		return d.Value(p)
	}, d.scales.CancellationError)
	d.estimator.RestoreSteps(centre, d.central)
	if d.estimator.Check(centre); centre.GradientError <= want && dense.Norm(centre.G) > 0 {
		return Consistent
	}
	again := centre.Clone()
	d.estimator.MeasureNoise(again)
	centre.NoiseLevel = again.NoiseLevel
	d.scales.RaiseToNoise(centre)
	if !d.estimator.Central(again) || !d.looksSmooth(again, smooth) {
		if again.GradientError < centre.GradientError && dense.Finite(again.G...) {
			centre.Set(again)
		}
		return Consistent
	}
	if centre.Set(again); d.estimator.Shrink(again) && d.estimator.Central(again) {
		d.estimator.Check(again)
		centre.Set(again)
	}
	d.central = true
	return Improved
}

// looksSmooth checks the central differences just taken at p. expected is whether the
// search takes f for smooth. If it does not, an error within the noise is not enough, as the
// steps may have fitted between kinks: curvature must also outweigh the gradient, or the
// gradient be lost in its error.
func (d *Differenced) looksSmooth(p *oracle.Sample, expected bool) bool {
	scaledChange, linearChange := d.estimator.ScaledChange(p), d.scales.Change(p)
	d.noisy = p.NoiseLevel > dense.Spanned*(p.Magnitude()+linearChange+scaledChange)
	d.estimator.Check(p)
	withinNoise := p.GradientError <= oracle.NoiseMargin*d.estimator.NoiseError(p)
	if expected || d.noisy {
		return withinNoise || p.GradientError <= chordShare*scaledChange
	}
	return withinNoise && (scaledChange > 3*linearChange || linearChange <= oracle.NoiseMargin*oracle.NoiseMargin*p.GradientError)
}

// Beside replaces p by a point just beside it with its forward differences, if those are not 0.
// Where the value and the gradient vanish, a kink at p looks like noise or a hidden constraint.
func (d *Differenced) Beside(p *oracle.Sample) {
	if q := p.Clone(); d.evaluateNearby(p, q, slightError) && d.estimator.Forward(q, finitediff.Usual) && dense.Norm(q.G) > 0 {
		p.Set(q)
	}
}
