package finitediff

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Central sets p.G from two values a variable, which leaves no bias from the
// curvature. It adapts each step until noise and the third derivative balance, and
// starts from the steps that it last found. It reports whether p.G is finite.
func (e *Estimator) Central(p *oracle.Sample) bool {
	p.NoiseLevel = e.NoiseAt(p)
	noise := p.ValueError()
	for _, j := range e.free {
		if e.balance[j] == 0 {
			e.balance[j] = dense.Clamp(math.Cbrt(max(dense.Eps, noise/max(p.Magnitude(), math.SmallestNonzeroFloat64))), Usual, Widest)
		}
	}
	widened := make([]bool, len(p.X))
	for pending := slices.Clone(e.free); len(pending) > 0; {
		for _, j := range pending {
			size := e.sizes.Of(j, p.X[j])
			if e.steps[j] = e.balance[j] * size; e.jitter > 0 && e.least[j] > Widest*size {
				e.steps[j] = e.least[j] // No shorter step rises above the noise.
			}
		}
		e.twoSided(p, pending)
		pending = slices.DeleteFunc(pending, func(j int) bool {
			width := e.balance[j]
			if widened[j] && e.sudden(j, noise) {
				e.balance[j] /= widening
				e.steps[j] /= widening
				return true
			}
			slope, bend := parabola(e.first[j], e.second[j])
			if p.G[j] = slope; !dense.Finite(slope) {
				return true
			}
			size := e.sizes.Of(j, p.X[j])
			if e.change(j) <= resolved*noise && noise > 0 && widening*width <= Widest && e.steps[j] == width*size {
				e.balance[j], widened[j] = widening*width, true
				return false
			}
			best := max(math.Cbrt(noise/math.Abs(bend)/size/size), Usual)
			if !(best < width/widening) || widened[j] {
				return true
			}
			e.balance[j] = best
			return false
		})
	}
	if e.sway == 0 {
		e.sway = p.Magnitude()
	}
	return dense.Finite(p.G...)
}

// twoSided takes a step each way, or two on one side if the other is barred.
func (e *Estimator) twoSided(p *oracle.Sample, variables []int) {
	e.central, e.magnitude = true, max(e.magnitude, math.Abs(p.F))
	e.probe(p, e.first, variables, func(j int) float64 { return e.steps[j] })
	e.probe(p, e.second, variables, func(j int) float64 { return -e.steps[j] })
	e.dropJumps(variables)
	var barred []int
	for _, j := range variables {
		if math.Abs(e.first[j].step) < math.Abs(e.second[j].step) {
			e.first[j], e.second[j] = e.second[j], e.first[j]
		}
		if math.Abs(e.second[j].step) < math.Abs(e.first[j].step)/2 {
			barred = append(barred, j)
		}
	}
	e.probe(p, e.second, barred, func(j int) float64 { return e.first[j].step / 2 })
}

// parabola returns the slope and the second derivative at 0 of the parabola through
// 0 and the two sides, or of the line through the first if there is no second.
func parabola(a, b side) (slope, bend float64) {
	first := a.rise / a.step
	if b.step == 0 || b.step == a.step {
		return first, 0
	}
	half := (first - b.rise/b.step) / (a.step - b.step)
	return first - half*a.step, 2 * half
}

// Shrink lowers the size of each variable whose curvature, in the central differences
// just taken at p, shows it to be far smaller. It reports whether there was one.
func (e *Estimator) Shrink(p *oracle.Sample) (shrunk bool) {
	for _, j := range e.free {
		_, bend := parabola(e.first[j], e.second[j])
		if shown := max(math.Abs(p.X[j]), math.Sqrt(math.Abs(p.F)/bend)); shown*widening/2 < e.sizes.Of(j, p.X[j]) {
			e.sizes.Set(j, max(shown, Usual*e.sizes.Of(j, p.X[j])))
			e.balance[j], shrunk = 0, true
		}
	}
	return shrunk
}
