package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/minnorm"
)

const (
	// passes is how often a projection is repeated from its own result, whose
	// error is relative to the distance moved.
	passes = 4
	// mostPivoted is the most variables for which pivoting, at O(n³), may be tried.
	mostPivoted = 1500
)

// Project moves x to the nearest point of the region, and reports whether there
// is one. Either way x ends in the box.
//
// Newton's method on the dual is fast however many bounds are active, but it
// squares the rows' condition. Where it fails, pivoting on the faces decides.
func (r *Region) Project(x []float64) bool {
	if r.Rows() == 0 {
		r.Clip(x)
		return true
	}
	start := slices.Clone(x)
	if r.repeat(x, r.ascend) {
		return true
	}
	if r.n > mostPivoted {
		return r.Contains(x)
	}
	ascended, pushes := slices.Clone(x), slices.Clone(r.multipliers)
	if copy(x, start); r.repeat(x, r.pivot) || r.Contains(x) {
		return true
	}
	copy(x, ascended)
	copy(r.multipliers, pushes)
	return r.Contains(x)
}

// repeat applies a method of projection, which adds its multipliers to pushes,
// until x is within the tolerance. It reports whether x got there.
func (r *Region) repeat(x []float64, method func(x []float64, first bool) bool) bool {
	clear(r.multipliers)
	for pass := range passes {
		ended := method(x, pass == 0)
		if r.Clip(x); ended && r.meets(tolerance, x) {
			return true
		}
		if !ended {
			break
		}
	}
	return false
}

// pivot finds the shortest move that meets the faces, which it takes in as they are
// crossed. It reports whether there is one.
func (r *Region) pivot(x []float64, _ bool) bool {
	var unit float64 // of the move
	for face := range r.Faces() {
		unit = max(unit, -r.Slack(face, x)/r.Length(face))
	}
	if unit == 0 {
		return true
	}
	set, start, normal := minnorm.New(r.n, r.Faces()+1), slices.Clone(x), make([]float64, r.n)
	set.Add(minnorm.Point, 1, nil)
	var faces []int
	for held := 0; ; held = len(faces) {
		for face := range r.Faces() {
			if r.Violated(face, x) && !slices.Contains(faces, face) {
				r.Normal(normal, face)
				floats.Mul(normal, r.units)
				floats.Scale(1/r.Length(face), normal)
				// The rounding is granted, or dependent rows would contradict each other.
				set.Add(minnorm.Ray, (r.Slack(face, start)+r.Rounding(face, start)*grace)/r.Length(face)/unit, normal)
				faces = append(faces, face)
			}
		}
		if len(faces) == held {
			break
		}
		if !set.Project(0) {
			return false
		}
		w := set.Normal()
		for j, u := range r.units {
			x[j] = start[j] - unit*u*w[j+1]/w[0]
		}
	}
	weights := make([]float64, set.Len())
	set.Weights(weights)
	for i, face := range faces {
		if row := face - 2*r.n; row >= 0 {
			r.multipliers[row] += unit * weights[i+1] * floats.Dot(set.Normal(), set.Normal())
		} else if weights[i+1] > 0 {
			r.Snap(x, face)
		}
	}
	return dense.Finite(x...)
}

const grace = tolerance / dense.Eps / 8

// ProjectWithNormal is Project, and also gives the sum of faces that pushed x back: their
// normal, which is that of the move in the units, and their slack at the centre.
// The sum holds on all of the region, however inexact the projection.
func (r *Region) ProjectWithNormal(x, centre, normal []float64) (slack float64) {
	copy(normal, x)
	r.Project(x)
	pressed := make([]float64, r.n)
	r.combine(pressed, r.multipliers)
	for row, push := range r.multipliers {
		if face := 2*r.n + row; push > 0 {
			slack += push / r.lengths[row] * (max(r.Slack(face, centre), 0) + r.Rounding(face, centre))
		}
	}
	for j, u := range r.units {
		rest := (normal[j]-x[j])/u/u - pressed[j]
		if lower, upper := r.Bounds(j); x[j] == lower && rest < 0 || x[j] == upper && rest > 0 {
			pressed[j] += rest
			slack += math.Abs(rest * (x[j] - centre[j]))
		}
	}
	copy(normal, pressed)
	return slack
}

// Multipliers returns the weights with which the faces that x is on best cancel the
// slope: one for each row, and one for each variable, which is negative on its lower bound.
func (r *Region) Multipliers(x, slope []float64) (rows, bounds []float64) {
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
	cone := New(r.n, lower, upper)
	cone.SetUnits(r.units)
	var tight []int
	for row := range r.Rows() {
		if r.Slack(2*r.n+row, x) <= near*r.size(row, x) {
			cone.AddRow(r.rows.Row(row), 0)
			tight = append(tight, row)
		}
	}
	rows, bounds = make([]float64, r.Rows()), make([]float64, r.n)
	step := floats.MulTo(make([]float64, r.n), slope, r.units)
	scale := dense.Norm(step)
	if scale == 0 {
		return rows, bounds
	}
	floats.Scale(-1/scale, step)
	floats.Mul(step, r.units)
	cone.ProjectWithNormal(step, make([]float64, r.n), bounds)
	floats.Scale(scale, bounds)
	for i, row := range tight {
		rows[row] = scale * cone.multipliers[i] / cone.lengths[i]
		floats.AddScaled(bounds, -rows[row], r.rows.Row(row))
	}
	for j, weight := range bounds {
		bounds[j] = dense.Clamp(weight, onlyIf(lower[j] == 0, math.Inf(-1)), onlyIf(upper[j] == 0, math.Inf(1)))
	}
	return rows, bounds
}

func onlyIf(holds bool, v float64) float64 {
	if holds {
		return v
	}
	return 0
}

// Inside moves x to the nearest point of the region that is clear of the bounds by
// the share of each unit, and reports whether there is one.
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

// ProjectWithNormalIn is Press in other units than the region's own.
func (r *Region) ProjectWithNormalIn(units, x, centre, normal []float64) (slack float64) {
	other := *r
	other.lengths, other.multipliers = slices.Clone(r.lengths), slices.Clone(r.multipliers)
	other.SetUnits(units)
	return other.ProjectWithNormal(x, centre, normal)
}
