// Package subspace gives the model its coordinates.
//
// In the whole space they are the variables, each in its unit. A limited space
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
	// GradientCoords sets coords to the coordinates of the slope g. A limited space
	// opens a direction for it if need be, and must have room.
	GradientCoords(coords, g []float64)
	// StepCoords is SlopeCoords for a displacement d.
	StepCoords(coords, d []float64)
	// Gradient sets g to the slope that has the given coordinates.
	Gradient(g, coords []float64)
	// Step sets d to the displacement that has the given coordinates.
	Step(d, coords []float64)
}

// Full has a coordinate for each variable. Its elements are their units.
type Full []float64

// GradientCoords implements Space.
func (w Full) GradientCoords(coords, g []float64) { floats.MulTo(coords, g, w) }

// StepCoords implements Space.
func (w Full) StepCoords(coords, d []float64) { floats.DivTo(coords, d, w) }

// Gradient implements Space.
func (w Full) Gradient(g, coords []float64) { floats.DivTo(g, coords, w) }

// Step implements Space.
func (w Full) Step(d, coords []float64) { floats.MulTo(d, coords, w) }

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

// Used returns how many coordinates have a direction.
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
	s.absorb(coords)
}

// StepCoords implements Space.
func (s *Limited) StepCoords(coords, d []float64) {
	s.units.StepCoords(s.rest, d)
	s.absorb(coords)
}

// Locate is StepCoords for a displacement with an error, of the given length in the units.
// It opens no direction for that.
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

// absorb resolves s.rest into coords.
func (s *Limited) absorb(coords []float64) {
	clear(coords)
	whole, norm := dense.Orthogonalise(s.basis, s.rest, coords, s.work)
	if norm > dense.Spanned*whole {
		coords[s.Used()] = norm
		floats.ScaleTo(s.basis.Grow(), 1/norm, s.rest)
	}
}

func (s *Limited) lift(v, coords []float64) []float64 {
	clear(v)
	s.basis.AddCombination(v, 1, coords)
	return v
}

// Restrict keeps the directions whose coordinates are the orthonormal rows of
// keep. They become the first coordinates.
func (s *Limited) Restrict(keep *dense.Rows) { s.basis.rotate(keep) }

// Project sets coords to the coordinates of a displacement that is known to lie in
// the space, and so opens no direction for its rounding.
func (s *Limited) Project(coords, d []float64) {
	clear(coords)
	s.units.StepCoords(s.rest, d)
	s.basis.Dots(coords, s.rest)
}
