package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/model/metric"
)

// Step describes the last projection.
type Step struct {
	Trial     []float64 // where it leads; a view
	Predicted float64   // what the model predicts there
	Cuts      int       // how many cuts shaped it
	Virtual   bool      // one of them is a guess from a quadratic piece
}

// Step returns the last step.
func (m *Model) Step() Step {
	return Step{Trial: m.trial, Predicted: m.step.Decrease, Cuts: m.step.Cuts, Virtual: m.step.Virtual}
}

// Project finds the nearest point of the model's conjugate epigraph, and from it a
// feasible trial point. The level lies D = Depth·v below f, and the radius is R = √(t·(D + ε)),
// with v and ε from the last step. It reports whether there is a step.
func (m *Model) Project(parameters metric.Parameters) bool {
	m.memory.makeRoom()
	m.parameters, m.manyConstraints, m.stretch = parameters, false, 1
	depth := parameters.Depth * m.step.Decrease
	radius := math.Sqrt(parameters.T) * math.Sqrt(depth+m.step.Error)
	found := m.projectFeasibly(depth, radius)
	for round := 0; found && m.refiner.Refine(m, round); round++ {
		found = m.projectFeasibly(depth, radius)
	}
	return found
}

// projectFeasibly projects, with as many of the constraints' rays as it takes to
// get a feasible step.
func (m *Model) projectFeasibly(depth, radius float64) bool {
	for round := 1; m.bundle.Subproblem.Solve(&m.step, depth, radius, m.parameters.OldCutFactor); round++ {
		copy(m.offset, m.step.Offset)
		m.memory.Step(m.trial, m.offset)
		floats.Add(m.trial, m.centre.X)
		if m.region.Unconstrained() || !m.memory.addFaceRays(round) {
			return true
		}
	}
	return false
}

// Stretch multiplies the step by a factor.
func (m *Model) Stretch(factor float64) {
	floats.Scale(factor, m.step.Step)
	floats.Scale(factor, m.step.Offset)
	floats.Scale(factor, m.offset)
	m.step.Decrease *= factor
	m.step.Error *= factor
	m.stretch *= factor
	for j, c := range m.centre.X {
		m.trial[j] = c + factor*(m.trial[j]-c)
	}
}

// OwnOverAggregate returns ‖Bg‖/‖Bĝ‖. It is 1 where no other cut or constraint is active.
func (m *Model) OwnOverAggregate() float64 {
	return floats.Norm(m.bundle.Metric.CentreImage(), 2) / floats.Norm(m.step.Step, 2) * m.step.T
}

// DropCuts drops every cut but the centre's, whose decrease for the proximal parameter t it expects.
func (m *Model) DropCuts(t float64) {
	m.bundle.Cuts.KeepCentre()
	m.expectAlone(t)
}

// expectAlone sets v = t‖Bg‖², the decrease that the centre's cut alone predicts.
func (m *Model) expectAlone(t float64) {
	own := m.bundle.Metric.CentreImage()
	m.SetPredicted(t * floats.Dot(own, own))
}

// ConjugateDirections returns the rows of √t·B as displacements, or nil if B has no row for each variable.
func (m *Model) ConjugateDirections(t float64) *mat.Dense {
	n := len(m.work)
	if len(m.coords) < n {
		return nil
	}
	frame := mat.NewDense(n, n, nil)
	for i := range n {
		m.memory.Step(frame.RawRowView(i), m.bundle.Metric.Row(i))
	}
	frame.Scale(math.Sqrt(t), frame)
	return frame
}
