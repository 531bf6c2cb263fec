package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// WarmStart is what a model takes over from an earlier one of the same shape.
type WarmStart struct {
	Model *Model  // only read
	Scale float64 // the t that went with its metric
	Cuts  bool    // whether to take its cuts too
	// Slack is an inverse curvature to add in every direction. Toward the end of a run the
	// metric closes in on the kinks, and would allow no step across them.
	Slack float64
}

// Inherit makes the cut's point the centre of a new model that goes on from an earlier
// one. It returns the metric of the unexplored directions, and the scale.
func (m *Model) Inherit(h WarmStart, c Cut) (unit, scale float64) {
	from := h.Model
	m.adopt(from.units)
	m.memory.inherit(from.memory)
	m.bundle.Metric.Inherit(&from.bundle.Metric, h.Slack/h.Scale)
	m.SetUnexplored(math.Hypot(from.unexplored, math.Sqrt(h.Slack/h.Scale)))
	m.primals = len(c.Primal)
	if m.centre.Set(c.Sample); h.Cuts {
		m.centre.Set(&from.centre)
		m.bundle.Cuts.Inherit(&from.bundle.Cuts, m.blankPrimal())
	}
	m.SetCentre(c)
	if m.step.Decrease, m.step.Error = from.step.Decrease, from.step.Error; h.Slack > 0 || !(m.step.Decrease > 0) {
		m.expectAlone(h.Scale)
	}
	return m.unexplored, h.Scale
}

// blankPrimal returns a stand-in for the vector of an inherited cut, which no mean shows.
func (m *Model) blankPrimal() []float64 {
	if m.primals == 0 {
		return nil
	}
	return make([]float64, m.primals)
}

// DropInherited drops the cuts of an earlier run.
func (m *Model) DropInherited() { m.bundle.Cuts.DropInherited() }

// MeanEigenvalue returns that of BᵀB, which is ‖B‖²/dim in the Frobenius norm.
func (m *Model) MeanEigenvalue() float64 {
	var sum float64
	for i := range m.coords {
		row := m.bundle.Metric.Row(i)
		sum += floats.Dot(row, row)
	}
	return sum / float64(len(m.coords))
}
