package finitediff

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Central sets p.G from central differences, which have no bias from the curvature. It adapts
// each step until the noise and the truncation error balance, and starts from the steps
// that it last found. It reports whether p.G is finite.
func (e *Estimator) Central(p *oracle.Sample) bool {
	p.NoiseLevel = e.NoiseAt(p)
	noise := p.ValueError()
	for _, j := range e.free {
		if e.centralWidth[j] == 0 {
			e.centralWidth[j] = dense.Clamp(math.Cbrt(max(dense.Eps, noise/max(p.Magnitude(), math.SmallestNonzeroFloat64))), Usual, Widest)
		}
	}
	widened := make([]bool, len(p.X))
	for pending := slices.Clone(e.free); len(pending) > 0; {
		for _, j := range pending {
			scale := e.scales.Of(j, p.X[j])
			if e.steps[j] = e.centralWidth[j] * scale; e.noiseLevel > 0 && e.leastStep[j] > Widest*scale {
				e.steps[j] = e.leastStep[j] // A shorter step is lost in the noise.
			}
		}
		e.twoSided(p, pending)
		pending = slices.DeleteFunc(pending, func(j int) bool { return e.settleCentral(p, j, noise, widened) })
	}
	if e.termMagnitude == 0 {
		e.termMagnitude = p.Magnitude()
	}
	return dense.Finite(p.G...)
}

// settleCentral reports whether variable j needs no further central difference. If it does, its
// width has been changed: widened if the difference was lost in noise, or else narrowed to
// ∛(noise/(|f″ⱼ|·sⱼ²)), which takes f″ⱼ/sⱼ for the third derivative. It sets p.G[j] unless the
// step has crossed a kink.
func (e *Estimator) settleCentral(p *oracle.Sample, j int, noise float64, widened []bool) bool {
	width := e.centralWidth[j]
	if widened[j] && e.widenedPastKink(j, noise) {
		e.centralWidth[j] /= widening
		e.steps[j] /= widening
		return true
	}
	derivative, curvature := parabola(e.first[j], e.second[j])
	if p.G[j] = derivative; !dense.Finite(derivative) {
		return true
	}
	scale := e.scales.Of(j, p.X[j])
	lostInNoise := e.change(j) <= resolved*noise && noise > 0
	canWiden := widening*width <= Widest && e.steps[j] == width*scale
	if lostInNoise && canWiden {
		e.centralWidth[j], widened[j] = widening*width, true
		return false
	}
	best := max(math.Cbrt(noise/math.Abs(curvature)/scale/scale), Usual)
	if !(best < width/widening) || widened[j] {
		return true
	}
	e.centralWidth[j] = best
	return false
}

// twoSided takes a step each way, or two on one side if the other is blocked.
func (e *Estimator) twoSided(p *oracle.Sample, variables []int) {
	e.central, e.largestValue = true, max(e.largestValue, math.Abs(p.F))
	e.evaluateSides(p, e.first, variables, func(j int) float64 { return e.steps[j] })
	e.evaluateSides(p, e.second, variables, func(j int) float64 { return -e.steps[j] })
	e.dropJumps(variables)
	var blocked []int
	for _, j := range variables {
		if math.Abs(e.first[j].step) < math.Abs(e.second[j].step) {
			e.first[j], e.second[j] = e.second[j], e.first[j]
		}
		if math.Abs(e.second[j].step) < math.Abs(e.first[j].step)/2 {
			blocked = append(blocked, j)
		}
	}
	e.evaluateSides(p, e.second, blocked, func(j int) float64 { return e.first[j].step / 2 })
}

// parabola returns the first and second derivatives at 0 of the parabola through
// 0 and the two sides, or of the line through the first if there is no second.
func parabola(a, b side) (derivative, curvature float64) {
	first := a.rise / a.step
	if b.step == 0 || b.step == a.step {
		return first, 0
	}
	half := (first - b.rise/b.step) / (a.step - b.step)
	return first - half*a.step, 2 * half
}

// Shrink lowers sⱼ to max(|xⱼ|, √(|f|/f″ⱼ)) where that is far smaller, with f″ⱼ from the
// central differences just taken at p. It reports whether it lowered any.
func (e *Estimator) Shrink(p *oracle.Sample) (shrunk bool) {
	for _, j := range e.free {
		_, curvature := parabola(e.first[j], e.second[j])
		if estimate := max(math.Abs(p.X[j]), math.Sqrt(math.Abs(p.F)/curvature)); estimate*widening/2 < e.scales.Of(j, p.X[j]) {
			e.scales.Set(j, max(estimate, Usual*e.scales.Of(j, p.X[j])))
			e.centralWidth[j], shrunk = 0, true
		}
	}
	return shrunk
}
