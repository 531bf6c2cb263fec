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
	// aside is how many steps away a second prediction is tested.
	aside = 16
	// curved is the growth of a prediction's error over those steps that shows curvature. It lies
	// between that of a kink, aside, and that of a quadratic, aside².
	curved = 4 * aside
)

// sides are the points beside x at which the gradient is sought, and the steps there, both in
// forward steps. The nearest gives the best subgradient, but its steps may be lost in rounding,
// and any of them may lie at another kink.
var sides = [...]struct{ distance, step float64 }{{1.0 / 16, 1.0 / 256}, {16, 1.0 / 16}, {-32, 1.0 / 16}}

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
	for _, side := range sides {
		if replace(jac, errs, at.moved(steps, side.distance), steps, side.step, noise); slices.Max(errs) == 0 {
			return true
		}
	}
	return false
}

// replace takes differences by a share of the steps at a point beside a kink. Where they see a change and
// predict it, they replace a row of jac that has an error, which becomes 0. A kink's sides have gradients
// of the size of the changes across it. A far larger one belongs to a pole nearby, as that of 1/x.
func replace(jac *mat.Dense, errs []float64, beside *site, steps []float64, share float64, noise []float64) {
	other, short := mat.NewDense(len(beside.c), len(beside.x), nil), floats.ScaleTo(make([]float64, len(steps)), share, steps)
	beside.differences(other, short, false)
	change := func(row []float64) float64 {
		return floats.Norm(floats.MulTo(make([]float64, len(row)), row, steps), 1)
	}
	for i, left := range mispredictions(other, beside, beside.moved(short, 1), noise) {
		row := other.RawRowView(i)
		if errs[i] > 0 && left == 0 && change(row) > 0 && change(row) <= curved*(change(jac.RawRowView(i))+errs[i]) {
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
