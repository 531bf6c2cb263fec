package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model/bundle"
	"example.com/cepa/cepamethod/internal/model/metric"
)

const (
	// deep is the depth of the level over the errors that may lower it, which demands
	// that the centre fails do. The step is then close to a proximal one.
	deep = 4
	// levelRounds bounds the projections that look for that depth.
	levelRounds = 12
)

// Demand is a linear condition on one step d, Normal·d ≤ Slack, such as a nonlinear
// constraint's cut. The slack may be negative.
type Demand struct {
	Normal []float64
	Slack  float64
	Weight float64 // its multiplier; on entry, positive if it is likely to have one
}

// ProjectUnder is Project for a step that meets the demands, in a whole model. It sets
// their weights, and expects the objective to change by about the given amount. The
// decrease may be negative, and there may be no step.
func (m *Model) ProjectUnder(aim metric.Aim, demands []Demand, change float64) bool {
	m.aim = aim
	m.Expect(change)
	lengths := make([]float64, len(demands)) // in the units; 0 unless the model holds it
	m.DropDemands()
	m.takeDemands(demands, lengths, func(d Demand) bool { return d.Slack < 0 || d.Weight > 0 })
	step, depth, err := make([]float64, len(m.work)), deep*change, 0.0
	for round := 0; round < levelRounds; {
		m.step.Decrease = math.Abs(m.step.Decrease)
		if !m.projectFeasibly(depth, math.Sqrt(aim.Scale)*math.Sqrt(depth+err)) {
			return false
		}
		floats.SubTo(step, m.trial, m.centre.X)
		if m.takeDemands(demands, lengths, func(d Demand) bool { return floats.Dot(d.Normal, step) > d.Slack }) {
			continue
		}
		if math.Abs(m.step.Scale/aim.Scale-1) < metric.EnoughGain {
			break
		}
		// The step that was found costs this much at the scale that is wanted.
		round, err = round+1, m.step.Error*min(1, m.step.Scale/aim.Scale)
		depth = deep * (math.Abs(err) + floats.Dot(m.step.Step, m.step.Step)/aim.Scale)
		if m.step.Error < 0 {
			err = max(m.step.Error*m.step.Scale/aim.Scale, -depth/deep)
		}
	}
	for i := range demands {
		demands[i].Weight = 0
	}
	for ray := range m.cuts.Rays {
		if i := ray.Face - m.region.Faces(); i >= 0 {
			demands[i].Weight = ray.Weight / lengths[i]
		}
	}
	return true
}

// takeDemands adds the rays of the demands that are wanted and not yet held, and
// reports whether there were any.
func (m *Model) takeDemands(demands []Demand, lengths []float64, wanted func(Demand) bool) (added bool) {
	for i, d := range demands {
		if lengths[i] == 0 && wanted(d) {
			m.memory.SlopeCoords(m.coords, d.Normal)
			if length := dense.Norm(m.coords); length > 0 {
				floats.Scale(1/length, m.coords)
				if m.cuts.AddDemand(m.coords, d.Slack/length, m.region.Faces()+i) {
					lengths[i], added = length, true
				}
			}
		}
	}
	return added
}

// DropDemands removes those of the last step.
func (m *Model) DropDemands() {
	m.cuts.DropRays(func(ray bundle.Ray) bool { return ray.Face >= m.region.Faces() })
}

// Bend adds a change of slope that is not the objective's to the lesson of the last step.
func (m *Model) Bend(l *metric.Lesson, change []float64) {
	coords := make([]float64, len(m.coords))
	m.memory.SlopeCoords(coords, change)
	for i := range coords {
		image := floats.Dot(m.cuts.MetricRow(i), coords)
		l.Change[i] += image
		l.Shift[i] += image
	}
}

// Save returns a copy of the last step.
func (m *Model) Save() bundle.Projection {
	p := m.step
	p.Step, p.Offset, p.Slope = slices.Clone(p.Step), slices.Clone(p.Offset), slices.Clone(p.Slope)
	return p
}

// Restore makes a saved step the last one again.
func (m *Model) Restore(p bundle.Projection) { m.step = p }
