package jacobian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// tolerance is the relative error in a predicted change that is put down to truncation.
	tolerance = 1e-5
	// errorMargin widens the estimate of a value's error, which misses cancellation inside the function.
	errorMargin = 16
	// aside is how many steps from a kink the gradient is taken, with steps that many times shorter.
	aside = 16
	// curved is the growth of a prediction's error over those steps that shows curvature. It lies
	// between that of a kink, aside, and that of a quadratic, aside².
	curved = 4 * aside
	// mostSides is how many points beside x are tried, since each may lie at another kink.
	mostSides = 3
)

// resolveKinks tests forward differences at one more point. Those that span a kink need not be a
// subgradient: for max(x, y) at a tie they are (1, 1). It replaces such rows with the gradient
// at a point beside x, and reports whether that has explained every error.
func resolveKinks(jac *mat.Dense, at *site, steps, noise []float64) bool {
	errs := mispredictions(jac, at, at.moved(steps, 1), noise)
	if slices.Max(errs) == 0 {
		return true
	}
	beside := at.moved(steps, aside)
	for i, far := range mispredictions(jac, at, beside, noise) {
		if far > curved*errs[i] || !finite(beside.c[i]) {
			errs[i] = 0
		}
	}
	if slices.Max(errs) == 0 {
		return true
	}
	short := floats.ScaleTo(make([]float64, len(steps)), 1.0/aside, steps)
	for try, t := 1, float64(aside); ; try++ {
		if replace(jac, errs, beside, slices.Clone(short), noise); slices.Max(errs) == 0 || try == mostSides {
			return slices.Max(errs) == 0
		}
		t *= -2
		beside = at.moved(steps, t)
	}
}

// replace takes differences at a point beside a kink. Where they predict far better than a row of
// jac with an error, they replace it, and its error becomes 0.
func replace(jac *mat.Dense, errs []float64, beside *site, steps, noise []float64) {
	other := mat.NewDense(len(beside.c), len(beside.x), nil)
	beside.differences(other, steps, false)
	for i, left := range mispredictions(other, beside, beside.moved(steps, 1), noise) {
		if row := other.RawRowView(i); left*curved*aside < errs[i] && finite(beside.c[i]) && !slices.ContainsFunc(row, math.IsNaN) {
			jac.SetRow(i, row)
			errs[i] = 0
		}
	}
}

// mispredictions returns |c(y) − c(x) − J·(y − x)| for each function, or 0 where that is not
// finite or is no more than truncation, rounding and noise account for.
func mispredictions(jac *mat.Dense, from, to *site, noise []float64) []float64 {
	errs := make([]float64, len(from.c))
	for i, c := range from.c {
		err, change, magnitude := to.c[i]-c, 0.0, math.Abs(c)
		for j, slope := range jac.RawRowView(i) {
			term := slope * (to.x[j] - from.x[j])
			err, change, magnitude = err-term, change+math.Abs(term), magnitude+math.Abs(slope*from.x[j])
		}
		valueError := math.Sqrt(float64(len(from.x))) * (eps*magnitude + noise[i])
		if finite(err) && math.Abs(err) > tolerance*change+errorMargin*valueError {
			errs[i] = math.Abs(err)
		}
	}
	return errs
}
