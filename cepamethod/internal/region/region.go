// Package region holds the feasible set: a box cut by linear constraints.
package region

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

// tolerance is the violation of a row that counts as none, relative to the size
// of its terms. It leaves room for the rounding of a few thousand of them.
const tolerance = 1e-13

// Region is the set of x with lower ≤ x ≤ upper and a·x ≤ b for each row.
// Its faces are numbered: the lower bounds, the upper bounds, then the rows.
type Region struct {
	n            int
	lower, upper []float64 // both nil without bounds
	rows         dense.Rows
	limits       []float64

	lastMultipliers []float64 // of the rows, in the last projection that needed any
}

// New returns the box with the given bounds, either of which may be nil.
func New(n int, lower, upper []float64) *Region {
	r := &Region{n: n, rows: dense.NewRows(n, 0)}
	for j := range n {
		lo, hi := math.Inf(-1), math.Inf(1)
		if len(lower) > 0 {
			lo = lower[j]
		}
		if len(upper) > 0 {
			hi = upper[j]
		}
		if r.lower == nil && !(math.IsInf(lo, -1) && math.IsInf(hi, 1)) {
			dense.Carve(n, &r.lower, &r.upper)
			floats.AddConst(math.Inf(-1), r.lower)
			floats.AddConst(math.Inf(1), r.upper)
		}
		if r.lower != nil {
			r.lower[j], r.upper[j] = lo, hi
		}
	}
	return r
}

// AddRow adds the constraint a·x ≤ b. The vector a must not be zero.
func (r *Region) AddRow(a []float64, b float64) {
	norm := dense.Norm(a)
	floats.ScaleTo(r.rows.Grow(), 1/norm, a)
	r.limits = append(r.limits, b/norm)
}

// Whole reports whether every point is feasible.
func (r *Region) Whole() bool { return r.lower == nil && r.Rows() == 0 }

// Rows returns the number of linear constraints.
func (r *Region) Rows() int { return r.rows.Len() }

// Faces returns the number of faces, infinite bounds included.
func (r *Region) Faces() int { return 2*r.n + r.Rows() }

// Bounds returns the bounds of variable j.
func (r *Region) Bounds(j int) (lower, upper float64) {
	if r.lower == nil {
		return math.Inf(-1), math.Inf(1)
	}
	return r.lower[j], r.upper[j]
}

// Slack returns the distance from x to the face, negative on its far side.
func (r *Region) Slack(face int, x []float64) float64 {
	if row := face - 2*r.n; row >= 0 {
		return r.limits[row] - floats.Dot(r.rows.Row(row), x)
	}
	j := face % r.n
	lower, upper := r.Bounds(j)
	if face < r.n {
		return x[j] - lower
	}
	return upper - x[j]
}

// Violated reports whether x is beyond the face, rounding in a row aside.
func (r *Region) Violated(face int, x []float64) bool {
	slack, row := r.Slack(face, x), face-2*r.n
	return slack < 0 && (row < 0 || -slack > tolerance*r.size(row, x))
}

// size returns the scale of the rounding in the slack of a row.
func (r *Region) size(row int, x []float64) float64 {
	return math.Abs(r.limits[row]) + dense.AbsDot(r.rows.Row(row), x)
}

// Normal sets a to the outward unit normal of the face.
func (r *Region) Normal(a []float64, face int) {
	clear(a)
	switch {
	case face < r.n:
		a[face] = -1
	case face < 2*r.n:
		a[face-r.n] = 1
	default:
		copy(a, r.rows.Row(face-2*r.n))
	}
}

// Snap puts x exactly on the face if that is a bound.
func (r *Region) Snap(x []float64, face int) {
	switch {
	case face < r.n:
		x[face] = r.lower[face]
	case face < 2*r.n:
		x[face-r.n] = r.upper[face-r.n]
	}
}

// Clip moves x to the nearest point of the box.
func (r *Region) Clip(x []float64) {
	for j, lower := range r.lower {
		x[j] = min(max(x[j], lower), r.upper[j])
	}
}

// Holds reports whether x, a point of the box, meets the rows as closely as
// Project promises.
func (r *Region) Holds(x []float64) bool { return r.violation(x) <= acceptable }

// violation returns the largest relative violation of a row.
func (r *Region) violation(x []float64) float64 {
	var worst, floor float64
	for row := range r.Rows() {
		if slack := r.Slack(2*r.n+row, x); slack < 0 {
			if floor == 0 {
				floor = smallTerms * max(1, floats.Norm(x, math.Inf(1)))
			}
			worst = max(worst, -slack/(r.size(row, x)+floor))
		}
	}
	return worst
}
