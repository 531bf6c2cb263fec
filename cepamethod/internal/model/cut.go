package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/model/bundle"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
)

// overachieved is the share of the predicted decrease that shows a virtual cut to have been false.
const overachieved = 1.001

// Cut is a sample, with what is known of its errors.
type Cut struct {
	*oracle.Sample
	Noise         float64 // the largest error that the value may hold
	Cancellation  float64 // the same, if the objective hides cancellation
	RelativeError float64 // the relative error that the subgradient may hold
	// Tie is the difference from the centre's value up to which the subgradients at both
	// points tell the rise better than the values do, as (g + g(y))·d/2.
	Tie    float64
	Primal []float64
}

// Add takes in the cut at the end of the step, or near it. The outcome's slices are
// valid until the model next changes. If the step is serious, SeriousStep must follow.
func (m *Model) Add(c Cut) metric.Outcome {
	m.memory.locate(c.X)
	rise, found := m.add(c)
	own, step := m.bundle.Cuts.CentreSubgradient(), &m.step
	l := metric.Outcome{
		Rise: rise, Predicted: step.Decrease, Derivative: floats.Dot(m.subgradient, m.offset), Cuts: step.Cuts, Stretch: m.stretch,
		ErrorAtTrial: found.ErrorAtTrial, ErrorAtCentre: found.ErrorAtCentre, Locality: found.Locality, Asymmetry: found.Asymmetry,
		KnownPiece: found.KnownPiece, Contradicted: m.Contradicted(), ManyConstraints: m.manyConstraints, Step: step.Step,
	}
	y := floats.SubTo(m.coords, m.subgradient, own)
	l.Secant = floats.Dot(y, m.offset) / floats.Dot(y, y)
	l.GradientChange = floats.SubTo(m.coords, m.bundle.Metric.NewestImage(), m.bundle.Metric.CentreImage())
	l.AggregateChange = floats.SubTo(m.shift, m.bundle.Metric.NewestImage(), step.Aggregate)
	if step.Virtual && -rise > overachieved*step.Decrease {
		m.bundle.Pieces.Reset()
	}
	if found.ContradictsInherited {
		m.bundle.Cuts.DropInherited()
	}
	return l
}

// SeriousStep makes the point of the cut added last the centre. It is higher by rise.
func (m *Model) SeriousStep(p *oracle.Sample, rise float64) {
	m.bundle.MoveCentre(m.offset, rise, math.Abs(p.F-m.centre.F-rise))
	m.centre.Set(p)
	m.bundle.Rays.SetSlacks(func(face int) (float64, bool) {
		if face < 0 || face >= m.region.Faces() {
			return 0, false
		}
		return m.slack(face), true
	})
}

// SetCentre adds the cut of a point that no step proposed, and makes that the centre.
func (m *Model) SetCentre(c Cut) {
	m.memory.makeRoom()
	m.memory.StepCoords(m.offset, floats.SubTo(m.work, c.X, m.centre.X))
	rise, found := m.add(c)
	if m.SeriousStep(c.Sample, rise); found.ContradictsInherited {
		m.bundle.Cuts.DropInherited()
	}
}

func (m *Model) add(c Cut) (rise float64, found bundle.Comparison) {
	m.memory.GradientCoords(m.subgradient, c.G)
	m.primals = len(c.Primal)
	cut := bundle.Cut{
		Offset: m.offset, Subgradient: m.subgradient, Rise: c.F - m.centre.F, Noise: c.Noise, RelativeError: c.RelativeError, Primal: c.Primal,
		Cancellation: c.Cancellation,
	}
	if c.Tie > 0 {
		mean := (floats.Dot(m.subgradient, m.offset) + floats.Dot(m.bundle.Cuts.CentreSubgradient(), m.offset)) / 2
		if off := math.Abs(cut.Rise - mean); off <= c.Tie {
			cut.Rise, cut.Noise = mean, cut.Noise+off
		}
	}
	return cut.Rise, m.bundle.AddCut(cut)
}

// AddSum adds a cut that was taken at no one point, and is err below the centre's value.
func (m *Model) AddSum(subgradient []float64, err, noise float64, primal []float64) {
	m.memory.makeRoom()
	m.memory.GradientCoords(m.coords, subgradient)
	m.bundle.Cuts.AddSum(m.coords, err, noise, primal)
}

// AddInheritedSum is AddSum for a cut that rests on those of an earlier run.
func (m *Model) AddInheritedSum(subgradient []float64, err, noise float64) {
	m.AddSum(subgradient, err, noise, m.blankPrimal())
	m.bundle.Cuts.MarkInherited()
}

// DropSums drops the cuts that AddSum gave.
func (m *Model) DropSums() { m.bundle.Cuts.DropSums() }

// DropVirtual drops the cuts that were guessed from quadratic pieces, and the pieces.
func (m *Model) DropVirtual() { m.bundle.Pieces.Reset() }

// Predict sets p.G to the subgradient of the cut that is highest at p.X, and returns its value there.
func (m *Model) Predict(p *oracle.Sample) float64 {
	m.memory.locate(p.X)
	subgradient, height := m.bundle.Cuts.Highest(m.offset)
	m.memory.Gradient(p.G, subgradient)
	return m.centre.F + height
}
