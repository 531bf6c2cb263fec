// Package jacobian estimates the Jacobian of a vector function by finite differences, at one
// point of a run after another. It learns the scales of the variables and the noise at the
// first point. After that a Jacobian of n columns takes n + 1 calls, or 2n + 1 under noise.
package jacobian

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"
)

const (
	eps = 0x1p-52
	// centralNoise is the relative noise from which differences are central. Forward ones
	// would have fewer than five digits.
	centralNoise = 1e-10
	// centralStep is a central step over the forward one, √noise. It lessens the error from
	// noise. The best for a smooth function, ∛noise, would span too many kinks.
	centralStep = 4
	// retreat is the factor on a step that finds no value on either side.
	retreat = 1e-3
	// regrowth is the growth of the point at which the noise is measured again. Rounding grows
	// with the values, so a start at 0 shows little of it.
	regrowth = 30
)

// Func sets the zeroed c to the function's values at x. They may be NaN or infinite.
type Func func(c, x []float64)

// Estimator holds what a run has learned of a function. It is not safe for concurrent use.
type Estimator struct {
	box      box
	scales   scales
	whole    bool     // the functions are in one unit, and count as one vector
	forward  *forward // nil unless plain forward differences have done so far
	noise    *noise   // nil before the first point
	extent   float64  // of the points at which the noise was measured
	failures uint     // Jacobians with an error that neither curvature, a kink nor the known noise explains
}

// New returns an estimator for n variables. It calls a function only within the bounds, or no
// further outside than the point is. A nil slice means no bound.
func New(n int, lower, upper []float64) *Estimator {
	return &Estimator{box: box{slices.Clone(lower), slices.Clone(upper)}, scales: newScales(n)}
}

// Estimate sets jac to the Jacobian of f at x, where f has the values c. Their number must be
// the same at every point. At a kink a row is the gradient on one side.
//
// An element is 0 if the bounds fix its variable or its value in c is not finite, and NaN
// if no step finds a value. So f can end the work by giving only NaN.
func (e *Estimator) Estimate(jac *mat.Dense, f Func, x, c []float64) {
	at := &site{f: f, box: e.box, x: x, c: c}
	if e.forward != nil {
		if e.forward.estimate(jac, at, e.scales) {
			return
		}
		e.forward, e.scales = nil, newScales(len(x))
	}
	e.scales.update(at, e.noise != nil && e.noise.relative > centralNoise)
	if e.noise == nil || e.scales.extent(x) > regrowth*e.extent {
		e.measure(at)
	}
	if e.estimate(jac, at) {
		return
	}
	// The noise may have grown. Doubling the wait bounds the calls that are lost if it has not.
	if e.failures++; bits.OnesCount(e.failures) == 1 {
		e.measure(at)
		e.estimate(jac, at)
	}
}

func (e *Estimator) measure(at *site) {
	e.noise, e.extent = measureNoise(at, e.scales.sizes(at.x, 1), e.whole), max(e.scales.extent(at.x), span)
}

// estimate takes the differences, and reports whether they predict the values at one more point.
func (e *Estimator) estimate(jac *mat.Dense, at *site) bool {
	central := e.noise.relative > centralNoise
	share, length := leastSize, math.Sqrt(e.noise.relative)
	if central {
		share, length = 1, centralStep*length
	}
	steps := e.scales.sizes(at.x, share)
	for j := range steps {
		steps[j] *= length
	}
	at.differences(jac, steps, central)
	return central || resolveKinks(jac, at, steps, e.noise.levels) && !e.noise.hides(jac)
}

// differences sets jac to (f(x + hⱼeⱼ) − f(x))/hⱼ, or if central to (f(x + hⱼeⱼ) − f(x − hⱼeⱼ))/2hⱼ
// where both have values. It changes each step to the one that it took, with its sign.
func (s *site) differences(jac *mat.Dense, steps []float64, central bool) {
	column, ahead, behind := make([]float64, len(s.c)), make([]float64, len(s.c)), make([]float64, len(s.c))
	for j := range steps {
		steps[j] = s.oneSided(column, ahead, j, s.box.fit(j, s.x[j], steps[j]))
		if h := steps[j]; central && h != 0 && s.box.holds(j, s.x[j], s.x[j]-2*h) { // A bound may be at a pole.
			back := s.along(behind, j, -h)
			for i := range column {
				if slope := (ahead[i] - behind[i]) / (h - back); finite(slope) && finite(s.c[i]) {
					column[i] = slope
				}
			}
		}
		jac.SetCol(j, column)
	}
}

// oneSided sets column j by the step h. For the rows that have no value there it tries the other
// side, and then a shorter step. It returns the last step, and leaves the values there in work.
func (s *site) oneSided(column, work []float64, j int, h float64) (taken float64) {
	clear(column)
	if h == 0 {
		return 0
	}
	for i, c := range s.c {
		if finite(c) {
			column[i] = math.NaN()
		}
	}
	for _, factor := range [...]float64{1, -1, retreat, -retreat} {
		if s.box.clamp(j, s.x[j], s.x[j]+factor*h) == s.x[j] {
			continue
		}
		taken = s.along(work, j, factor*h)
		for i, c := range s.c {
			if slope := (work[i] - c) / taken; math.IsNaN(column[i]) && finite(slope) {
				column[i] = slope
			}
		}
		if !slices.ContainsFunc(column, math.IsNaN) {
			break
		}
	}
	return taken
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
