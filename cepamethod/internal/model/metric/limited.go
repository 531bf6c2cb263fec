package metric

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// limitedWeight is the weight of a nonsmooth update of B. The curvature of one kink among
	// thousands is soon out of date.
	limitedWeight = 0.25
	// smoothCuts is the most active cuts where f counts as smooth. The sum of very many
	// kinks is as symmetric as a quadratic, and shows only in this count.
	smoothCuts = 3
	// The inverse curvature of the unexplored directions moves toward its estimate by these
	// fractions, in logarithms. Where f is nonsmooth the estimate is noisy.
	smoothRate, nonsmoothRate = 0.4, 0.1
	// sharedPart is the part of a nonsmooth change that goes to t, and so to all directions.
	sharedPart = 0.35
	// The multiplier rises after a serious step and falls after a null step, within these limits,
	// and so settles where about one step in thirteen is serious.
	seriousFactor, nullFactor, leastMultiplier, mostMultiplier = 1.13, 1.01, 1.5, 100
)

// Limited is the metric of a limited space. There most of each new subgradient lies in a
// direction not seen before, so H in such directions matters more than B.
type Limited struct {
	proximal
	unexplored float64 // B in those directions
	multiplier float64 // their inverse curvature over Outcome.Secant, where f is nonsmooth
}

// NewLimited returns a Limited metric.
func NewLimited(b Matrix) *Limited {
	return &Limited{proximal: newProximal(b), unexplored: 1, multiplier: leastMultiplier}
}

// Parameters implements Metric. A small depth would lengthen steps into unexplored directions.
func (m *Limited) Parameters() Parameters {
	params := m.proximal.Parameters()
	params.Depth = max(params.Depth, 1)
	return params
}

// Reset implements Metric.
func (m *Limited) Reset(unit float64) {
	m.proximal.Reset(unit)
	m.unexplored = unit
}

// Update implements Metric. It uses no Oren-Luenberger scaling: updateUnexplored takes its place.
func (m *Limited) Update(o *Outcome) {
	if o.Cuts > smoothCuts {
		o.Asymmetry = 1
	}
	m.classify(o)
	m.updateBFGS(o, limitedWeight, func(float64) float64 { return 1 })
	m.updateUnexplored(o)
	m.ScaleT(m.tFactor(o))
	if o.ManyConstraints {
		m.ScaleT(uselessCutShrink)
	}
	m.unexplored *= m.normaliseT()
	m.b.SetUnexplored(m.unexplored)
}

// updateUnexplored moves h = t·unexplored², the inverse curvature of the unexplored directions,
// toward the initial scaling of L-BFGS:
//
//	h ← h·(multiplier·Secant/h)^rate.
func (m *Limited) updateUnexplored(o *Outcome) {
	multiplier, rate, shared := 1.0, smoothRate, 0.0
	if !m.parameters.Smooth {
		m.updateMultiplier()
		multiplier, rate, shared = m.multiplier, nonsmoothRate, sharedPart
	}
	if estimate := multiplier * o.Secant; estimate > 0 && dense.Finite(estimate) {
		change := math.Pow(math.Sqrt(estimate/m.parameters.T)/m.unexplored, rate)
		m.ScaleT(math.Pow(change, 2*shared))
		m.unexplored *= math.Pow(change, 1-shared)
	}
}

func (m *Limited) updateMultiplier() {
	change := seriousFactor
	if m.parameters.AfterNullStep {
		change = 1 / nullFactor
	}
	m.multiplier = dense.Clamp(m.multiplier*change, leastMultiplier, mostMultiplier)
}
