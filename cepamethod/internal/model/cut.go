package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/model/bundle"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
)

// overachieved is the share of the predicted decrease that shows a guessed cut to have been false.
const overachieved = 1.001

// Cut is a sample, with what is known of its errors.
type Cut struct {
	*oracle.Sample
	Noise         float64 // the largest error that the value may hold
	Cancellation  float64 // the same, if the objective hides cancellation
	RelativeError float64 // the relative error that the slope may hold
	// Tie is the difference from the centre's value up to which the slopes at both
	// points tell the rise better than the values do.
	Tie    float64
	Primal []float64
}

// Add takes in the cut at the end of the step, or near it. The lesson's slices are
// valid until the model next changes. If it says Moved, Move must follow.
func (m *Model) Add(c Cut) metric.Outcome {
	m.memory.locate(c.X)
	rise, found := m.add(c)
	own, step := m.cuts.Cuts.CentreSubgradient(), &m.step
	l := metric.Outcome{
		Rise: rise, Predicted: step.Decrease, Derivative: floats.Dot(m.slope, m.offset), Cuts: step.Cuts, Stretch: m.stretch,
		ErrorAtTrial: found.ErrorAtTrial, ErrorAtCentre: found.ErrorAtCentre, Locality: found.Locality, Asymmetry: found.Asymmetry,
		KnownPiece: found.KnownPiece, Contradicted: m.Contradicted(), ManyFaces: m.manyFaces, Step: step.Step,
	}
	y := floats.SubTo(m.coords, m.slope, own)
	l.Secant = floats.Dot(y, m.offset) / floats.Dot(y, y)
	l.GradientChange = floats.SubTo(m.coords, m.cuts.Metric.NewestImage(), m.cuts.Metric.CentreImage())
	l.AggregateChange = floats.SubTo(m.shift, m.cuts.Metric.NewestImage(), step.Aggregate)
	if step.Virtual && -rise > overachieved*step.Decrease {
		m.cuts.Pieces.Reset()
	}
	if found.ContradictsInherited {
		m.cuts.Cuts.DropInherited()
	}
	return l
}

// SeriousStep makes the point of the cut added last the centre. It is higher by rise.
func (m *Model) SeriousStep(p *oracle.Sample, rise float64) {
	m.cuts.MoveCentre(m.offset, rise, math.Abs(p.F-m.centre.F-rise))
	m.centre.Set(p)
	m.cuts.Rays.SetSlacks(func(face int) (float64, bool) {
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
		m.cuts.Cuts.DropInherited()
	}
}

func (m *Model) add(c Cut) (rise float64, found bundle.Comparison) {
	m.memory.GradientCoords(m.slope, c.G)
	m.primals = len(c.Primal)
	cut := bundle.Cut{
		Offset: m.offset, Subgradient: m.slope, Rise: c.F - m.centre.F, Noise: c.Noise, RelativeError: c.RelativeError, Primal: c.Primal,
		Cancellation: c.Cancellation,
	}
	if c.Tie > 0 {
		mean := (floats.Dot(m.slope, m.offset) + floats.Dot(m.cuts.Cuts.CentreSubgradient(), m.offset)) / 2
		if off := math.Abs(cut.Rise - mean); off <= c.Tie {
			cut.Rise, cut.Noise = mean, cut.Noise+off
		}
	}
	return cut.Rise, m.cuts.AddCut(cut)
}

// AddSum adds a cut that was taken at no one point, and is err below the centre's value.
func (m *Model) AddSum(slope []float64, err, noise float64, primal []float64) {
	m.memory.makeRoom()
	m.memory.GradientCoords(m.coords, slope)
	m.cuts.Cuts.AddSum(m.coords, err, noise, primal)
}

// AddInheritedSum is AddSum for a cut that rests on those of an earlier run.
func (m *Model) AddInheritedSum(slope []float64, err, noise float64) {
	m.AddSum(slope, err, noise, m.blankPrimal())
	m.cuts.Cuts.MarkInherited()
}

// DropSums drops the cuts that AddSum gave.
func (m *Model) DropSums() { m.cuts.Cuts.DropSums() }

// DropVirtual drops the cuts that were guessed from quadratic pieces, and the pieces.
func (m *Model) DropVirtual() { m.cuts.Pieces.Reset() }

// Predict sets p.G to the slope of the cut that is highest at p.X, and returns its value there.
func (m *Model) Predict(p *oracle.Sample) float64 {
	m.memory.locate(p.X)
	slope, height := m.cuts.Cuts.Highest(m.offset)
	m.memory.Gradient(p.G, slope)
	return m.centre.F + height
}
