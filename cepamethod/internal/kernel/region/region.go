// Package region holds the feasible set: a box cut by linear constraints. Each
// row is judged against its own terms, and distances are measured in the
// variables' units.
package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// tolerance is the violation of a row that counts as none, relative to the size
	// of its terms. It leaves room for the rounding of a few thousand of them.
	tolerance = 1e-13
	// Acceptable is the relative violation that a projection may leave where
	// rounding keeps it from tolerance, as with redundant equalities.
	Acceptable = 1e-11
	// smallTerms is the share of its unit that a variable counts for in the size of
	// a row. Without it a row whose terms all vanish could not be met.
	smallTerms = 1e-3
)

// Region is the set of x with lower ≤ x ≤ upper and a·x ≤ b for each row.
// Its faces are numbered: the lower bounds, the upper bounds, then the rows.
type Region struct {
	n            int
	lower, upper []float64 // both nil without bounds
	rows         dense.Rows
	limits       []float64
	mirrored     []bool // by row: it is minus the one before, so that the two are an equality

	units   []float64
	lengths []float64 // of the rows, in those units
	floors  []float64 // the least size of each row

	multipliers []float64 // by row: the multipliers of the last projection
	dual        *dual     // made by the first projection that needs it
}

// New returns the box with the given bounds, either of which may be nil.
func New(n int, lower, upper []float64) *Region {
	r := &Region{n: n, rows: dense.NewRows(n, 0), units: slices.Repeat([]float64{1}, n)}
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
	last := r.Rows() - 1
	opposite := func(x, y float64) bool { return x == -y }
	r.mirrored = append(r.mirrored, last >= 0 && !r.mirrored[last] && b == -r.limits[last] && slices.EqualFunc(a, r.rows.Row(last), opposite))
	r.dual = nil
	copy(r.rows.Extend(), a)
	r.limits, r.lengths, r.floors, r.multipliers = append(r.limits, b), append(r.lengths, 0), append(r.floors, 0), append(r.multipliers, 0)
	r.measure(r.Rows()-1, make([]float64, r.n))
	r.floors[r.Rows()-1] = smallTerms * dense.AbsDot(a, r.units)
}

// SetUnits sets the units in which distances are measured. It keeps the slice.
func (r *Region) SetUnits(units []float64) {
	r.units, r.dual = units, nil
	if r.Rows() > 0 {
		scaled := make([]float64, r.n)
		for row := range r.Rows() {
			r.measure(row, scaled)
		}
	}
}

func (r *Region) measure(row int, scaled []float64) {
	if r.mirrored[row] {
		r.lengths[row], r.multipliers[row] = r.lengths[row-1], 0
		return
	}
	floats.MulTo(scaled, r.rows.Row(row), r.units)
	r.lengths[row], r.multipliers[row] = dense.Norm(scaled), 0
}

// enterUnits is SetUnits, and also makes them the units in which a row's terms count as small.
// Only Enter does that, so whether a point is feasible does not depend on what a search learns.
func (r *Region) enterUnits(units []float64) {
	r.SetUnits(units)
	for row := range r.floors {
		r.floors[row] = smallTerms * dense.AbsDot(r.rows.Row(row), units)
	}
}

// equality reports whether the next row is minus this one.
func (r *Region) equality(row int) bool { return row+1 < r.Rows() && r.mirrored[row+1] }

// combine sets normal to a weighted sum of the rows, each of unit length.
func (r *Region) combine(normal, weights []float64) {
	clear(normal)
	for row, weight := range weights {
		if r.equality(row) {
			weight -= weights[row+1]
		}
		if weight != 0 && !r.mirrored[row] {
			floats.AddScaled(normal, weight/r.lengths[row], r.rows.Row(row))
		}
	}
}

// Unconstrained reports whether every point is feasible.
func (r *Region) Unconstrained() bool { return r.lower == nil && r.Rows() == 0 }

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

// Slack returns b − a·x for the face a·x ≤ b, where a bound has a unit vector for a.
func (r *Region) Slack(face int, x []float64) float64 {
	if row := face - 2*r.n; row >= 0 {
		return r.limits[row] - floats.Dot(r.rows.Row(row), x)
	}
	if face < r.n {
		lower, _ := r.Bounds(face)
		return x[face] - lower
	}
	_, upper := r.Bounds(face - r.n)
	return upper - x[face-r.n]
}

// Rounding returns the error that Slack may hold.
func (r *Region) Rounding(face int, x []float64) float64 {
	if row := face - 2*r.n; row >= 0 {
		return dense.Eps * r.size(row, x)
	}
	return 0
}

// Violated reports whether x is beyond the face, rounding in a row aside.
func (r *Region) Violated(face int, x []float64) bool {
	slack, row := r.Slack(face, x), face-2*r.n
	return slack < 0 && (row < 0 || !r.within(tolerance, -slack, row, x))
}

// within reports whether off is at most a share of the size of a row's terms. It adds
// up only as many of them as it must.
func (r *Region) within(share, off float64, row int, x []float64) bool {
	const stretch = 64 // terms between two looks at the sum
	size, a := math.Abs(r.limits[row])+r.floors[row], r.rows.Row(row)
	for from := 0; !(off <= share*min(size, math.MaxFloat64)); from += stretch {
		if from >= r.n {
			return false
		}
		size += dense.AbsDot(a[from:min(from+stretch, r.n)], x[from:])
	}
	return true
}

// size returns the size of the terms of a row.
func (r *Region) size(row int, x []float64) float64 {
	return min(math.Abs(r.limits[row])+dense.AbsDot(r.rows.Row(row), x)+r.floors[row], math.MaxFloat64)
}

// Normal sets a to the outward normal of the face, in the scale of its Slack.
func (r *Region) Normal(a []float64, face int) {
	clear(a)
	if j, sign := r.Axis(face); sign != 0 {
		a[j] = sign
	} else {
		copy(a, r.rows.Row(face-2*r.n))
	}
}

// Axis returns the variable that the face bounds, and the sign of its outward normal.
// That is 0 for a row.
func (r *Region) Axis(face int) (j int, sign float64) {
	switch {
	case face < r.n:
		return face, -1
	case face < 2*r.n:
		return face - r.n, 1
	}
	return 0, 0
}

// Length returns the length of that normal, in the units.
func (r *Region) Length(face int) float64 {
	if row := face - 2*r.n; row >= 0 {
		return r.lengths[row]
	}
	return r.units[face%r.n]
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
		x[j] = dense.Clamp(x[j], lower, r.upper[j])
	}
}

// InBox reports whether x is within the bounds.
func (r *Region) InBox(x []float64) bool {
	for j, lower := range r.lower {
		if !(lower <= x[j] && x[j] <= r.upper[j]) {
			return false
		}
	}
	return true
}

// Contains reports whether x, a point of the box, meets the rows as closely as
// Project promises.
func (r *Region) Contains(x []float64) bool { return r.meets(Acceptable, x) }

// meets reports whether x violates no row by more than a share of its size.
func (r *Region) meets(share float64, x []float64) bool {
	for row, mirrored := range r.mirrored {
		if mirrored {
			continue
		}
		off := -r.Slack(2*r.n+row, x)
		if r.equality(row) {
			off = math.Abs(off)
		}
		if !r.within(share, off, row, x) {
			return false
		}
	}
	return true
}

// BoundsRay reports whether a face ends the ray from the point from through x, within
// the given multiple of the distance between them.
func (r *Region) BoundsRay(from, x []float64, multiple float64) bool {
	moved := floats.Distance(from, x, math.Inf(1))
	for face := range r.Faces() {
		slack := r.Slack(face, x)
		// The first test finds a face that is far beyond the rounding of its slack.
		if rate := r.rate(face, from, x); rate > Acceptable*moved*r.coefficient(face) && slack < multiple*rate {
			return true
		}
	}
	return false
}

func (r *Region) rate(face int, from, x []float64) float64 {
	switch row := face - 2*r.n; {
	case row >= 0:
		return floats.Dot(r.rows.Row(row), x) - floats.Dot(r.rows.Row(row), from)
	case face < r.n:
		return from[face] - x[face]
	}
	return x[face-r.n] - from[face-r.n]
}

func (r *Region) coefficient(face int) float64 {
	if row := face - 2*r.n; row >= 0 {
		return floats.Norm(r.rows.Row(row), math.Inf(1))
	}
	return 1
}
