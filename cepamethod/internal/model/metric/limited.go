package metric

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// limitedWeight is the factor on B's updates between kinks. What it learns of
	// one kink among thousands is soon out of date.
	limitedWeight = 0.25
	// smoothCuts is the most active cuts on a smooth stretch. The sum of very many
	// kinks is as symmetric as a quadratic, and shows only in this count.
	smoothCuts = 3
	// The scale moves toward its estimate by these shares, in logarithms. Between
	// kinks the estimate is noisy.
	smoothPull, kinkedPull = 0.4, 0.1
	// sharedPull is the part of a change between kinks that explored directions share.
	sharedPull = 0.35
	// The boldness rises with a move and falls with a miss, within these limits,
	// and so settles where about one call in thirteen is a move.
	seriousFactor, nullFactor, leastMultiplier, mostMultiplier = 1.13, 1.01, 1.5, 100
)

// Limited is the metric of a limited space. There most of each new slope lies in a
// direction not seen before, so the scale of such directions matters more than B.
type Limited struct {
	proximal
	unexplored float64 // B in those directions
	multiplier float64 // their inverse curvature, over what the last step suggests
}

// NewLimited returns a Limited metric.
func NewLimited(b Matrix) *Limited {
	return &Limited{proximal: newProximal(b), unexplored: 1, multiplier: leastMultiplier}
}

// Parameters implements Metric. A shallow level would lengthen steps into unexplored directions.
func (m *Limited) Parameters() Parameters {
	aim := m.proximal.Parameters()
	aim.Depth = max(aim.Depth, 1)
	return aim
}

// Reset implements Metric.
func (m *Limited) Reset(unit float64) {
	m.proximal.Reset(unit)
	m.unexplored = unit
}

// Update implements Metric. It moves the inverse curvature of the unexplored
// directions toward s·y/y·y, as L-BFGS does.
func (m *Limited) Update(l *Outcome) {
	if l.Cuts > smoothCuts {
		l.Asymmetry = 1
	}
	m.classify(l)
	m.update(l, limitedWeight, 0)
	boldness, pull, shared := 1.0, smoothPull, 0.0
	if !m.parameters.Smooth {
		change := seriousFactor
		if pull, shared = kinkedPull, sharedPull; m.parameters.AfterNullStep {
			change = 1 / nullFactor
		}
		m.multiplier = dense.Clamp(m.multiplier*change, leastMultiplier, mostMultiplier)
		boldness = m.multiplier
	}
	if estimate := boldness * l.Secant; estimate > 0 && dense.Finite(estimate) {
		change := math.Pow(math.Sqrt(estimate/m.parameters.T)/m.unexplored, pull)
		m.ScaleT(math.Pow(change, 2*shared))
		m.unexplored *= math.Pow(change, 1-shared)
	}
	if m.ScaleT(m.factor(l)); l.ManyFaces {
		m.ScaleT(uselessCutShrink)
	}
	m.unexplored *= m.fold()
	m.b.SetUnexplored(m.unexplored)
}
