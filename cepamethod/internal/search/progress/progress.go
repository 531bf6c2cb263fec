// Package progress says how much decrease is worth a call of the search. It decides nothing about
// the answer: that is for package stopping. It judges by the values of the run so far, so that
// scaling f changes nothing, but for the caps on what counts as a minimum of 0.
package progress

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

const (
	// precision is the predicted decrease, relative to the magnitude, at which the
	// search ends. The true gap is seldom more than a hundred times that.
	precision = 1e-10
	// predictionShare is the share of the true gap that a prediction or a blur may be.
	predictionShare = 0.01
	// vanished is the share of the variation below which a value is taken for a
	// minimum of 0, which no relative test would ever reach.
	vanished = predictionShare * precision
	// significance is how many tolerances make a gain worth going on for.
	significance = 10
	// loose is the relative error above which no run is content.
	loose = 1e-4
	// slight is the share of a value that is small beside it.
	slight = 1e-3
	// negligible is the relative gain that is no progress on a problem that is too large
	// for its first model. Those converge too slowly in the end to be held to precision.
	negligible = 1e-7
	// divergence is how many times its first size a point must grow for the objective to
	// be unbounded. A value below zero must grow by the fifth power of that.
	divergence = 1e20
)

// Monitor follows the centres of a run.
type Monitor struct {
	history
	stagnation
	wanted     float64 // the relative accuracy that is enough, or 0
	negligible float64 // the constant, or 0 if it does not apply
}

// New returns the goal of a run from the start. The relative accuracy wanted may be 0.
func New(start *oracle.Sample, sizes *scaling.Scales, wanted float64) *Monitor {
	return &Monitor{history: newHistory(start, sizes), wanted: wanted}
}

// SetModel readies the goal for a new model of so many coordinates, and says whether
// the problem was too large for its first one.
func (g *Monitor) SetModel(coordinates int, large bool) {
	if g.stagnation = newStagnation(coordinates, g.value); large {
		g.negligible = negligible
	}
}

// Stepped takes in a step that so many cuts shaped. Moved must come first, if it did.
func (g *Monitor) Stepped(cuts int) { g.step(g.value, g.SignificantDecrease(), cuts) }

// Stagnant reports whether the search gains too little to go on.
func (g *Monitor) Stagnant() bool { return g.exceeded() || g.slow && !g.Slow() }

// Slow reports whether the gains still matter but have all but stopped shrinking,
// so that the end is far off.
func (g *Monitor) Slow() bool {
	return g.slow && (g.negligible == 0 || g.periodGain > loose/significance*g.magnitude() && !g.nearZero())
}

// GradientError returns the largest error of an estimated gradient that is of no concern, as
// the change of value that it mispredicts over the sizes.
func (g *Monitor) GradientError() float64 {
	if math.Abs(g.value) <= g.zero() || g.nearZero() {
		return predictionShare * loose * g.Variation()
	}
	return predictionShare * loose * min(math.Abs(g.value), max(g.TotalDecrease(), g.startChange))
}

// HasTolerance reports whether the user asked for less than the full accuracy.
func (g *Monitor) HasTolerance() bool { return g.wanted > precision }

// Rounding returns the least decrease that the values can show.
func (g *Monitor) Rounding() float64 { return g.noise + dense.Eps*min(g.Variation(), 1) }

// LeastDecrease returns the least decrease that is worth a call.
func (g *Monitor) LeastDecrease() float64 {
	tolerance := precision*g.magnitude() + g.Rounding()
	if zero := g.zero(); math.Abs(g.value) <= zero {
		tolerance += zero
	}
	// No more than this, or a plateau or a curved valley would pass for a minimum.
	return max(tolerance, predictionShare*predictionShare*min(g.wanted, loose)*g.magnitude())
}

// ApproachingZero reports whether the predicted decrease is much of a value that is on
// its way to 0, and clear of rounding.
func (g *Monitor) ApproachingZero(decrease float64) bool {
	size := math.Abs(g.value)
	return decrease > max(slight*size, 2*g.noise) && g.waited < leastSteps/2 && size > dense.Eps*dense.Eps*g.Variation()
}

// SignificantDecrease returns the least gain that counts as progress.
func (g *Monitor) SignificantDecrease() float64 {
	least := max(significance*g.LeastDecrease(), g.negligible*g.magnitude())
	if g.nearZero() {
		return max(least, math.Abs(g.value)/significance)
	}
	return least
}

// Unbounded reports whether the best value has fallen without bound. A centre that
// has gone very far shows it too, unless stopped says that a constraint will end its way.
// Both are measured against at least 1, since a start at a flat 0 gives no scale.
func (g *Monitor) Unbounded(best float64, stopped func(multiple float64) bool) bool {
	further := divergence * divergence * divergence * divergence
	return best < -divergence*further*max(1, math.Abs(g.initial), g.startChange) || math.IsInf(best, -1) ||
		g.length > divergence*max(1, g.startScale) && !stopped(further)
}

// zero returns the value that counts as 0. It is capped, which can only make a run
// longer: a stiff function varies by more than its size at the minimum.
func (g *Monitor) zero() float64 {
	return min(max(vanished, predictionShare*g.negligible)*g.Variation(), max(precision, significance*g.negligible))
}

// nearZero reports whether the value is a negligible share of the variation, under a like cap.
func (g *Monitor) nearZero() bool {
	return g.negligible > 0 && math.Abs(g.value) <= min(g.negligible*g.Variation(), loose)
}
