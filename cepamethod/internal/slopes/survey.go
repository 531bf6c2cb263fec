package slopes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/diff"
	"example.com/cepa/cepamethod/internal/oracle"
)

// clearance is the least distance of a survey from the centre, in difference steps.
// A sidestep then leaves its direction much as it was.
const clearance = 8 * sidestep

// Review implements Source. Where forward differences are too blurred it measures the
// noise, and turns to central ones unless a kink is to blame.
func (d *Differenced) Review(centre *oracle.Sample, smooth bool, want float64) Review {
	if d.spread = slightError; centre.F == d.reviewed.F && floats.Same(centre.X, d.reviewed.X) {
		centre.Set(&d.reviewed)
		if d.smooth && !d.noisy { // The last verdict was unsure: it may be a flat bottom between kinks.
			d.smooth, d.floor = false, 0
		}
		return Sound
	}
	defer d.reviewed.Set(centre)
	d.witness.confirm(func(p *oracle.Sample) bool {
		d.region.Clip(p.X)
		return d.Value(p)
	}, d.sizes.Hidden)
	d.smooth = smooth || d.central
	d.estimator.Recall(centre, d.central)
	if d.estimator.Check(centre); centre.Blur <= want && dense.Norm(centre.G) > 0 {
		d.floor = centre.Blur
		return Sound
	}
	again := centre.Clone()
	d.estimator.MeasureNoise(again)
	centre.Jitter, d.floor = again.Jitter, 0
	d.sizes.Explain(centre)
	if d.smooth = d.estimator.Central(again) && d.looksSmooth(again, smooth); !d.smooth {
		if again.Blur < centre.Blur && dense.Finite(again.G...) {
			centre.Set(again)
		}
		return Sound
	}
	if centre.Set(again); d.estimator.Shrink(again) && d.estimator.Central(again) {
		d.estimator.Check(again)
		centre.Set(again)
	}
	d.central, d.floor = true, centre.Blur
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

// Survey implements Source. Between kinks it goes far enough from the centre for its
// differences to fit. They narrow while the cuts' own errors exceed their blur.
func (d *Differenced) Survey(centre, p *oracle.Sample, want float64) bool {
	if d.smooth {
		if d.central && !d.estimator.Central(p) || !d.central && !d.estimator.Forward(p, diff.Usual) {
			return false
		}
		if d.estimator.Check(p); p.Blur <= max(want, oracle.NoiseMargin*max(d.floor, d.estimator.Floor(p))) {
			return true
		}
	}
	widest := dense.Clamp(centre.Noise()*float64(len(p.X))/want, diff.Usual, slightError)
	from := p.Clone()
	return d.spread < widest && d.surveyAcross(centre, p, widest, want) || d.surveyAxes(centre, from, p, widest, want)
}

// surveyAxes is Survey near from, along the axes.
func (d *Differenced) surveyAxes(centre, from, p *oracle.Sample, widest, want float64) bool {
	width := dense.Clamp(d.spread, diff.Usual, widest)
	near := stretch(centre.X, from.X, d.sizes.Distance(centre.X, from.X)/width)
	if d.region.Clip(from.X); near && !d.Value(from) {
		return false
	}
	copy(from.G, centre.G)
	for range tries {
		if !d.stepAside(from, p, width, true) || !d.estimator.Wide(p, width) {
			return false
		}
		d.estimator.Check(p)
		if floor := d.estimator.Floor(p); p.Blur <= max(want, oracle.NoiseMargin*floor) {
			if d.estimator.Remember(p.G); !d.smooth && want < math.Inf(1) {
				if d.floor = max(d.floor, floor); near {
					d.narrow(centre, p, widest, floor, want)
				}
			}
			return true
		}
	}
	return false
}

// surveyAcross is Survey on a stencil, whose steps stay long on the floor of a valley.
// One that crosses a kink was too wide.
func (d *Differenced) surveyAcross(centre, p *oracle.Sample, widest, want float64) bool {
	from, spread := slices.Clone(p.X), d.spread
	for range tries {
		change := spread * d.estimator.Steepest(centre.X)
		stencil := d.estimator.Stencil(from, change, widest, 2*clearance)
		if stencil == nil {
			return false
		}
		copy(p.X, from)
		stretch(centre.X, p.X, stencil.Length(centre.X, from))
		stencil.Move(p.X, d.jolt)
		if d.region.Clip(p.X); !d.Value(p) {
			return false
		}
		if p.Blur = math.Inf(1); d.estimator.Across(p, stencil, true, 0) || p.Blur < want {
			d.estimator.Remember(p.G)
			d.spread = spread
			// No more of the cut's error than this can be due to the stencil's size.
			if err, _ := p.Gap(centre.X, centre.F); math.Abs(err) < clearance*change*float64(len(p.X)) {
				d.narrow(centre, p, widest, p.Blur, want)
			}
			return true
		}
		spread = max(spread/sidestep, diff.Narrowest)
	}
	return false
}

// narrow brings later surveys nearer if the cut at p is further below the centre than it is blurred.
func (d *Differenced) narrow(centre, p *oracle.Sample, widest, blur, want float64) {
	if err, _ := p.Gap(centre.X, centre.F); math.Abs(err) > max(want, blur) {
		d.spread = max(min(d.spread, widest)*math.Cbrt(max(blur/math.Abs(err), widthShare)), diff.Narrowest)
	}
}

// stretch moves x, which is so many steps from the centre, out to the clearance. It
// reports whether it had to.
func stretch(centre, x []float64, steps float64) bool {
	near := 0 < steps && steps < clearance
	if near {
		floats.Sub(x, centre)
		floats.AddScaledTo(x, centre, clearance/steps, x)
	}
	return near
}
