// Package region represents the feasible set of the bounds and the linear constraints, and
// projects onto it. A row is a linear constraint aₖ·x ≤ rhsₖ, and a face is a row or a bound.
// The violation of a row is judged relative to the magnitude of its terms. Distances are
// measured in the norm ‖U⁻¹d‖, where the diagonal matrix U holds the units of the variables.
package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/sparse"
)

const (
	// tolerance is the violation of a row that counts as none, relative to the magnitude of its
	// terms. It allows for the rounding error of a sum of a few thousand terms.
	tolerance = 1e-13
	// Acceptable is the relative violation that a projection may leave when rounding errors
	// prevent it from reaching tolerance, as with redundant equalities.
	Acceptable = 1e-11
	// smallTerms is the fraction of its unit that each variable adds to the magnitude of a row.
	// Without it a row whose terms all vanish could not be satisfied.
	smallTerms = 1e-3
)

// Region is the set of x with lower ≤ x ≤ upper and a·x ≤ b for each row.
// Its faces are numbered: the lower bounds, the upper bounds, then the rows.
type Region struct {
	n            int
	lower, upper []float64 // both nil without bounds
	rows         []sparse.Vector
	rhs          []float64
	negated      []bool // by row: it is minus the one before, so that the two are an equality

	units           []float64 // u, the diagonal of U
	lengths         []float64 // by row: ‖Uaₖ‖
	leastMagnitudes []float64 // by row: smallTerms·Σ|aₖⱼ|uⱼ

	multipliers []float64 // by row: the multipliers of the last projection
	work        []float64 // scratch, by variable
	dual        *dual     // made by the first projection that needs it
}

// New returns the box with the given bounds, either of which may be nil.
func New(n int, lower, upper []float64) *Region {
	r := &Region{n: n, units: slices.Repeat([]float64{1}, n)}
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
func (r *Region) AddRow(a []float64, b float64) { r.AddSparseRow(sparse.Compress(a), b) }

// AddSparseRow is AddRow for a vector that may be sparse.
func (r *Region) AddSparseRow(a sparse.Vector, b float64) {
	last := r.Rows() - 1
	if last < 0 {
		r.work = make([]float64, r.n)
	}
	r.negated = append(r.negated, last >= 0 && !r.negated[last] && b == -r.rhs[last] && a.Opposes(r.rows[last]))
	r.dual = nil
	r.rows, r.rhs, r.multipliers = append(r.rows, a), append(r.rhs, b), append(r.multipliers, 0)
	r.lengths = append(r.lengths, a.ScaledNorm(r.units, r.work))
	r.leastMagnitudes = append(r.leastMagnitudes, smallTerms*a.AbsDot(r.units))
}

// SetUnits sets the units in which distances are measured. It keeps the slice.
func (r *Region) SetUnits(units []float64) {
	r.units, r.dual = units, nil
	clear(r.multipliers)
	for row, a := range r.rows {
		if r.negated[row] {
			r.lengths[row] = r.lengths[row-1]
		} else {
			r.lengths[row] = a.ScaledNorm(units, r.work)
		}
	}
}

// SetFeasibilityUnits calls SetUnits, and also recomputes the least magnitudes of the rows.
// A run calls it only through Enter, so whether a point is feasible does not depend on later rescaling.
func (r *Region) SetFeasibilityUnits(units []float64) {
	r.SetUnits(units)
	for row := range r.leastMagnitudes {
		r.leastMagnitudes[row] = smallTerms * r.rows[row].AbsDot(units)
	}
}

// equality reports whether this row and the next form an equality.
func (r *Region) equality(row int) bool { return row+1 < r.Rows() && r.negated[row+1] }

// combine sets normal to Σ weightsₖ·aₖ/‖Uaₖ‖.
func (r *Region) combine(normal, weights []float64) {
	clear(normal)
	for row, weight := range weights {
		if r.equality(row) {
			weight -= weights[row+1]
		}
		if weight != 0 && !r.negated[row] {
			r.rows[row].AddTo(normal, weight/r.lengths[row])
		}
	}
}

// Unconstrained reports whether every point is feasible.
func (r *Region) Unconstrained() bool { return r.lower == nil && r.Rows() == 0 }

// Rows returns the number of linear constraints.
func (r *Region) Rows() int { return len(r.rows) }

// Faces returns the number of faces, infinite bounds included.
func (r *Region) Faces() int { return 2*r.n + r.Rows() }

// Bounds returns the bounds of variable j.
func (r *Region) Bounds(j int) (lower, upper float64) {
	if r.lower == nil {
		return math.Inf(-1), math.Inf(1)
	}
	return r.lower[j], r.upper[j]
}

// Slack returns rhs − a·x for the face a·x ≤ rhs. The normal a of a bound is ±eⱼ.
func (r *Region) Slack(face int, x []float64) float64 {
	if row := face - 2*r.n; row >= 0 {
		return r.rhs[row] - r.rows[row].Dot(x)
	}
	if face < r.n {
		lower, _ := r.Bounds(face)
		return x[face] - lower
	}
	_, upper := r.Bounds(face - r.n)
	return upper - x[face-r.n]
}

// Rounding returns the rounding error of Slack: ε_mach·magnitude for a row, and 0 for a bound.
func (r *Region) Rounding(face int, x []float64) float64 {
	if row := face - 2*r.n; row >= 0 {
		return dense.Eps * r.magnitude(row, x)
	}
	return 0
}

// Violated reports whether x violates the face: a bound at all, or a row by more than
// tolerance.
func (r *Region) Violated(face int, x []float64) bool {
	slack, row := r.Slack(face, x), face-2*r.n
	return slack < 0 && (row < 0 || !r.within(tolerance, -slack, row, x))
}

// Crossed returns, in the memory of dst, the faces that x violates, but for those that are held. If they are more than
// can be independent, it keeps those from which x is farthest.
func (r *Region) Crossed(dst []int, x []float64, held []bool) []int {
	dst = dst[:0]
	for face, skip := range held {
		if !skip && r.Violated(face, x) {
			dst = append(dst, face)
		}
	}
	if len(dst) <= r.n {
		return dst
	}
	distances, order := make([]float64, len(dst)), make([]int, len(dst))
	for i, face := range dst {
		distances[i] = r.Slack(face, x) / r.Length(face)
	}
	floats.ArgsortStable(distances, order)
	order = order[:r.n]
	slices.Sort(order)
	for i, at := range order {
		dst[i] = dst[at]
	}
	return dst[:r.n]
}

// within reports whether violation ≤ share·magnitude(row, x). It adds up the terms only if it must.
func (r *Region) within(share, violation float64, row int, x []float64) bool {
	return violation <= share*min(math.Abs(r.rhs[row])+r.leastMagnitudes[row], math.MaxFloat64) || violation <= share*r.magnitude(row, x)
}

// magnitude returns |rhs| + Σ|aⱼxⱼ| for a row, plus its least magnitude.
func (r *Region) magnitude(row int, x []float64) float64 {
	return min(math.Abs(r.rhs[row])+r.rows[row].AbsDot(x)+r.leastMagnitudes[row], math.MaxFloat64)
}

// Normal sets a to the outward normal of the face, in the scale of its Slack.
func (r *Region) Normal(a []float64, face int) {
	clear(a)
	if j, sign := r.Axis(face); sign != 0 {
		a[j] = sign
	} else {
		r.rows[face-2*r.n].AddTo(a, 1)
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

// Length returns ‖Ua‖ for the normal a of the face.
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

// Contains reports whether x, a point of the box, violates no row by more than Acceptable.
func (r *Region) Contains(x []float64) bool { return r.satisfies(Acceptable, x) }

// satisfies reports whether x violates no row by more than share·magnitude(row, x).
func (r *Region) satisfies(share float64, x []float64) bool {
	for row, negated := range r.negated {
		if negated {
			continue
		}
		violation := -r.Slack(2*r.n+row, x)
		if r.equality(row) {
			violation = math.Abs(violation)
		}
		if !r.within(share, violation, row, x) {
			return false
		}
	}
	return true
}

// BoundsRay reports whether the ray x + τ·(x − from) crosses a face at some τ < multiple.
func (r *Region) BoundsRay(from, x []float64, multiple float64) bool {
	moved := floats.Distance(from, x, math.Inf(1))
	for face := range r.Faces() {
		slack := r.Slack(face, x)
		// The first test excludes a face to which the ray is parallel, up to rounding.
		if approach := r.approach(face, from, x); approach > Acceptable*moved*r.largestCoefficient(face) && slack < multiple*approach {
			return true
		}
	}
	return false
}

// approach returns a·(x − from) for the normal a of the face.
func (r *Region) approach(face int, from, x []float64) float64 {
	switch row := face - 2*r.n; {
	case row >= 0:
		return r.rows[row].Dot(x) - r.rows[row].Dot(from)
	case face < r.n:
		return from[face] - x[face]
	}
	return x[face-r.n] - from[face-r.n]
}

// largestCoefficient returns ‖a‖∞ for the normal a of the face.
func (r *Region) largestCoefficient(face int) float64 {
	if row := face - 2*r.n; row >= 0 {
		return floats.Norm(r.rows[row].Values(), math.Inf(1))
	}
	return 1
}
