package gradient

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Differences that cross a kink mix the pieces into a vector that is no subgradient.
// So they are taken beside it, and narrowly.
const (
	// widthShare is the share of the predicted decrease that they may change the value by.
	widthShare = 1e-3
	// sidestep is how many of their steps a point is moved to get it off a kink.
	sidestep = 32
	// straddle is the share of a slope that its blur may be before a kink is suspected.
	straddle = 1e-4
)

// Perturb implements Source. A step that several cuts shape ends on a kink.
func (d *Differenced) Perturb(s Step, x []float64) {
	if d.width, d.stencil = finitediff.Usual, nil; !s.OnKink {
		return
	}
	change := d.sizes.Change(s.From)
	if width := widthShare * s.Predicted / change; width < finitediff.Usual {
		if d.width = max(width, finitediff.Narrowest); d.smooths < curved {
			d.stencil = d.estimator.Stencil(x, d.width*change, finitediff.Usual, 2*sidestep)
		}
	}
	switch {
	case d.stencil != nil:
		d.stencil.Move(x, d.randomSteps)
	case !d.mostlySmooth():
		d.aside(x, d.width)
	}
}

// predicted reports whether p is a gain on a piece that the model holds already, and if so
// gives it that piece's slope. New differences would cost calls, and be narrower.
func (d *Differenced) predicted(s Step, p *oracle.Sample) bool {
	return s.Predictor != nil && !s.Smooth && p.F < s.From.F && math.Abs(s.Predictor.Foretell(p)-p.F) <= widthShare*s.Predicted
}

// forwardNearKinks takes forward differences. Near kinks it checks them, and if they crossed
// one it tries again from one side.
func (d *Differenced) forwardNearKinks(s Step, p *oracle.Sample) bool {
	for try := 1; s.OnKink && d.stencil != nil && try < tries; try++ {
		if d.estimator.OnStencil(p, d.stencil, straddle) {
			d.estimator.Remember(p.G)
			return true
		}
		if d.stencil.Move(p.X, d.randomSteps); !d.region.Project(p.X) || !d.Value(p) {
			return false
		}
	}
	for try := 0; d.estimator.Forward(p, d.width); try++ {
		if suspect := !s.Smooth && d.slopes >= crowded || dense.Norm(p.G) == 0 || try > 0; !suspect || try == tries || !d.crossesKink(p) {
			return true
		}
		if !d.stepAside(p, p, d.width) {
			break
		}
	}
	return false
}

// crossesKink checks the slope just taken, and reports whether it crossed a kink or
// is lost in noise. One that did not is remembered for stencils.
func (d *Differenced) crossesKink(p *oracle.Sample) bool {
	if d.estimator.Check(p); p.GradientError > straddle*d.sizes.Change(p)+oracle.NoiseMargin*d.estimator.NoiseError(p) {
		return true
	}
	d.estimator.Remember(p.G)
	return false
}

// stepAside sets p to a point beside from, by many differences of the width, and
// evaluates it. It tries other sides of a wall, and reports whether it found one.
func (d *Differenced) stepAside(from, p *oracle.Sample, width float64) bool {
	x, f, change := slices.Clone(from.X), from.F, d.sizes.Change(from)
	for range tries * tries {
		copy(p.X, x)
		d.aside(p.X, width)
		d.region.Project(p.X)
		// A rise far above all the terms of the value is a wall's.
		if d.Value(p) && (change == 0 || p.F-f <= oracle.NoiseMargin*(math.Abs(f)+change)) {
			return true
		}
	}
	return false
}

// aside moves x at random by many differences of the width. It
// leaves on their bounds the variables that are there.
func (d *Differenced) aside(x []float64, width float64) {
	for j, v := range x {
		if lower, upper := d.region.Bounds(j); lower < v && v < upper {
			step := d.estimator.Step(j, v, width)
			if d.noisy {
				step /= 4 // It is long already.
			} else {
				step = min(step, max(width, slightError)*d.sizes.Of(j, v)) // It may be that of an idle variable.
			}
			move := d.randomSteps(j) * step
			if x[j] += move; x[j] < lower || x[j] > upper {
				x[j] = v - move
			}
		}
	}
	d.region.Clip(x)
}

// randomSteps returns a random number of steps, up to a sidestep either way.
func (d *Differenced) randomSteps(int) float64 { return sidestep * (2*d.random.Float64() - 1) }
