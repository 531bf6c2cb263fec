package gradient

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Differences that cross a kink mix the pieces into a vector that is no subgradient.
// So they are taken beside the kink, with short steps.
const (
	// widthShare is the share of the predicted decrease that they may change the value by.
	widthShare = 1e-3
	// offsetSteps is by how many difference steps a point is moved to get it off a kink.
	offsetSteps = 32
	// kinkError is the relative gradient error above which a kink is suspected.
	kinkError = 1e-4
)

// Perturb implements Source. A trial point at which several cuts are active is on a kink.
// The relative step there is widthShare·v/Σ|gⱼ|sⱼ, kept between Narrowest and Usual.
func (d *Differenced) Perturb(s Step, x []float64) {
	if d.width, d.stencil = finitediff.Usual, nil; !s.OnKink {
		return
	}
	change := d.scales.Change(s.From)
	if width := widthShare * s.Predicted / change; width < finitediff.Usual {
		if d.width = max(width, finitediff.Narrowest); d.smoothGradients < enoughSmooth {
			d.stencil = d.estimator.Stencil(x, d.width*change, finitediff.Usual, 2*offsetSteps)
		}
	}
	switch {
	case d.stencil != nil:
		d.stencil.Move(x, d.randomSteps)
	case !d.mostlySmooth():
		d.displace(x, d.width)
	}
}

// predicted reports whether p is a decrease on a piece that the model holds already:
// |model(y) − f(y)| ≤ widthShare·v. If so p has that piece's gradient. New differences
// would cost calls, and their shorter steps would be less accurate.
func (d *Differenced) predicted(s Step, p *oracle.Sample) bool {
	if s.Predictor == nil || s.Smooth {
		return false
	}
	return p.F < s.From.F && math.Abs(s.Predictor.Predict(p)-p.F) <= widthShare*s.Predicted
}

// forwardNearKinks takes forward differences. Near kinks it checks them, and if they crossed
// one it tries again from a point nearby.
func (d *Differenced) forwardNearKinks(s Step, p *oracle.Sample) bool {
	for try := 1; s.OnKink && d.stencil != nil && try < tries; try++ {
		if d.estimator.OnStencil(p, d.stencil, kinkError) {
			d.estimator.Remember(p.G)
			return true
		}
		if d.stencil.Move(p.X, d.randomSteps); !d.region.Project(p.X) || !d.Value(p) {
			return false
		}
	}
	for try := 0; d.estimator.Forward(p, d.width); try++ {
		kinksAreClose := !s.Smooth && d.gradients >= earlyGradients
		suspect := kinksAreClose || dense.Norm(p.G) == 0 || try > 0
		if !suspect || try == tries || !d.crossesKink(p) {
			return true
		}
		if !d.evaluateNearby(p, p, d.width) {
			break
		}
	}
	return false
}

// crossesKink reports whether the differences just taken crossed a kink or are lost in noise:
// GradientError > kinkShare·Σ|gⱼ|sⱼ + NoiseMargin·NoiseError. If not, g is kept for stencils.
func (d *Differenced) crossesKink(p *oracle.Sample) bool {
	if d.estimator.Check(p); p.GradientError > kinkError*d.scales.Change(p)+oracle.NoiseMargin*d.estimator.NoiseError(p) {
		return true
	}
	d.estimator.Remember(p.G)
	return false
}

// evaluateNearby sets p to a random offset of from, and evaluates it. It draws again if
// that violates a hidden constraint, and reports whether it found a point that does not.
func (d *Differenced) evaluateNearby(from, p *oracle.Sample, width float64) bool {
	x, f, change := slices.Clone(from.X), from.F, d.scales.Change(from)
	for range tries * tries {
		copy(p.X, x)
		d.displace(p.X, width)
		d.region.Project(p.X)
		// A rise far above all the terms of the value marks a hidden constraint.
		if d.Value(p) && (change == 0 || p.F-f <= oracle.NoiseMargin*(math.Abs(f)+change)) {
			return true
		}
	}
	return false
}

// displace moves x at random by up to offsetSteps difference steps of the width.
// Variables at a bound stay there.
func (d *Differenced) displace(x []float64, width float64) {
	for j, v := range x {
		if lower, upper := d.region.Bounds(j); lower < v && v < upper {
			step := d.estimator.Step(j, v, width)
			if d.noisy {
				step /= 4 // It is long already.
			} else {
				step = min(step, max(width, slightError)*d.scales.Of(j, v)) // It may have been widened for a variable with no effect.
			}
			move := d.randomSteps(j) * step
			if x[j] += move; x[j] < lower || x[j] > upper {
				x[j] = v - move
			}
		}
	}
	d.region.Clip(x)
}

// randomSteps returns a uniform random number in ±offsetSteps.
func (d *Differenced) randomSteps(int) float64 { return offsetSteps * (2*d.random.Float64() - 1) }
