// Package space gives the solver the coordinates in which it keeps its model.
//
// In the whole space they are the variables themselves. A limited space holds
// an orthonormal basis of the subgradients seen, and the solver runs in that
// basis unchanged. Its steps are sums of subgradients, so nothing is lost
// until the basis is full and has to be restricted.
package space

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

// Space maps between vectors of n variables and Dim coordinates.
type Space struct {
	n, dim int
	basis  *basis    // nil in the whole space
	units  []float64 // a coordinate step of 1 along variable j moves it by units[j]; nil for ones
	rest   []float64
	work   []float64
}

// New returns a space of dim coordinates, which is whole if dim is n.
func New(n, dim int) *Space {
	s := &Space{n: n, dim: dim}
	if s.Limited() {
		s.basis, s.rest, s.work = newBasis(n, dim), make([]float64, n), make([]float64, dim)
	}
	return s
}

// Close releases the space's goroutine, if it has one.
func (s *Space) Close() {
	if s.Limited() {
		s.basis.close()
	}
}

// Limited reports whether there are fewer coordinates than variables.
func (s *Space) Limited() bool { return s.dim < s.n }

// Dim returns the number of coordinates.
func (s *Space) Dim() int { return s.dim }

// Used returns how many coordinates of a limited space have a direction.
func (s *Space) Used() int { return s.basis.Len() }

// Clear empties a limited space, which from now on measures the variables in
// the given units. It keeps the slice.
func (s *Space) Clear(units []float64) {
	if s.Limited() {
		s.basis.Truncate(0)
		s.units = units
	}
}

// SlopeCoords sets coords to the coordinates of the slope g. A limited space
// opens a direction for it if need be, and must have room.
func (s *Space) SlopeCoords(coords, g []float64) { s.absorb(coords, g, floats.Mul) }

// StepCoords is SlopeCoords for a displacement d.
func (s *Space) StepCoords(coords, d []float64) { s.absorb(coords, d, floats.Div) }

// Slope sets g to the slope that has the given coordinates.
func (s *Space) Slope(g, coords []float64) { s.lift(g, coords, floats.Div) }

// Step sets d to the displacement that has the given coordinates.
func (s *Space) Step(d, coords []float64) { s.lift(d, coords, floats.Mul) }

func (s *Space) absorb(coords, v []float64, convert func(v, units []float64)) {
	if !s.Limited() {
		copy(coords, v)
		return
	}
	copy(s.rest, v)
	if s.units != nil {
		convert(s.rest, s.units)
	}
	clear(coords)
	whole, norm := dense.Orthogonalise(s.basis, s.rest, coords, s.work)
	if norm > dense.Spanned*whole {
		coords[s.Used()] = norm
		floats.ScaleTo(s.basis.Grow(), 1/norm, s.rest)
	}
}

func (s *Space) lift(v, coords []float64, convert func(v, units []float64)) {
	if !s.Limited() {
		copy(v, coords)
		return
	}
	clear(v)
	s.basis.AddCombination(v, 1, coords)
	if s.units != nil {
		convert(v, s.units)
	}
}

// Restrict keeps the directions whose coordinates are the orthonormal rows of
// keep. They become the first coordinates.
func (s *Space) Restrict(keep *dense.Rows) { s.basis.rotate(keep) }

// ProjectStep sets coords to the coordinates of a displacement that is known to
// lie in a limited space without units, and so opens no direction for its rounding.
func (s *Space) ProjectStep(coords, d []float64) {
	clear(coords)
	s.basis.Dots(coords, d)
}
