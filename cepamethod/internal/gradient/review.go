package gradient

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Review implements Source. Where forward differences are too blurred it measures the
// noise, and turns to central ones unless a kink is to blame.
func (d *Differenced) Review(centre *oracle.Sample, smooth bool, want float64) Review {
	if centre.F == d.reviewed.F && floats.Same(centre.X, d.reviewed.X) {
		centre.Set(&d.reviewed)
		return Sound
	}
	defer d.reviewed.Set(centre)
	d.witness.confirm(func(p *oracle.Sample) bool {
		d.region.Clip(p.X)
		return d.Value(p)
	}, d.sizes.Hidden)
	d.estimator.Recall(centre, d.central)
	if d.estimator.Check(centre); centre.Blur <= want && dense.Norm(centre.G) > 0 {
		return Sound
	}
	again := centre.Clone()
	d.estimator.MeasureNoise(again)
	centre.Jitter = again.Jitter
	d.sizes.Explain(centre)
	if !d.estimator.Central(again) || !d.looksSmooth(again, smooth) {
		if again.Blur < centre.Blur && dense.Finite(again.G...) {
			centre.Set(again)
		}
		return Sound
	}
	if centre.Set(again); d.estimator.Shrink(again) && d.estimator.Central(again) {
		d.estimator.Check(again)
		centre.Set(again)
	}
	d.central = true
	return Sharpened
}

// looksSmooth checks the central differences just taken at p, which the search took
// for smooth or not. A clean check is not enough, as they may have fitted between
// kinks: curvature must also outweigh the slope, or the slope be lost in their blur.
func (d *Differenced) looksSmooth(p *oracle.Sample, expected bool) bool {
	swing, change := d.estimator.Swing(p), d.sizes.Change(p)
	d.noisy = p.Jitter > dense.Spanned*(p.Sway()+change+swing)
	d.estimator.Check(p)
	clean := p.Blur <= oracle.NoiseMargin*d.estimator.Floor(p)
	if expected || d.noisy {
		return clean || p.Blur <= chordShare*swing
	}
	return clean && (swing > 3*change || change <= oracle.NoiseMargin*oracle.NoiseMargin*p.Blur)
}

// Beside replaces p by a point just beside it with its forward differences, if those are not 0.
// Where the value and the slope vanish, a kink at p passes for noise or a wall.
func (d *Differenced) Beside(p *oracle.Sample) {
	if q := p.Clone(); d.stepAside(p, q, slightError) && d.estimator.Forward(q, finitediff.Usual) && dense.Norm(q.G) > 0 {
		p.Set(q)
	}
}
