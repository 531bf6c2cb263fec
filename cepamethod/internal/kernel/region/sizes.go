package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Spans returns the distance between each variable's bounds, or 0 if that is not finite.
func (r *Region) Spans() []float64 {
	spans := make([]float64, r.n)
	for j, lower := range r.lower {
		if span := r.upper[j] - lower; dense.Finite(span) {
			spans[j] = span
		}
	}
	return spans
}

// Enter moves x into the region, and reports whether there is a point there. It
// measures in ones if the coefficients are of one size, within the factor chance,
// and else in the units that balance them. It returns the units that it used.
func (r *Region) Enter(x []float64, chance float64) (units []float64, ok bool) {
	start := slices.Clone(x)
	if r.Rows() == 0 {
		return r.units, r.Project(x)
	}
	ones, balanced := r.units, r.balance(x)
	tries := [][]float64{balanced, ones}
	if floats.Max(balanced) < chance && floats.Min(balanced) > 1/chance {
		tries = [][]float64{ones, balanced}
	}
	for _, units := range tries {
		r.enterUnits(units)
		if copy(x, start); !r.Project(x) {
			continue
		}
		// Ones may be far too coarse a measure for the rows.
		if r.enterUnits(balanced); r.Project(x) {
			r.SetUnits(units)
			return units, true
		}
	}
	return nil, false
}

// balance returns units in which the terms of each row are of one size, and of
// the size of its limit if x is near that row. It is the geometric scaling of
// linear programming, and a change of the variables' units changes it in step.
func (r *Region) balance(x []float64) []float64 {
	const sweeps = 20 // Each carries a variable's size one row further.
	x = slices.Clone(x)
	r.Clip(x)
	logs, weights, counts := make([]float64, r.n), make([]float64, r.Rows()), make([]float64, r.n)
	coefficients, limits := r.rows.Clone(), make([]float64, r.Rows())
	for row := range r.Rows() {
		for j, a := range r.rows.Row(row) {
			coefficients.Row(row)[j] = math.Log(math.Abs(a))
		}
		// A limit that x meets may be a huge stand-in for none.
		if limits[row] = math.Inf(-1); r.Slack(2*r.n+row, x) < 0 {
			limits[row] = math.Log(math.Abs(r.limits[row]))
		}
	}
	for range sweeps {
		for row := range weights {
			var sum, count float64
			for j, a := range coefficients.Row(row) {
				if dense.Finite(a) {
					sum, count = sum+a+logs[j], count+1
				}
			}
			if weights[row] = sum / count; dense.Finite(limits[row]) {
				weights[row] = (weights[row] + limits[row]) / 2
			}
		}
		for j, v := range x {
			if logs[j], counts[j] = 0, 0; v != 0 {
				logs[j], counts[j] = math.Log(math.Abs(v)), 1
			}
		}
		for row, weight := range weights {
			for j, a := range coefficients.Row(row) {
				if dense.Finite(a) {
					logs[j], counts[j] = logs[j]+weight-a, counts[j]+1
				}
			}
		}
		for j, count := range counts {
			logs[j] /= max(count, 1)
		}
	}
	for j, u := range logs {
		logs[j] = dense.PowerOfTwo(math.Exp(u))
	}
	return logs
}
