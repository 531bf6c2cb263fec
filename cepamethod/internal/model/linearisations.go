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
	// depthFactor is the depth D over |ε|. A violated constraint makes ε negative, and D + ε must
	// stay positive. The step is then close to a proximal one.
	depthFactor = 4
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

// ProjectConstrained is Project for a step that meets the constraints, in a full model. It sets
// their weights, and expects the objective to change by about the given amount. The
// decrease may be negative, and there may be no step.
func (m *Model) ProjectConstrained(parameters metric.Parameters, constraints []Linearisation, change float64) bool {
	m.parameters = parameters
	m.SetPredicted(change)
	lengths := make([]float64, len(constraints)) // in the units; 0 unless the model holds it
	m.DropLinearisations()
	m.addLinearisations(constraints, lengths, func(d Linearisation) bool { return d.Slack < 0 || d.Weight > 0 })
	step, depth, err := make([]float64, len(m.work)), depthFactor*change, 0.0
	for round := 0; round < levelRounds; {
		m.step.Decrease = math.Abs(m.step.Decrease)
		if !m.projectFeasibly(depth, math.Sqrt(parameters.T)*math.Sqrt(depth+err)) {
			return false
		}
		floats.SubTo(step, m.trial, m.centre.X)
		if m.addLinearisations(constraints, lengths, func(d Linearisation) bool { return floats.Dot(d.Normal, step) > d.Slack }) {
			continue
		}
		if math.Abs(m.step.T/parameters.T-1) < metric.SeriousRatio {
			break
		}
		// The next depth is such that this step would have the proximal parameter t.
		round, err = round+1, m.step.Error*min(1, m.step.T/parameters.T)
		depth = depthFactor * (math.Abs(err) + floats.Dot(m.step.Step, m.step.Step)/parameters.T)
		if m.step.Error < 0 {
			err = max(m.step.Error*m.step.T/parameters.T, -depth/depthFactor)
		}
	}
	for i := range constraints {
		constraints[i].Weight = 0
	}
	for ray := range m.bundle.Rays.All {
		if i := ray.Face - m.region.Faces(); i >= 0 {
			constraints[i].Weight = ray.Weight / lengths[i]
		}
	}
	return true
}

// addLinearisations adds the rays of the constraints that are wanted and not yet held, and
// reports whether there were any.
func (m *Model) addLinearisations(constraints []Linearisation, lengths []float64, wanted func(Linearisation) bool) (added bool) {
	for i, d := range constraints {
		if lengths[i] == 0 && wanted(d) {
			m.memory.GradientCoords(m.coords, d.Normal)
			if length := dense.Norm(m.coords); length > 0 {
				floats.Scale(1/length, m.coords)
				if m.bundle.Rays.AddLinearised(m.coords, d.Slack/length, m.region.Faces()+i) {
					lengths[i], added = length, true
				}
			}
		}
	}
	return added
}

// DropLinearisations removes those of the last step.
func (m *Model) DropLinearisations() {
	m.bundle.Rays.Drop(func(ray bundle.Ray) bool { return ray.Face >= m.region.Faces() })
}

// AddConstraintCurvature adds a change of subgradient that is not the objective's to the outcome of the last step.
func (m *Model) AddConstraintCurvature(l *metric.Outcome, change []float64) {
	coords := make([]float64, len(m.coords))
	m.memory.GradientCoords(coords, change)
	for i := range coords {
		image := floats.Dot(m.bundle.Metric.Row(i), coords)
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
