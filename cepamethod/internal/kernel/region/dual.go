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

// rowsPerVariable bounds the rows that have a multiplier, and so the memory of a Newton step. A
// projection needs at most one for each variable, but the way to it may pass through more.
const rowsPerVariable = 4

// dual is the dual problem of the projection of z. Let A hold the rows aₖ/‖Uaₖ‖. For their
// multipliers ν ≥ 0, the Lagrangian is least over the box at clip(z − U²Aᵀν). The box thus
// costs O(n), however many bounds are active.
type dual struct {
	*Region
	shifted  []float64 // z − U²Aᵀν
	x        []float64 // clip(shifted)
	nu       []float64
	residual []float64 // by row: (aₖ·x − rhsₖ)/‖Uaₖ‖, the gradient of the dual
	last     []float64 // the multipliers of the last projection that had any

	gram     gram  // made by the first Newton step
	distinct []int // the row of the region for each of its rows
	newton   *newton

	change       []float64 // scratch, by row
	normal, move []float64 // scratch, by variable
	crossing     []int
	breakpoints  []float64
}

func newDual(r *Region) *dual {
	d := &dual{Region: r}
	dense.Carve(r.Rows(), &d.nu, &d.residual, &d.last, &d.change)
	dense.Carve(r.n, &d.shifted, &d.normal, &d.move)
	return d
}

// projectByDual maximises the dual by Newton's method with an exact line search. On the first
// pass it begins with a line search along the last multipliers, since successive projections
// have similar ones. It reports whether it reached the maximum, up to rounding.
func (r *Region) projectByDual(x []float64, first bool) bool {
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
		if step == 0 && first && d.lineSearch(d.last, math.Inf(1)) {
			continue
		}
		if !d.lineSearch(d.step(), 1) {
			return r.Contains(x)
		}
	}
	return false
}

// solved sets x and the residuals, and reports whether feasibility and complementarity hold,
// to the tolerance or to the rounding error of the move.
func (d *dual) solved() bool {
	copy(d.x, d.shifted)
	d.Clip(d.x)
	solved, rounding := true, allowedRoundings*dense.Eps*floats.Max(d.nu)
	for row, nu := range d.nu {
		if d.negated[row] {
			d.residual[row] = -d.residual[row-1]
		} else {
			d.residual[row] = -d.Slack(2*d.n+row, d.x) / d.lengths[row]
		}
		violation, mustBeZero := math.Abs(d.residual[row]), nu > 0 || d.residual[row] > 0
		if solved && mustBeZero && violation > rounding {
			solved = d.within(tolerance, violation*d.lengths[row], row, d.x)
		}
	}
	return solved
}

// step returns Newton's change of ν. The two rows of an equality share one multiplier
// of either sign.
func (d *dual) step() []float64 {
	if d.gram == nil {
		d.gram, d.distinct = newGram(d.Region)
		d.newton = newNewton(d.gram, len(d.distinct), rowsPerVariable*(d.n+1))
	}
	d.gram.update(d.x, d.shifted)
	for i, row := range d.distinct {
		if d.newton.residual[i], d.newton.lower[i] = d.residual[row], -d.nu[row]; d.equality(row) {
			d.newton.lower[i] = math.Inf(-1)
		}
	}
	d.newton.solve()
	for i, row := range d.distinct {
		change := d.newton.change[i]
		if d.change[row] = change; d.equality(row) {
			// Both multipliers stay nonnegative, and one is lowered before the other is raised.
			d.change[row+1] = max(-d.nu[row+1], -change-d.nu[row], min(-change, 0))
			d.change[row] = max(-d.nu[row], change+d.change[row+1])
		}
	}
	return d.change
}

// lineSearch adds to ν the best multiple of change up to most, and reports whether it did. The
// derivative of the dual is piecewise linear and nonincreasing in the multiple.
func (d *dual) lineSearch(change []float64, most float64) bool {
	var initial float64
	for row, c := range change {
		if c != 0 {
			initial += c * d.residual[row]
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
	curvature := d.findBreakpoints(most)
	breakpoints := d.breakpoints
	derivative := func(at float64) float64 {
		sum := initial - at*curvature
		for _, j := range d.crossing {
			sum += normal[j] * (dense.Clamp(d.shifted[j]-at*move[j], d.lower[j], d.upper[j]) - d.x[j])
		}
		return sum
	}
	multiple := most
	if i := sort.Search(len(breakpoints), func(i int) bool { return derivative(breakpoints[i]) < 0 }); i < len(breakpoints) && i > 0 {
		before, after := derivative(breakpoints[i-1]), derivative(breakpoints[i])
		multiple = breakpoints[i-1] + (breakpoints[i]-breakpoints[i-1])*before/(before-after)
	} else if most > 1 {
		return false
	}
	floats.AddScaled(d.shifted, -multiple, move)
	floats.AddScaled(d.nu, multiple, change)
	return true
}

// findBreakpoints lists the multiples of the move, up to most, at which a variable reaches or
// leaves a bound, and those variables. It returns the curvature of the dual that is due to the
// variables that stay free.
func (d *dual) findBreakpoints(most float64) (curvature float64) {
	d.breakpoints, d.crossing = append(d.breakpoints[:0], 0, most), d.crossing[:0]
	for j, m := range d.move {
		lower, upper := d.Bounds(j)
		from, to := d.shifted[j], d.shifted[j]-most*m
		staysFree := lower <= from && from <= upper && lower <= to && to <= upper
		staysClipped := from <= lower && to <= lower || from >= upper && to >= upper
		switch {
		case staysFree:
			curvature += d.normal[j] * m
		case staysClipped, d.lower == nil:
		default:
			d.crossing = append(d.crossing, j)
			for _, bound := range [2]float64{lower, upper} {
				if at := (from - bound) / m; 0 < at && at < most {
					d.breakpoints = append(d.breakpoints, at)
				}
			}
		}
	}
	slices.Sort(d.breakpoints)
	return curvature
}
