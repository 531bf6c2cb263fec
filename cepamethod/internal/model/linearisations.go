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

// Linearised is a full model under linearised constraints. It holds only those that its steps have
// crossed. The caller may change their slacks, and then project again at little cost.
type Linearised struct {
	Constraints []Linearisation
	model       *Model
	lengths     []float64 // of the normals, in the units
	held        []bool
}

// Linearise replaces the model's linearised constraints.
func (m *Model) Linearise(constraints []Linearisation) *Linearised {
	m.bundle.Rays.Drop(func(ray bundle.Ray) bool { return ray.Face >= m.region.Faces() })
	l := &Linearised{Constraints: constraints, model: m, lengths: make([]float64, len(constraints)), held: make([]bool, len(constraints))}
	for k, c := range constraints {
		l.lengths[k] = dense.Norm(floats.MulTo(m.work, c.Normal, m.units))
		if c.Weight > 0 {
			l.add(k)
		}
	}
	return l
}

// Project is Model.Project for a step that meets the constraints. It sets their weights, and
// expects the objective to change by about the given amount. The decrease may be negative,
// and there may be no step.
func (l *Linearised) Project(parameters metric.Parameters, change float64) bool {
	m, first := l.model, l.model.region.Faces()
	m.parameters = parameters
	m.SetPredicted(change)
	m.bundle.Rays.SetSlacks(func(face int) (float64, bool) {
		if face < first {
			return 0, false
		}
		return l.Constraints[face-first].Slack / l.lengths[face-first], true
	})
	step, depth, err := make([]float64, len(m.work)), depthFactor*change, 0.0
	for round, additions := 0, 0; round < levelRounds; {
		m.step.Decrease = math.Abs(m.step.Decrease)
		if !m.projectFeasibly(depth, math.Sqrt(parameters.T)*math.Sqrt(depth+err)) {
			return false
		}
		if additions++; additions < faceRounds && l.addCrossed(floats.SubTo(step, m.trial, m.centre.X)) {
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
	for k := range l.Constraints {
		l.Constraints[k].Weight = 0
	}
	for ray := range m.bundle.Rays.All {
		if k := ray.Face - first; k >= 0 {
			l.Constraints[k].Weight = ray.Weight / l.lengths[k]
		}
	}
	return true
}

// addCrossed adds the constraints that the step crosses by more than rounding, the farthest first, while there
// is room. It reports whether it added any.
func (l *Linearised) addCrossed(step []float64) (added bool) {
	clear(l.held)
	for ray := range l.model.bundle.Rays.All {
		if k := ray.Face - l.model.region.Faces(); k >= 0 {
			l.held[k] = true
		}
	}
	var crossed []int
	var slacks []float64
	for k, c := range l.Constraints {
		if l.held[k] || l.lengths[k] == 0 {
			continue
		}
		if slack := c.Slack - floats.Dot(c.Normal, step); slack < 0 && -slack > dense.Spanned*dense.AbsDot(c.Normal, step) {
			crossed, slacks = append(crossed, k), append(slacks, slack/l.lengths[k])
		}
	}
	order := make([]int, len(crossed))
	floats.ArgsortStable(slacks, order)
	for _, i := range order {
		if !l.add(crossed[i]) {
			break
		}
		added = true
	}
	return added
}

// add gives the model the ray of constraint k, and reports whether it could.
func (l *Linearised) add(k int) bool {
	m, c, length := l.model, l.Constraints[k], l.lengths[k]
	if length == 0 {
		return false
	}
	m.memory.GradientCoords(m.coords, c.Normal)
	floats.Scale(1/length, m.coords)
	return m.bundle.Rays.AddLinearised(m.coords, c.Slack/length, m.region.Faces()+k)
}

// AddConstraintCurvature adds the constraints' parts to the outcome's GradientChange and AggregateChange.
func (m *Model) AddConstraintCurvature(l *metric.Outcome, gradient, aggregate []float64) {
	coords := make([]float64, len(m.coords))
	add := func(image, change []float64) {
		m.memory.GradientCoords(coords, change)
		for i := range image {
			image[i] += floats.Dot(m.bundle.Metric.Row(i), coords)
		}
	}
	add(l.GradientChange, gradient)
	add(l.AggregateChange, aggregate)
}

// Save returns a copy of the last step.
func (m *Model) Save() bundle.Projection {
	p := m.step
	p.Step, p.Offset, p.Aggregate = slices.Clone(p.Step), slices.Clone(p.Offset), slices.Clone(p.Aggregate)
	return p
}

// Restore makes a saved step the last one again.
func (m *Model) Restore(p bundle.Projection) { m.step = p }
