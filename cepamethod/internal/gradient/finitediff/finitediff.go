// Package finitediff estimates gradients from values alone, within a box.
//
// In formulas, x, f and g are the point, value and gradient of the sample at hand, sⱼ is
// the scale of variable j, hⱼ its difference step and σ the noise level. A width is a
// relative step hⱼ/sⱼ, and Δⱼ = Σ|f(x ± hⱼeⱼ) − f| over the sides that were evaluated.
package finitediff

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

const (
	// Usual is the step of a forward difference, relative to a variable's scale. The
	// square root of the precision balances rounding against curvature.
	Usual = 0x1p-26
	// Narrowest is the least step, for use between kinks that lie close together.
	// It still leaves four digits of the gradient.
	Narrowest = 0x1p-40
	// MostDirections is the most variables for which differences leave the axes. Beyond
	// that their algebra takes longer than the calls of a cheap objective.
	MostDirections = 100
	// Widest bounds every step but those that look for a variable's first effect.
	Widest = 0.05
	// resolved is how many times the noise a difference must be to count as significant.
	resolved = 1e3
	// widening is the factor by which a step grows if its difference was not significant.
	widening = 16
	// jumpRatio is how many times the rise on the other side marks a jump to a hidden constraint.
	jumpRatio = 1e6
)

// Estimator takes differences, and learns the noise and the steps that they need.
type Estimator struct {
	valuer oracle.Valuer
	box    *region.Region
	scales *scaling.Scales
	// inDomain reports whether f is a value of the objective, and not the mark of a hidden constraint.
	inDomain func(f float64) bool

	noiseLevel    float64 // σ, as last measured
	termMagnitude float64 // the magnitude of the terms of f where it was measured
	// largestValue is the largest |f| at which a gradient was taken. A difference above it
	// may have met a hidden constraint that is marked by huge but finite values.
	largestValue float64

	leastStep    []float64 // by variable: the least step whose difference exceeds the noise
	centralWidth []float64 // the relative step that suits a central difference; 0 if unknown
	steps        []float64 // those of the last gradient
	central      bool      // they were central differences

	recent        [][]float64 // the latest gradients, oldest first
	free          []int       // the variables that are not fixed
	first, second []side
}

// side is a signed step h along one variable, and the rise f(x + h·eⱼ) − f. The step is 0
// if that side has not been tried, or is blocked by a bound or a hidden constraint.
type side struct{ step, rise float64 }

// New returns an estimator for n variables.
func New(n int, valuer oracle.Valuer, box *region.Region, scales *scaling.Scales, inDomain func(f float64) bool) *Estimator {
	e := &Estimator{valuer: valuer, box: box, scales: scales, inDomain: inDomain, first: make([]side, n), second: make([]side, n)}
	dense.Carve(n, &e.leastStep, &e.centralWidth, &e.steps)
	for j := range n {
		if lower, upper := box.Bounds(j); lower < upper {
			e.free = append(e.free, j)
		}
	}
	return e
}

// Step returns the step of a forward difference of the relative width, for
// variable j at the value x.
func (e *Estimator) Step(j int, x, width float64) float64 {
	return max(width*e.scales.Of(j, x), e.leastStep[j])
}

// Forward sets p.G from one-sided differences of the relative width. It reports
// whether every variable that is free to move had a side within the domain.
func (e *Estimator) Forward(p *oracle.Sample, width float64) bool {
	return e.forwardAlong(p, width, e.free)
}

// forwardAlong is Forward for some of the variables, which must be free.
func (e *Estimator) forwardAlong(p *oracle.Sample, width float64, variables []int) bool {
	for _, j := range e.free {
		e.steps[j] = e.Step(j, p.X[j], width)
	}
	ok := e.oneSided(p, variables)
	for _, j := range variables {
		if e.change(j) > resolved*resolved*p.ValueError() {
			e.leastStep[j] /= widening
		}
	}
	return ok
}

// Calibrate is Forward at a point where the steps are yet to be found. It widens each until
// Δⱼ > resolved·noise. A variable with Δⱼ = 0 may have no effect on the current piece, so
// once another is resolved its step grows no further than the usual one for a scale of 1.
func (e *Estimator) Calibrate(p *oracle.Sample) bool {
	clear(e.leastStep)
	ok, anyResolved := e.Forward(p, Usual), false
	if ok && e.noiseLevel == 0 && dense.Norm(p.G) == 0 {
		e.MeasureNoise(p) // The values may be of single precision.
	}
	for pending := slices.Clone(e.free); ok && len(pending) > 0; ok = e.oneSided(p, pending) {
		noise := max(p.ValueError(), e.noiseLevel)
		anyResolved = anyResolved || slices.ContainsFunc(pending, func(j int) bool { return e.change(j) > resolved*noise })
		pending = slices.DeleteFunc(pending, func(j int) bool {
			limit := Widest * max(1, e.scales.Of(j, p.X[j]))
			if anyResolved && e.change(j) == 0 && e.noiseLevel == 0 {
				limit = Usual
			}
			wasWidened, atLimit := e.leastStep[j] > 0, widening*e.steps[j] > limit
			flat := e.widenedPastKink(j, noise) || e.change(j) == 0 && atLimit
			if wasWidened && flat {
				e.leastStep[j], e.steps[j], p.G[j] = 0, Usual*e.scales.Of(j, p.X[j]), 0
				return true
			}
			if e.change(j) > resolved*noise || atLimit {
				return true
			}
			e.steps[j] *= widening
			e.leastStep[j] = e.steps[j]
			return false
		})
	}
	e.termMagnitude, p.NoiseLevel = p.Magnitude(), e.noiseLevel
	return ok
}

// widenedPastKink reports whether a step that has just been widened changed f by more than any
// curvature explains. Then f is flat up to a kink, which the step has crossed.
func (e *Estimator) widenedPastKink(j int, noise float64) bool {
	return e.change(j) > resolved*noise*widening*widening*widening
}

// change returns Δⱼ for the differences just taken.
func (e *Estimator) change(j int) float64 {
	return math.Abs(e.first[j].rise) + math.Abs(e.second[j].rise)
}

// oneSided sets gⱼ for the variables by forward differences, or by backward ones
// where the forward side is blocked.
func (e *Estimator) oneSided(p *oracle.Sample, variables []int) bool {
	e.central, e.largestValue = false, max(e.largestValue, math.Abs(p.F))
	e.evaluateSides(p, e.first, variables, func(j int) float64 { return e.steps[j] })
	var backward []int
	for _, j := range variables {
		if e.second[j] = (side{}); math.Abs(e.first[j].step) < e.steps[j]/2 || e.first[j].rise > e.largestValue {
			backward = append(backward, j)
		}
	}
	e.evaluateSides(p, e.second, backward, func(j int) float64 { return -e.steps[j] })
	e.dropJumps(backward)
	for _, j := range variables {
		a, b := e.first[j], e.second[j]
		p.G[j] = (a.rise - b.rise) / (a.step - b.step)
	}
	p.NoiseLevel = e.NoiseAt(p)
	return dense.Finite(p.G...)
}

// dropJumps discards each side on which f jumps to the huge values of a hidden constraint.
func (e *Estimator) dropJumps(variables []int) {
	for _, j := range variables {
		steep, other := &e.first[j], &e.second[j]
		if other.rise > steep.rise {
			steep, other = other, steep
		}
		if other.step != 0 && steep.rise > max(e.largestValue, jumpRatio*math.Abs(other.rise)) {
			*steep = side{}
		}
	}
}

// evaluateSides fills the sides of the variables, at their signed steps or as far as the box allows.
func (e *Estimator) evaluateSides(p *oracle.Sample, sides []side, variables []int, step func(j int) float64) {
	target := func(j int) float64 {
		lower, upper := e.box.Bounds(j)
		return dense.Clamp(p.X[j]+step(j), lower, upper)
	}
	movable := make([]int, 0, len(variables))
	for _, j := range variables {
		if sides[j] = (side{}); target(j) != p.X[j] {
			movable = append(movable, j)
		}
	}
	if len(movable) == 0 {
		return
	}
	e.valuer.Values(len(movable), func(i int, x []float64) {
		copy(x, p.X)
		x[movable[i]] = target(movable[i])
	}, func(i int, x []float64, f float64) {
		if j := movable[i]; e.inDomain(f) && x[j] != p.X[j] {
			sides[j] = side{step: x[j] - p.X[j], rise: f - p.F}
		}
	})
}

// Narrow lowers the scale of each variable near 0 whose last difference was a large share
// of the value, Δⱼ > |f|/resolved. It reports whether there was one.
func (e *Estimator) Narrow(p *oracle.Sample) (narrowed bool) {
	for _, j := range e.free {
		share := e.change(j) / math.Abs(p.F)
		scale := e.scales.Of(j, p.X[j])
		largeChange, nearZero := share*resolved > 1 && p.F != 0, math.Abs(p.X[j])*scaling.Uncertainty < scale
		if largeChange && nearZero {
			e.scales.Set(j, scale*max(math.Sqrt(Usual/share), Usual))
			narrowed = true
		}
	}
	return narrowed
}
