package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// dataError is by how much rows may be inconsistent, relative to Σ|aⱼ|uⱼ, and still be taken to
// meet. Models state x > 0 by a bound such as 1e-12, beside rows that force x to 0.
const dataError = 1e-10

// reconcile moves x to a point that misses no row by more than dataError, moves the rows that it
// misses onto it, and reports whether there is such a point. No unit counts for more than ‖x‖∞.
func (r *Region) reconcile(x, units []float64) bool {
	relaxed := New(r.n, r.lower, r.upper)
	for row, a := range r.rows {
		relaxed.AddSparseRow(a, r.rhs[row]+dataError/2*a.AbsDot(units))
	}
	if relaxed.SetFeasibilityUnits(units); !relaxed.Project(x) {
		return false
	}
	size, rhs := floats.Norm(x, math.Inf(1)), slices.Clone(r.rhs)
	for row, a := range r.rows {
		value := a.Dot(x)
		if value-rhs[row] > dataError*min(a.AbsDot(units), size*floats.Norm(a.Values(), 1)) {
			return false
		}
		if value > rhs[row] || r.negated[row] || r.equality(row) {
			rhs[row] = value
		}
	}
	r.rhs = rhs
	r.SetFeasibilityUnits(units)
	return true
}
