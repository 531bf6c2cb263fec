package gradient

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Check implements Source. Where forward differences are too blurred it measures the
// noise, and turns to central ones unless a kink is to blame.
func (d *Differenced) Check(centre *oracle.Sample, smooth bool, want float64) CheckResult {
	if centre.F == d.reviewed.F && floats.Same(centre.X, d.reviewed.X) {
		centre.Set(&d.reviewed)
		return Consistent
	}
	defer d.reviewed.Set(centre)
	d.convexity.confirm(func(p *oracle.Sample) bool {
		d.region.Clip(p.X)
		return d.Value(p)
	}, d.sizes.CancellationError)
	d.estimator.RestoreSteps(centre, d.central)
	if d.estimator.Check(centre); centre.GradientError <= want && dense.Norm(centre.G) > 0 {
		return Consistent
	}
	again := centre.Clone()
	d.estimator.MeasureNoise(again)
	centre.NoiseLevel = again.NoiseLevel
	d.sizes.RaiseToNoise(centre)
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

// looksSmooth checks the central differences just taken at p, which the search took
// for smooth or not. A clean check is not enough, as they may have fitted between
// kinks: curvature must also outweigh the slope, or the slope be lost in their blur.
func (d *Differenced) looksSmooth(p *oracle.Sample, expected bool) bool {
	swing, change := d.estimator.ScaledChange(p), d.sizes.Change(p)
	d.noisy = p.NoiseLevel > dense.Spanned*(p.Magnitude()+change+swing)
	d.estimator.Check(p)
	clean := p.GradientError <= oracle.NoiseMargin*d.estimator.NoiseError(p)
	if expected || d.noisy {
		return clean || p.GradientError <= chordShare*swing
	}
	return clean && (swing > 3*change || change <= oracle.NoiseMargin*oracle.NoiseMargin*p.GradientError)
}

// Beside replaces p by a point just beside it with its forward differences, if those are not 0.
// Where the value and the slope vanish, a kink at p passes for noise or a wall.
func (d *Differenced) Beside(p *oracle.Sample) {
	if q := p.Clone(); d.stepAside(p, q, slightError) && d.estimator.Forward(q, finitediff.Usual) && dense.Norm(q.G) > 0 {
		p.Set(q)
	}
}
