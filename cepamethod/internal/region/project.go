package region

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/hull"
)

const (
	// acceptable is the relative violation that a projection may leave where
	// rounding keeps it from tolerance, as with redundant equalities.
	acceptable = 1e-11
	// smallTerms is the share of the largest variable, or of 1, that counts in the size of
	// any row. Without it a row whose terms all vanish could not be met.
	smallTerms = 1e-3
	// ridge keeps the Newton equations solvable when rows are dependent or all
	// their variables are at bounds. Its square is far below a unit row's.
	ridge = 1e-6
	// newtonSteps bounds one projection. Each step finds a new set of active
	// bounds and rows, and a few dozen have always sufficed on a feasible set.
	newtonSteps = 200
	// diverged is the size of the multipliers, relative to the problem's numbers,
	// at which their rounding swamps x. They get there only on an empty set.
	diverged = 1e13
	// warmRange is the largest multiple of the last multipliers that is tried first.
	warmRange = 100
	// passes is how often the projection is repeated from its own result, whose
	// error is relative to the distance moved.
	passes = 3
)

// Project moves x to the nearest point of the region, and reports whether there
// is one. Either way x ends in the box.
func (r *Region) Project(x []float64) bool {
	if r.Rows() == 0 {
		r.Clip(x)
		return true
	}
	for range passes {
		if r.ascend(x) {
			return true
		}
	}
	return r.Holds(x)
}

// dual is the dual of a projection: for multipliers ν ≥ 0 of the rows, the best
// point of the box is clip(z − Aᵀν). The box thus costs O(n), however many
// bounds are active.
type dual struct {
	*Region
	shifted []float64 // z − Aᵀν
	nu      []float64
	x       []float64 // clip(shifted)
}

// ascend maximises the dual by Newton's method with an exact line search, and
// reports whether x has come within the tolerance.
func (r *Region) ascend(x []float64) bool {
	d := dual{Region: r, shifted: slices.Clone(x), nu: make([]float64, r.Rows()), x: x}
	scale := dense.Norm(x) + floats.Norm(r.limits, math.Inf(1))
	for step := range newtonSteps {
		copy(x, d.shifted)
		r.Clip(x)
		if step == 0 {
			scale += dense.Norm(x)
		}
		if r.violation(x) <= tolerance && d.complementary() {
			if step > 0 {
				r.lastMultipliers = d.nu
			}
			return true
		}
		// Successive projections of a run have much the same multipliers.
		if step == 0 && r.lastMultipliers != nil && d.search(floats.ScaleTo(make([]float64, r.Rows()), warmRange, r.lastMultipliers)) {
			continue
		}
		change := d.newton()
		if change == nil || !d.search(change) || floats.Max(d.nu) > diverged*scale {
			break
		}
	}
	return false
}

// complementary reports whether every row with a multiplier is tight.
func (d *dual) complementary() bool {
	for row, nu := range d.nu {
		if nu > 0 && d.Slack(2*d.n+row, d.x) > tolerance*(d.size(row, d.x)+nu) {
			return false
		}
	}
	return true
}

// newton returns the change of ν that is best if the clipped variables stay
// clipped, or nil. That is a least distance problem in the free variables.
func (d *dual) newton() []float64 {
	var working []int
	var excess []float64
	for row, nu := range d.nu {
		if slack := d.Slack(2*d.n+row, d.x); nu > 0 || slack < 0 {
			working, excess = append(working, row), append(excess, -slack)
		}
	}
	var free []int
	for j, x := range d.x {
		if x == d.shifted[j] {
			free = append(free, j)
		}
	}
	// Each working row becomes a column: its free part, and a ridge of its own.
	k, length := len(working), len(free)+len(working)
	set, pull, column := hull.New(length, k+1), make([]float64, length), make([]float64, length)
	for i, row := range working {
		clear(column)
		for at, j := range free {
			column[at] = d.rows.Row(row)[j]
		}
		column[len(free)+i] = ridge
		set.Add(hull.Ray, 0, column)
		floats.AddScaled(pull, d.nu[row], column)
	}
	heights := make([]float64, k+1)
	for i := range working {
		heights[i] = -excess[i] - floats.Dot(set.Tail(i), pull)
	}
	unit := floats.Norm(heights, math.Inf(1))
	if unit == 0 {
		return nil
	}
	floats.Scale(1/unit, heights)
	heights[k] = 1
	set.Add(hull.Point, 1, nil)
	set.SetHeights(heights)
	if !set.Project(0) {
		return nil
	}
	weights, change, w := make([]float64, k+1), make([]float64, d.Rows()), set.Normal()
	set.Weights(weights)
	for i, row := range working {
		change[row] = unit*floats.Dot(w, w)*weights[i] - d.nu[row]
	}
	return change
}

// search moves ν by the best fraction of change, and reports whether it moved.
// The slope of the dual is piecewise linear in the fraction, and falls.
func (d *dual) search(change []float64) bool {
	move := make([]float64, d.n)
	d.rows.Combine(move, change)
	knots := []float64{0, 1}
	for j, lower := range d.lower {
		for _, bound := range [2]float64{lower, d.upper[j]} {
			if at := (d.shifted[j] - bound) / move[j]; 0 < at && at < 1 {
				knots = append(knots, at)
			}
		}
	}
	slices.Sort(knots)
	var initial float64
	for row, c := range change {
		initial -= c * d.Slack(2*d.n+row, d.x)
	}
	slope := func(at float64) float64 {
		sum := initial
		for j, m := range move {
			lower, upper := d.Bounds(j)
			sum += m * (min(max(d.shifted[j]-at*m, lower), upper) - d.x[j])
		}
		return sum
	}
	if !(initial > 0) {
		return false
	}
	fraction := 1.0
	if i := sort.Search(len(knots), func(i int) bool { return slope(knots[i]) < 0 }); i < len(knots) {
		before, after := slope(knots[i-1]), slope(knots[i])
		fraction = knots[i-1] + (knots[i]-knots[i-1])*before/(before-after)
	}
	floats.AddScaled(d.shifted, -fraction, move)
	floats.AddScaled(d.nu, fraction, change)
	return true
}
