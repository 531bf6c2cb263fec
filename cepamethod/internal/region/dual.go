package region

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/hull"
)

const (
	// ridge keeps the Newton equations solvable when rows are dependent or all
	// their variables are at bounds. It is well above the rounding of their products.
	ridge = 1e-12
	// newtonSteps bounds one projection. Each step finds a new set of active
	// bounds and rows, and a few dozen have always sufficed on a feasible set.
	newtonSteps = 100
)

// dual is the dual of a projection. For multipliers ν ≥ 0 of the rows, each of unit
// length in the units U, the best point of the box is clip(z − U²Aᵀν). The box thus
// costs O(n), however many bounds are active.
type dual struct {
	*Region
	shifted []float64 // z − U²Aᵀν
	nu      []float64
	x       []float64 // clip(shifted)
	excess  []float64 // by row: how far x is beyond it
}

// ascend maximises the dual by Newton's method with an exact line search. It first
// tries the multiples of guess, since successive projections have much the same
// multipliers. It reports whether it ended at the maximum, as rounding allows.
func (r *Region) ascend(x, guess []float64) bool {
	d := dual{Region: r, shifted: slices.Clone(x), x: x}
	dense.Carve(r.Rows(), &d.nu, &d.excess)
	defer floats.Add(r.pushes, d.nu)
	for step := range newtonSteps {
		if d.solved() {
			return true
		}
		if step == 0 && guess != nil && d.search(guess, math.Inf(1)) {
			continue
		}
		if change := d.newton(); change == nil || !d.search(change, 1) {
			return r.Holds(x)
		}
	}
	return false
}

// solved sets x and the excesses, and reports whether every row holds and every row
// with a multiplier is tight, to the tolerance or the rounding of the move.
func (d *dual) solved() bool {
	copy(d.x, d.shifted)
	d.Clip(d.x)
	d.rows.Dots(d.excess, d.x)
	solved, rounding := true, grace*dense.Eps*floats.Max(d.nu)
	for row, nu := range d.nu {
		d.excess[row] = (d.excess[row] - d.limits[row]) / d.lengths[row]
		if off := math.Abs(d.excess[row]); solved && (nu > 0 || d.excess[row] > 0) && off > rounding {
			solved = off*d.lengths[row] <= tolerance*d.size(row, d.x)
		}
	}
	return solved
}

// newton returns the change of ν that is best if the clipped variables stay
// clipped, or nil. That is a least distance problem in the span of the working rows.
func (d *dual) newton() []float64 {
	var working []int
	for row, nu := range d.nu {
		if nu > 0 || d.excess[row] > 0 {
			working = append(working, row)
		}
	}
	if d.gram == nil {
		d.gram = newGram(d.Region)
	}
	k := len(working)
	var factor mat.Cholesky
	if k == 0 || !factor.Factorize(d.gram.of(working, d.x, d.shifted)) {
		return nil
	}
	// The columns of the factor have the products of the rows' free parts.
	set, heights := hull.New(k, k+1), make([]float64, k+1)
	pull, column, root := make([]float64, k), make([]float64, k), factor.RawU()
	for i, row := range working {
		set.Add(hull.Ray, 0, mat.Col(column, i, root))
		floats.AddScaled(pull, d.nu[row], column)
	}
	for i, row := range working {
		heights[i] = -d.excess[row] - floats.Dot(set.Tail(i), pull)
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

// search moves ν by the best multiple of change up to most, and reports whether it
// moved. The slope of the dual is piecewise linear in the multiple, and falls.
func (d *dual) search(change []float64, most float64) bool {
	var initial float64
	for row, c := range change {
		if c != 0 {
			initial += c * d.excess[row]
		}
	}
	if !(initial > 0) {
		return false
	}
	normal, move := make([]float64, d.n), make([]float64, d.n)
	d.rows.Combine(normal, floats.DivTo(make([]float64, len(change)), change, d.lengths))
	floats.Mul(floats.MulTo(move, normal, d.units), d.units)
	if most = min(most, initial/floats.Dot(normal, move)/ridge); !dense.Finite(most) {
		most = 1
	}
	knots := []float64{0, most}
	for j, lower := range d.lower {
		for _, bound := range [2]float64{lower, d.upper[j]} {
			if at := (d.shifted[j] - bound) / move[j]; 0 < at && at < most {
				knots = append(knots, at)
			}
		}
	}
	slices.Sort(knots)
	slope := func(at float64) float64 {
		sum := initial
		for j, m := range move {
			lower, upper := d.Bounds(j)
			sum += normal[j] * (dense.Clamp(d.shifted[j]-at*m, lower, upper) - d.x[j])
		}
		return sum
	}
	multiple := most
	if i := sort.Search(len(knots), func(i int) bool { return slope(knots[i]) < 0 }); i < len(knots) && i > 0 {
		before, after := slope(knots[i-1]), slope(knots[i])
		multiple = knots[i-1] + (knots[i]-knots[i-1])*before/(before-after)
	} else if most > 1 {
		return false
	}
	floats.AddScaled(d.shifted, -multiple, move)
	floats.AddScaled(d.nu, multiple, change)
	return true
}

// gram keeps the products of the rows over the variables that are off their bounds.
// Few variables change sides between two Newton steps, or two projections.
type gram struct {
	region   *Region
	products *mat.SymDense
	free     []bool
	changes  int // since the products were last summed afresh
}

func newGram(r *Region) *gram {
	return &gram{region: r, products: mat.NewSymDense(r.Rows(), nil), free: make([]bool, r.n)}
}

// of returns the products of the given rows over the variables in which x and
// shifted agree, with the ridge.
func (g *gram) of(rows []int, x, shifted []float64) *mat.SymDense {
	r := g.region
	if g.changes > r.Faces() { // Their rounding gathers.
		g.products.Zero()
		clear(g.free)
		g.changes = 0
	}
	column := mat.NewVecDense(r.Rows(), nil)
	for j, was := range g.free {
		if g.free[j] = x[j] == shifted[j]; g.free[j] == was {
			continue
		}
		for row, length := range r.lengths {
			column.SetVec(row, r.rows.Row(row)[j]*r.units[j]/length)
		}
		sign := 1.0
		if was {
			sign = -1
		}
		g.products.SymRankOne(g.products, sign, column)
		g.changes++
	}
	var some mat.SymDense
	some.SubsetSym(g.products, rows)
	for i := range rows {
		some.SetSym(i, i, some.At(i, i)+ridge)
	}
	return &some
}
