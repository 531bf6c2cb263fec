package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/minnorm"
)

const (
	// passes bounds the iterative refinement of a projection, whose error is proportional to the
	// distance moved.
	passes = 4
	// mostPivoted is the most variables for which pivoting, at O(n³), may be tried.
	mostPivoted = 1500
)

// Project moves x to the nearest point of the region, and reports whether there
// is one. Either way x ends in the box.
//
// Newton's method on the dual is fast however many bounds are active, but it
// squares the rows' condition. Where it fails, pivoting on the faces is tried.
func (r *Region) Project(x []float64) bool {
	if r.Rows() == 0 {
		r.Clip(x)
		return true
	}
	start := slices.Clone(x)
	if r.refine(x, r.projectByDual) {
		return true
	}
	if r.n > mostPivoted {
		return r.Contains(x)
	}
	dualPoint, dualMultipliers := slices.Clone(x), slices.Clone(r.multipliers)
	if copy(x, start); r.refine(x, r.projectByPivoting) || r.Contains(x) {
		return true
	}
	copy(x, dualPoint)
	copy(r.multipliers, dualMultipliers)
	return r.Contains(x)
}

// refine applies a method of projection to its own result until x is feasible to tolerance,
// and reports whether it is. The method adds its multipliers to r.multipliers.
func (r *Region) refine(x []float64, method func(x []float64, first bool) bool) bool {
	clear(r.multipliers)
	for pass := range passes {
		converged := method(x, pass == 0)
		if r.Clip(x); converged && r.satisfies(tolerance, x) {
			return true
		}
		if !converged {
			break
		}
	}
	return false
}

// projectByPivoting projects x by Wolfe's minimum-norm method, and adds faces as they are
// violated. It reports whether it found a feasible point.
func (r *Region) projectByPivoting(x []float64, _ bool) bool {
	var scale float64 // of the move: the largest distance to a violated face
	for face := range r.Faces() {
		scale = max(scale, -r.Slack(face, x)/r.Length(face))
	}
	if scale == 0 {
		return true
	}
	set, start, normal := minnorm.New(r.n, r.Faces()+1), slices.Clone(x), make([]float64, r.n)
	set.Add(minnorm.Point, 1, nil)
	var faces, crossed []int
	for held := make([]bool, r.Faces()); ; {
		if crossed = r.Crossed(crossed, x, held); len(crossed) == 0 {
			break
		}
		for _, face := range crossed {
			r.Normal(normal, face)
			floats.Mul(normal, r.units)
			floats.Scale(1/r.Length(face), normal)
			// The slack is relaxed by its rounding error, or dependent rows could be inconsistent.
			set.Add(minnorm.Ray, (r.Slack(face, start)+r.Rounding(face, start)*allowedRoundings)/r.Length(face)/scale, normal)
			faces, held[face] = append(faces, face), true
		}
		if !set.Project(0) {
			return false
		}
		w := set.Normal()
		for j, u := range r.units {
			x[j] = start[j] - scale*u*w[j+1]/w[0]
		}
	}
	r.applyWeights(x, set, faces, scale)
	return dense.Finite(x...)
}

// applyWeights adds the weights of the rows in the set to r.multipliers, and puts x exactly on
// the bounds that have weight. Generator i+1 of the set is faces[i].
func (r *Region) applyWeights(x []float64, set *minnorm.Set, faces []int, scale float64) {
	weights := make([]float64, set.Len())
	set.Weights(weights)
	for i, face := range faces {
		if row := face - 2*r.n; row >= 0 {
			r.multipliers[row] += scale * weights[i+1] * floats.Dot(set.Normal(), set.Normal())
		} else if weights[i+1] > 0 {
			r.Snap(x, face)
		}
	}
}

// allowedRoundings is an eighth of tolerance, in multiples of ε_mach.
const allowedRoundings = tolerance / dense.Eps / 8

// ProjectWithNormal is Project, and also returns the aggregate of the active faces:
//
//	normal = Σ μₖaₖ ≈ U⁻²(x before − x after),   slack = Σ μₖbₖ,
//
// where μₖ ≥ 0 is the multiplier of face k and bₖ its slack at the centre. Every feasible y
// satisfies normal·(y − centre) ≤ slack, however inexact the projection.
func (r *Region) ProjectWithNormal(x, centre, normal []float64) (slack float64) {
	copy(normal, x)
	r.Project(x)
	sum := make([]float64, r.n)
	r.combine(sum, r.multipliers)
	for row, multiplier := range r.multipliers {
		if face := 2*r.n + row; multiplier > 0 {
			slack += multiplier / r.lengths[row] * (max(r.Slack(face, centre), 0) + r.Rounding(face, centre))
		}
	}
	for j, u := range r.units {
		rest := (normal[j]-x[j])/u/u - sum[j]
		lower, upper := r.Bounds(j)
		bound := upper
		if rest < 0 {
			bound = lower
		}
		// The refinement of a projection may leave a variable a rounding error away from its bound.
		if math.Abs(x[j]-bound) <= Acceptable*math.Abs(rest)*u*u {
			sum[j] += rest
			slack += math.Abs(rest * (bound - centre[j]))
		}
	}
	copy(normal, sum)
	return slack
}

// Multipliers returns the multipliers of the faces active at x that minimise ‖U(g + Σ μₖaₖ)‖.
// There is one for each row, and one for each variable, which is negative at its lower bound.
func (r *Region) Multipliers(x, g []float64) (rows, bounds []float64) {
	cone, active := r.tangentCone(x)
	rows, bounds = make([]float64, r.Rows()), make([]float64, r.n)
	step := floats.MulTo(make([]float64, r.n), g, r.units)
	scale := dense.Norm(step)
	if scale == 0 {
		return rows, bounds
	}
	floats.Scale(-1/scale, step)
	floats.Mul(step, r.units)
	cone.Project(step)
	// The bounds take what the rows leave of −g, as far as their signs allow.
	floats.ScaleTo(bounds, -1, g)
	for i, row := range active {
		rows[row] = scale * cone.multipliers[i] / cone.lengths[i]
		r.rows[row].AddTo(bounds, -rows[row])
	}
	for j := range bounds {
		lower, upper := cone.Bounds(j)
		bounds[j] = dense.Clamp(bounds[j], onlyIf(lower == 0, math.Inf(-1)), onlyIf(upper == 0, math.Inf(1)))
	}
	return rows, bounds
}

// tangentCone returns the set of d with aₖ·d ≤ 0 for each face that is active at x, and the
// indices of the active rows. A face is active if its relative slack is at most √tolerance.
func (r *Region) tangentCone(x []float64) (cone *Region, active []int) {
	lower, upper := slices.Repeat([]float64{math.Inf(-1)}, r.n), slices.Repeat([]float64{math.Inf(1)}, r.n)
	near := math.Sqrt(tolerance)
	for j := range x {
		if r.Slack(j, x) <= near*r.units[j] {
			lower[j] = 0
		}
		if r.Slack(r.n+j, x) <= near*r.units[j] {
			upper[j] = 0
		}
	}
	cone = New(r.n, lower, upper)
	cone.SetUnits(r.units)
	for row := range r.Rows() {
		if r.Slack(2*r.n+row, x) <= near*r.magnitude(row, x) {
			cone.AddSparseRow(r.rows[row], 0)
			active = append(active, row)
		}
	}
	return cone, active
}

// onlyIf returns v if the condition holds, and otherwise 0.
func onlyIf(holds bool, v float64) float64 {
	if holds {
		return v
	}
	return 0
}

// Inside projects x onto the region with each bound moved inward by share·min(uⱼ, upperⱼ −
// lowerⱼ), and reports whether it found a feasible point.
func (r *Region) Inside(x []float64, share float64) bool {
	lower, upper := r.lower, r.upper
	defer func() { r.lower, r.upper = lower, upper }()
	r.lower, r.upper = slices.Clone(lower), slices.Clone(upper)
	for j := range lower {
		margin := share * min(r.units[j], upper[j]-lower[j])
		r.lower[j] += margin
		r.upper[j] -= margin
	}
	return r.Project(x)
}

// ProjectWithNormalIn is ProjectWithNormal in the given units instead of the region's own.
func (r *Region) ProjectWithNormalIn(units, x, centre, normal []float64) (slack float64) {
	return r.in(units).ProjectWithNormal(x, centre, normal)
}

// in returns the same region in other units.
func (r *Region) in(units []float64) *Region {
	other := *r
	other.lengths, other.multipliers = slices.Clone(r.lengths), slices.Clone(r.multipliers)
	other.SetUnits(units)
	return &other
}

// manyFaces is from how many crossed faces on a projection is cheaper than pivoting among them.
const manyFaces = 64

// Blocking is Crossed for a step to x that is about to be projected, in about the given units, by
// pivoting. If no face is held yet and many are crossed, it returns instead those that have
// multipliers in the projection of x, which saves most of the pivots.
func (r *Region) Blocking(dst []int, units, x []float64, held []bool) []int {
	if dst = r.Crossed(dst, x, held); len(dst) < manyFaces || r.Rows() == 0 || slices.Contains(held, true) {
		return dst
	}
	other, nearest := r.in(units), slices.Clone(x)
	if !other.refine(nearest, other.projectByDual) {
		return dst
	}
	dst = dst[:0]
	other.combine(nearest, other.multipliers)
	for j, u := range units {
		lower, upper := r.Bounds(j)
		if shifted := x[j] - u*u*nearest[j]; shifted < lower {
			dst = append(dst, j)
		} else if shifted > upper {
			dst = append(dst, r.n+j)
		}
	}
	for row, multiplier := range other.multipliers {
		if multiplier > 0 {
			dst = append(dst, 2*r.n+row)
		}
	}
	if len(dst) == 0 {
		return r.Crossed(dst, x, held)
	}
	return dst
}
