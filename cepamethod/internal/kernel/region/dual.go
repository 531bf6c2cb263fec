package region

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// newtonSteps bounds one projection. Each step finds a new set of active
// bounds and rows, and a few dozen have always sufficed on a feasible set.
const newtonSteps = 100

// dual is the dual of a projection. For multipliers ν ≥ 0 of the rows, each of unit
// length in the units U, the best point of the box is clip(z − U²Aᵀν). The box thus
// costs O(n), however many bounds are active.
type dual struct {
	*Region
	shifted []float64 // z − U²Aᵀν
	x       []float64 // clip(shifted)
	nu      []float64
	excess  []float64 // by row: how far x is beyond it
	last    []float64 // the multipliers of the last projection that had any

	gram   *gram // made by the first Newton step
	newton *newton

	change       []float64 // scratch, by row
	normal, move []float64 // scratch, by variable
	crossing     []int
	knots        []float64
}

func newDual(r *Region) *dual {
	d := &dual{Region: r}
	dense.Carve(r.Rows(), &d.nu, &d.excess, &d.last, &d.change)
	dense.Carve(r.n, &d.shifted, &d.normal, &d.move)
	return d
}

// ascend maximises the dual by Newton's method with an exact line search. It first
// tries the multiples of the last multipliers, since successive projections have much
// the same. It reports whether it ended at the maximum, as rounding allows.
func (r *Region) ascend(x []float64, first bool) bool {
	if r.dual == nil {
		r.dual = newDual(r)
	}
	d := r.dual
	d.x = x
	copy(d.shifted, x)
	clear(d.nu)
	defer func() {
		if floats.Add(r.multipliers, d.nu); floats.Max(r.multipliers) > 0 {
			copy(d.last, r.multipliers)
		}
	}()
	for step := range newtonSteps {
		if d.solved() {
			return true
		}
		if step == 0 && first && d.search(d.last, math.Inf(1)) {
			continue
		}
		if !d.search(d.step(), 1) {
			return r.Contains(x)
		}
	}
	return false
}

// solved sets x and the excesses, and reports whether every row holds and every row
// with a multiplier is tight, to the tolerance or the rounding of the move.
func (d *dual) solved() bool {
	copy(d.x, d.shifted)
	d.Clip(d.x)
	solved, rounding := true, grace*dense.Eps*floats.Max(d.nu)
	for row, nu := range d.nu {
		if d.mirrored[row] {
			d.excess[row] = -d.excess[row-1]
		} else {
			d.excess[row] = -d.Slack(2*d.n+row, d.x) / d.lengths[row]
		}
		if off := math.Abs(d.excess[row]); solved && (nu > 0 || d.excess[row] > 0) && off > rounding {
			solved = d.within(tolerance, off*d.lengths[row], row, d.x)
		}
	}
	return solved
}

// step returns Newton's change of ν. The two rows of an equality share one multiplier
// of either sign.
func (d *dual) step() []float64 {
	if d.gram == nil {
		d.gram = newGram(d.Region)
		d.newton = newNewton(len(d.gram.rows), d.gram.at)
	}
	d.gram.update(d.x, d.shifted)
	for i, row := range d.gram.rows {
		if d.newton.excess[i], d.newton.floor[i] = d.excess[row], -d.nu[row]; d.equality(row) {
			d.newton.floor[i] = math.Inf(-1)
		}
	}
	d.newton.solve()
	for i, row := range d.gram.rows {
		change := d.newton.change[i]
		if d.change[row] = change; d.equality(row) {
			// The opposite row gives up its multiplier first, and then takes what this one cannot give.
			d.change[row+1] = max(-d.nu[row+1], -change-d.nu[row], min(-change, 0))
			d.change[row] = max(-d.nu[row], change+d.change[row+1])
		}
	}
	return d.change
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
	if !(initial > 0 && dense.Finite(initial)) {
		return false
	}
	normal, move := d.normal, d.move
	d.combine(normal, change)
	floats.Mul(floats.MulTo(move, normal, d.units), d.units)
	if most = min(most, initial/floats.Dot(normal, move)/ridge); !dense.Finite(most) {
		most = 1
	}
	curvature := d.findKnots(most)
	knots := d.knots
	slope := func(at float64) float64 {
		sum := initial - at*curvature
		for _, j := range d.crossing {
			sum += normal[j] * (dense.Clamp(d.shifted[j]-at*move[j], d.lower[j], d.upper[j]) - d.x[j])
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

// findKnots lists the multiples of the move, up to most, at which a variable meets or leaves
// a bound, and those variables. It returns the curvature that the other free ones give the dual.
func (d *dual) findKnots(most float64) (curvature float64) {
	d.knots, d.crossing = append(d.knots[:0], 0, most), d.crossing[:0]
	for j, m := range d.move {
		lower, upper := d.Bounds(j)
		switch from, to := d.shifted[j], d.shifted[j]-most*m; {
		case lower <= from && from <= upper && lower <= to && to <= upper:
			curvature += d.normal[j] * m
		case from <= lower && to <= lower, from >= upper && to >= upper, d.lower == nil:
		default:
			d.crossing = append(d.crossing, j)
			for _, bound := range [2]float64{lower, upper} {
				if at := (from - bound) / m; 0 < at && at < most {
					d.knots = append(d.knots, at)
				}
			}
		}
	}
	slices.Sort(d.knots)
	return curvature
}
