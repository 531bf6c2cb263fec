package model

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Planes returns copies of the cuts that this run took within the relative distance
// of the centre, and of the constraints other than the region's own faces.
func (m *Model) Planes(within float64) []oracle.Plane { return m.memory.planes(within) }

// Anchors yields the samples of the cuts that bore on the last step or have no more than the
// error, farthest first. Each is valid until the next.
func (m *Model) Anchors(err float64) iter.Seq[*oracle.Sample] {
	var views []bundle.View
	for v := range m.cuts.Views {
		if (v.Weight > 0 || v.Error <= err) && v.Distance > 0 && !math.IsNaN(v.Rise) {
			views = append(views, v)
		}
	}
	slices.SortFunc(views, func(a, b bundle.View) int { return cmp.Compare(b.Distance, a.Distance) })
	return func(yield func(*oracle.Sample) bool) {
		p := oracle.NewSample(len(m.work))
		for _, v := range views {
			m.memory.Step(p.X, v.Offset)
			floats.Add(p.X, m.centre.X)
			m.memory.Slope(p.G, v.Slope)
			if p.F = m.centre.F + v.Rise; !yield(&p) {
				return
			}
		}
	}
}

// Unexplored returns a function that removes from a displacement its part in the span
// of the steps to the stored cuts, or nil if that span is everything. A symmetry of
// the objective and its start keeps a search to a subspace.
func (m *Model) Unexplored() func(d []float64) { return m.memory.unexploredPart() }

// viewsAndSums yields the cuts within the distance, and all the rays.
func (m *Model) viewsAndSums(within float64) iter.Seq[bundle.View] {
	size := math.Hypot(m.Length(m.centre.X), math.Sqrt(float64(len(m.units))))
	return func(yield func(bundle.View) bool) {
		for v := range m.cuts.Views {
			near := v.Ray || math.IsInf(within, 1) || v.Offset != nil && v.Distance <= within*size
			if near && !yield(v) {
				return
			}
		}
	}
}

// views is viewsAndSums without the region's faces.
func (m *Model) views(within float64) iter.Seq[bundle.View] {
	return func(yield func(bundle.View) bool) {
		for v := range m.viewsAndSums(within) {
			if face := v.Ray && 0 <= v.Face && v.Face < m.region.Faces(); !face && !yield(v) {
				return
			}
		}
	}
}

func (m *Model) plane(v bundle.View) oracle.Plane {
	p := oracle.Plane{
		Slope: make([]float64, len(m.work)), Error: v.Error, Barrier: v.Ray,
		Guessed: v.Ray && v.Face == bundle.Wall, Active: v.Weight > 0, Primal: slices.Clone(v.Primal),
	}
	m.memory.Slope(p.Slope, v.Slope)
	return p
}
