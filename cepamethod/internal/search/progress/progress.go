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
	// precision is the predicted decrease v, relative to the magnitude, at which the search ends.
	// The true gap f − min f is seldom more than a hundred times that.
	precision = 1e-10
	// predictionShare is the share of the true gap that v or a gradient error may be.
	predictionShare = 0.01
	// zeroShare is the share of the variation below which a value is taken for a
	// minimum of 0, which no relative test would ever reach.
	zeroShare = predictionShare * precision
	// significance is the ratio of a significant decrease to the least decrease.
	significance = 10
	// loosestAccuracy is the largest relative error that any run accepts.
	loosestAccuracy = 1e-4
	// zeroApproachShare is the least v/|f| that suggests convergence to a minimum of 0.
	zeroApproachShare = 1e-3
	// negligible is the relative decrease that is no progress on a problem that is too large
	// for its first model. Those converge too slowly in the end to be held to precision.
	negligible = 1e-7
	// divergence is how many times its first scale a point must grow for the objective to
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

// New returns a Monitor for a run from the start. The relative accuracy wanted may be 0.
func New(start *oracle.Sample, scales *scaling.Scales, wanted float64) *Monitor {
	return &Monitor{history: newHistory(start, scales), wanted: wanted}
}

// SetModel prepares the monitor for a new model of so many coordinates, and says whether
// the problem was too large for its first one.
func (m *Monitor) SetModel(coordinates int, large bool) {
	if m.stagnation = newStagnation(coordinates, m.value); large {
		m.negligible = negligible
	}
}

// Stepped records a step with so many active cuts. After a serious step, call SetCentre first.
func (m *Monitor) Stepped(cuts int) { m.step(m.value, m.SignificantDecrease(), cuts) }

// Stagnant reports whether f decreases too little to go on.
func (m *Monitor) Stagnant() bool { return m.exceeded() || m.slow && !m.Slow() }

// Slow reports slow progress: the decrease per period still matters but has nearly stopped
// shrinking, so that convergence is far off.
func (m *Monitor) Slow() bool {
	return m.slow && (m.negligible == 0 || m.periodDecrease > loosestAccuracy/significance*m.magnitude() && !m.nearZero())
}

// GradientError returns the largest error of an estimated gradient that is of no concern, as
// the change of value that it mispredicts when each variable moves by its scale.
func (m *Monitor) GradientError() float64 {
	if math.Abs(m.value) <= m.zero() || m.nearZero() {
		return predictionShare * loosestAccuracy * m.Variation()
	}
	return predictionShare * loosestAccuracy * min(math.Abs(m.value), max(m.TotalDecrease(), m.startChange))
}

// HasTolerance reports whether the user asked for less than the full accuracy.
func (m *Monitor) HasTolerance() bool { return m.wanted > precision }

// Rounding returns the least decrease that the values can show.
func (m *Monitor) Rounding() float64 { return m.noise + dense.Eps*min(m.Variation(), 1) }

// LeastDecrease returns the least decrease that is worth a call.
func (m *Monitor) LeastDecrease() float64 {
	tolerance := precision*m.magnitude() + m.Rounding()
	if zero := m.zero(); math.Abs(m.value) <= zero {
		tolerance += zero
	}
	// No more than this, or a plateau or a curved valley would pass for a minimum.
	return max(tolerance, predictionShare*predictionShare*min(m.wanted, loosestAccuracy)*m.magnitude())
}

// ApproachingZero reports whether f seems to be converging to 0: the predicted decrease is a
// fair share of |f| and above the noise, progress is recent, and |f| has not yet vanished.
func (m *Monitor) ApproachingZero(decrease float64) bool {
	absolute := math.Abs(m.value)
	largeShare := decrease > max(zeroApproachShare*absolute, 2*m.noise)
	recentProgress := m.waited < leastSteps/2
	return largeShare && recentProgress && absolute > dense.Eps*dense.Eps*m.Variation()
}

// SignificantDecrease returns the least decrease that counts as progress.
func (m *Monitor) SignificantDecrease() float64 {
	least := max(significance*m.LeastDecrease(), m.negligible*m.magnitude())
	if m.nearZero() {
		return max(least, math.Abs(m.value)/significance)
	}
	return least
}

// Unbounded reports whether the best value has fallen without bound. A centre that
// has gone very far shows it too, unless stopped says that a constraint bounds that direction.
// Both are measured against at least 1, since a start at a flat 0 gives no scale.
func (m *Monitor) Unbounded(best float64, stopped func(multiple float64) bool) bool {
	further := divergence * divergence * divergence * divergence
	valueDiverged := best < -divergence*further*max(1, math.Abs(m.initial), m.startChange) || math.IsInf(best, -1)
	centreDiverged := m.length > divergence*max(1, m.startScale)
	return valueDiverged || centreDiverged && !stopped(further)
}

// zero returns the value that counts as 0. It is capped, which can only make a run
// longer: a stiff function varies by more than its value at the minimum.
func (m *Monitor) zero() float64 {
	return min(max(zeroShare, predictionShare*m.negligible)*m.Variation(), max(precision, significance*m.negligible))
}

// nearZero reports whether the value is a negligible share of the variation, capped as in zero.
func (m *Monitor) nearZero() bool {
	return m.negligible > 0 && math.Abs(m.value) <= min(m.negligible*m.Variation(), loosestAccuracy)
}
