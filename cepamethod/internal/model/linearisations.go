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

// Linearisation is a linear condition on one step d, Normal·d ≤ Slack, such as a nonlinear
// constraint's cut. The slack may be negative.
type Linearisation struct {
	Normal []float64
	Slack  float64
	Weight float64 // its multiplier; on entry, positive if it is likely to have one
}

// ProjectConstrained is Project for a step that meets the demands, in a whole model. It sets
// their weights, and expects the objective to change by about the given amount. The
// decrease may be negative, and there may be no step.
func (m *Model) ProjectConstrained(aim metric.Parameters, demands []Linearisation, change float64) bool {
	m.aim = aim
	m.SetPredicted(change)
	lengths := make([]float64, len(demands)) // in the units; 0 unless the model holds it
	m.DropLinearisations()
	m.addLinearisations(demands, lengths, func(d Linearisation) bool { return d.Slack < 0 || d.Weight > 0 })
	step, depth, err := make([]float64, len(m.work)), deep*change, 0.0
	for round := 0; round < levelRounds; {
		m.step.Decrease = math.Abs(m.step.Decrease)
		if !m.projectFeasibly(depth, math.Sqrt(aim.T)*math.Sqrt(depth+err)) {
			return false
		}
		floats.SubTo(step, m.trial, m.centre.X)
		if m.addLinearisations(demands, lengths, func(d Linearisation) bool { return floats.Dot(d.Normal, step) > d.Slack }) {
			continue
		}
		if math.Abs(m.step.T/aim.T-1) < metric.SeriousRatio {
			break
		}
		// The step that was found costs this much at the scale that is wanted.
		round, err = round+1, m.step.Error*min(1, m.step.T/aim.T)
		depth = deep * (math.Abs(err) + floats.Dot(m.step.Step, m.step.Step)/aim.T)
		if m.step.Error < 0 {
			err = max(m.step.Error*m.step.T/aim.T, -depth/deep)
		}
	}
	for i := range demands {
		demands[i].Weight = 0
	}
	for ray := range m.cuts.Rays.All {
		if i := ray.Face - m.region.Faces(); i >= 0 {
			demands[i].Weight = ray.Weight / lengths[i]
		}
	}
	return true
}

// addLinearisations adds the rays of the demands that are wanted and not yet held, and
// reports whether there were any.
func (m *Model) addLinearisations(demands []Linearisation, lengths []float64, wanted func(Linearisation) bool) (added bool) {
	for i, d := range demands {
		if lengths[i] == 0 && wanted(d) {
			m.memory.GradientCoords(m.coords, d.Normal)
			if length := dense.Norm(m.coords); length > 0 {
				floats.Scale(1/length, m.coords)
				if m.cuts.Rays.AddLinearised(m.coords, d.Slack/length, m.region.Faces()+i) {
					lengths[i], added = length, true
				}
			}
		}
	}
	return added
}

// DropLinearisations removes those of the last step.
func (m *Model) DropLinearisations() {
	m.cuts.Rays.Drop(func(ray bundle.Ray) bool { return ray.Face >= m.region.Faces() })
}

// AddConstraintCurvature adds a change of slope that is not the objective's to the lesson of the last step.
func (m *Model) AddConstraintCurvature(l *metric.Outcome, change []float64) {
	coords := make([]float64, len(m.coords))
	m.memory.GradientCoords(coords, change)
	for i := range coords {
		image := floats.Dot(m.cuts.Metric.Row(i), coords)
		l.GradientChange[i] += image
		l.AggregateChange[i] += image
	}
}

// Save returns a copy of the last step.
func (m *Model) Save() bundle.Projection {
	p := m.step
	p.Step, p.Offset, p.Aggregate = slices.Clone(p.Step), slices.Clone(p.Offset), slices.Clone(p.Aggregate)
	return p
}

// Restore makes a saved step the last one again.
func (m *Model) Restore(p bundle.Projection) { m.step = p }
