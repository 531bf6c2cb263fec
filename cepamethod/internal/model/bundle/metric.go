package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// NewestImage returns a view of the slope of the entry added last, in the metric.
func (b *Bundle) NewestImage() []float64 { return b.wholeImage(b.newest, len(b.entries)-1) }

// CentreImage returns a view of the slope of the centre's cut, in the metric.
func (b *Bundle) CentreImage() []float64 { return b.wholeImage(b.central, b.centreIndex()) }

// wholeImage returns the slope of entry i in the metric. If the hull holds only part of
// that, it is put together in room.
func (b *Bundle) wholeImage(room []float64, i int) []float64 {
	if len(b.pins) == 0 {
		return b.hull.Tail(i)
	}
	copy(room, b.hull.Tail(i))
	b.completeImage(room, b.subgradients.Row(i))
	return room
}

// CentreSlope returns a view of the same slope in coordinates.
func (b *Bundle) CentreSlope() []float64 { return b.subgradients.Row(b.centreIndex()) }

// Learn changes the metric so that the inverse Hessian t·BᵀB takes the change
// of slope y to the step of p. It is the BFGS update in product form, which is
// of rank one and so keeps the factorisation cheap. The product of the step and
// y must be positive.
func (b *Bundle) Learn(p *Projection, y []float64, t float64) {
	sy, ss := floats.Dot(p.Step, y), floats.Dot(p.Step, p.Step)
	floats.ScaleTo(b.u, 1/sy, y)
	floats.AddScaled(b.u, -1/math.Sqrt(t*sy)/math.Sqrt(ss), p.Step)
	b.metric.AddOuter(-1, b.u, p.Offset)
	b.hull.Transform(b.u, p.Step)
}

// SetRound makes the metric a multiple of the identity.
func (b *Bundle) SetRound(unit float64) {
	b.releaseIf(func(activeBound) bool { return true })
	clear(b.metric.General().Data)
	b.SetUnexplored(0, unit)
	for i := range b.entries {
		floats.ScaleTo(b.hull.Tail(i), unit, b.subgradients.Row(i))
	}
	b.hull.Invalidate()
}

// Rescale multiplies the unit of each coordinate by its factor. SetRound must follow.
func (b *Bundle) Rescale(factors []float64) {
	b.dropVirtual()
	b.releaseIf(func(activeBound) bool { return true })
	b.pieces.clock, b.gamma = 0, 0
	for i := range b.entries {
		floats.Mul(b.subgradients.Row(i), factors)
		floats.Div(b.offsets.Row(i), factors)
		e := &b.entries[i]
		e.norm, e.distance, e.bound = dense.Norm(b.subgradients.Row(i)), -1, bound{}
	}
}

// SetUnexplored sets the metric of the coordinates from the given one on, in
// which no entry may have a part yet.
func (b *Bundle) SetUnexplored(from int, unit float64) {
	for j := from; j < b.metric.Len(); j++ {
		b.metric.Row(j)[j] = unit
	}
}

// ScaleMetric multiplies the metric by factor.
func (b *Bundle) ScaleMetric(factor float64) {
	floats.Scale(factor, b.metric.General().Data)
	for i := range b.entries {
		floats.Scale(factor, b.hull.Tail(i))
	}
	b.hull.Invalidate()
}

// MetricRow returns a view of row i of B.
func (b *Bundle) MetricRow(i int) []float64 { return b.metric.Row(i) }
