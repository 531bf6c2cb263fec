package bundle

import "gonum.org/v1/gonum/floats"

// Metric changes the factor B of H = t·BᵀB, and keeps the stored images Bgᵢ up to date.
type Metric struct {
	factor *factor
	store  *store
	bounds *activeBounds

	newest, centre []float64 // room for whole images, while variables are fixed
}

// Row returns a view of row i of B.
func (m *Metric) Row(i int) []float64 { return m.factor.rows.Row(i) }

// NewestImage returns a view of Bgᵢ for the entry added last.
func (m *Metric) NewestImage() []float64 { return m.image(m.newest, m.store.last()) }

// CentreImage returns a view of Bg for the centre's cut.
func (m *Metric) CentreImage() []float64 { return m.image(m.centre, m.store.centreIndex()) }

// image returns Bgᵢ. If the hull holds only part of that, it is put together in room.
func (m *Metric) image(room []float64, i int) []float64 {
	if m.factor.fixed == 0 {
		return m.store.hull.Tail(i)
	}
	copy(room, m.store.hull.Tail(i))
	m.factor.completeImage(room, m.store.subgradients.Row(i))
	return room
}

// UpdateBFGS makes H satisfy the secant condition H·Δg = d for the step of p, given
// z = B·Δg with Δg·d > 0. The change of B has rank one, so the hull's QR factorisation
// follows it cheaply.
func (m *Metric) UpdateBFGS(p *Projection, z []float64, t float64) {
	m.store.hull.Transform(m.factor.updateBFGS(p.Step, p.Offset, z, t), p.Step)
}

// Reset sets B = unit·I.
func (m *Metric) Reset(unit float64) {
	m.bounds.releaseAll()
	clear(m.factor.elements())
	m.factor.setDiagonal(0, unit)
	s := m.store
	for i := range s.entries {
		floats.ScaleTo(s.hull.Tail(i), unit, s.subgradients.Row(i))
	}
	s.hull.Invalidate()
}

// SetUnexplored sets Bⱼⱼ = unit for each j ≥ from. Every entry must be zero in those coordinates.
func (m *Metric) SetUnexplored(from int, unit float64) { m.factor.setDiagonal(from, unit) }

// Scale multiplies B by a number.
func (m *Metric) Scale(by float64) {
	floats.Scale(by, m.factor.elements())
	s := m.store
	for i := range s.entries {
		floats.Scale(by, s.hull.Tail(i))
	}
	s.hull.Invalidate()
}

// Inherit gives an empty bundle the metric of another of the same shape, with shift·I
// added to BᵀB.
func (m *Metric) Inherit(from *Metric, shift float64) { m.factor.setShifted(from.factor, shift) }
