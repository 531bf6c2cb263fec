package model

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/model/bundle"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Planes returns copies of the cuts that this run took. The planes of hidden constraints are only
// estimates, and are left out.
func (m *Model) Planes() []oracle.Plane { return m.memory.planes() }

// Samples yields the samples of the cuts that were active in the last step or have no more than the
// error, farthest first. Each is valid until the next.
func (m *Model) Samples(err float64) iter.Seq[*oracle.Sample] {
	var views []bundle.View
	for v := range m.bundle.Views {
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
			m.memory.Gradient(p.G, v.Subgradient)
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

func (m *Model) plane(v bundle.View) oracle.Plane {
	p := oracle.Plane{
		Subgradient: make([]float64, len(m.work)), Error: v.Error, IsConstraint: v.Ray,
		Active: v.Weight > 0, Primal: slices.Clone(v.Primal),
	}
	m.memory.Gradient(p.Subgradient, v.Subgradient)
	return p
}
