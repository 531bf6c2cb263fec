package design

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Sparse is the map for a sparse A. It is safe for concurrent use.
type Sparse struct {
	rows, columns []int // by element
	values, b     []float64
}

// NewSparse copies a and b, and reports whether they are finite. A nil b is zero.
func NewSparse(a mat.NonZeroDoer, b []float64) (s *Sparse, finite bool) {
	s = &Sparse{b: slices.Clone(b)}
	a.DoNonZero(func(i, j int, v float64) {
		s.rows, s.columns, s.values = append(s.rows, i), append(s.columns, j), append(s.values, v)
	})
	return s, allFinite(s.values) && allFinite(b)
}

// Residuals sets r = A·x − b.
func (s *Sparse) Residuals(r, x []float64) {
	clear(r)
	for k, v := range s.values {
		r[s.rows[k]] += v * x[s.columns[k]]
	}
	if s.b != nil {
		floats.Sub(r, s.b)
	}
}

// AddTransposed adds Aᵀ·slope to grad.
func (s *Sparse) AddTransposed(grad, slope []float64) {
	for k, v := range s.values {
		grad[s.columns[k]] += v * slope[s.rows[k]]
	}
}
