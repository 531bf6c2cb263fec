// Package subspace gives the model its coordinates.
//
// In the full space they are the variables, each in its unit. A limited space
// holds an orthonormal basis of the subgradients seen, and the method runs in that
// basis unchanged. Its steps are sums of subgradients, so nothing is lost until
// the basis is full and has to be restricted.
package subspace

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Space maps between vectors of variables and their coordinates.
type Space interface {
	// GradientCoords sets coords to the coordinates of the subgradient g. A limited space extends
	// its basis if g is outside it, and must have room for that.
	GradientCoords(coords, g []float64)
	// StepCoords is GradientCoords for a displacement d.
	StepCoords(coords, d []float64)
	// Gradient sets g to the subgradient that has the given coordinates.
	Gradient(g, coords []float64)
	// Step sets d to the displacement that has the given coordinates.
	Step(d, coords []float64)
}

// Full has a coordinate for each variable. Its elements are their units uⱼ, so a step has the
// coordinates dⱼ/uⱼ and a subgradient gⱼ·uⱼ.
type Full []float64

// GradientCoords implements Space.
func (u Full) GradientCoords(coords, g []float64) { floats.MulTo(coords, g, u) }

// StepCoords implements Space.
func (u Full) StepCoords(coords, d []float64) { floats.DivTo(coords, d, u) }

// Gradient implements Space.
func (u Full) Gradient(g, coords []float64) { floats.DivTo(g, coords, u) }

// Step implements Space.
func (u Full) Step(d, coords []float64) { floats.MulTo(d, coords, u) }

// Limited has fewer coordinates than variables.
type Limited struct {
	units      Full
	basis      *basis
	rest, work []float64
}

// NewLimited returns a space of at most dim coordinates. Clear gives it its units.
func NewLimited(n, dim int) *Limited {
	return &Limited{basis: newBasis(n, dim), rest: make([]float64, n), work: make([]float64, dim)}
}

// Used returns the number of basis vectors.
func (s *Limited) Used() int { return s.basis.Len() }

// Clear empties the space, which from now on measures the variables in the given
// units. It keeps the slice.
func (s *Limited) Clear(units []float64) {
	s.basis.Truncate(0)
	s.units = units
}

// Copy makes s a copy of a space of the same shape.
func (s *Limited) Copy(from *Limited) {
	s.Clear(from.units)
	for i := range from.Used() {
		copy(s.basis.Grow(), from.basis.Row(i))
	}
}

// GradientCoords implements Space.
func (s *Limited) GradientCoords(coords, g []float64) {
	s.units.GradientCoords(s.rest, g)
	s.extend(coords)
}

// StepCoords implements Space.
func (s *Limited) StepCoords(coords, d []float64) {
	s.units.StepCoords(s.rest, d)
	s.extend(coords)
}

// Locate is StepCoords for a displacement with an error. It extends the basis only if the part
// of d outside the space is longer than noise, in the units.
func (s *Limited) Locate(coords, d []float64, noise float64) {
	s.Project(coords, d)
	if s.basis.AddCombination(s.rest, -1, coords); dense.Norm(s.rest) > noise {
		s.StepCoords(coords, d)
	}
}

// Gradient implements Space.
func (s *Limited) Gradient(g, coords []float64) { s.units.Gradient(g, s.lift(g, coords)) }

// Step implements Space.
func (s *Limited) Step(d, coords []float64) { s.units.Step(d, s.lift(d, coords)) }

// extend sets coords to the coordinates of s.rest. If more than rounding is left after
// Gram-Schmidt orthogonalisation, that part becomes a new basis vector.
func (s *Limited) extend(coords []float64) {
	clear(coords)
	before, norm := dense.OrthogonaliseStrictly(s.basis, s.rest, coords, s.work)
	if norm > dense.Spanned*before {
		coords[s.Used()] = norm
		floats.ScaleTo(s.basis.Grow(), 1/norm, s.rest)
	}
}

// lift sets v to the combination of the basis vectors with the given coordinates, and returns
// it.
func (s *Limited) lift(v, coords []float64) []float64 {
	clear(v)
	s.basis.AddCombination(v, 1, coords)
	return v
}

// Restrict keeps the directions whose coordinates are the orthonormal rows of
// keep. They become the first coordinates.
func (s *Limited) Restrict(keep *dense.Rows) { s.basis.rotate(keep) }

// Project sets coords to the coordinates of a displacement that is known to lie in
// the space, and never extends the basis.
func (s *Limited) Project(coords, d []float64) {
	clear(coords)
	s.units.StepCoords(s.rest, d)
	s.basis.Dots(coords, s.rest)
}
