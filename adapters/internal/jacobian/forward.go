package jacobian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// visible is the least change over a step, in roundings of the value, that gives a derivative three digits.
	visible = 1e3
	// longestStep bounds a step, relative to its variable's size.
	longestStep = 1e-2
	// testSpacing is the factor between the Jacobians that are tested, from the second on.
	testSpacing = 8
)

// ForResiduals says that the functions are the residuals of a fit: smooth as a rule, and in one unit. The
// estimator then begins with plain forward differences, at n calls a Jacobian. It tests a few of them
// at one more point, and takes its usual care from the first that fails.
func (e *Estimator) ForResiduals() {
	n := len(e.scales.scale)
	e.forward, e.whole = &forward{lengths: slices.Repeat([]float64{math.Sqrt(eps)}, n), refitted: make([]bool, n)}, true
}

// forward is the state of the plain forward differences.
type forward struct {
	count, nextTest int       // of the Jacobians so far, and at the next that is to be tested
	lengths         []float64 // by variable: its step over its size
	refitted        []bool    // by variable: its step has once changed nothing
}

// estimate takes forward differences with the steps lengthⱼ·max(|xⱼ|, scaleⱼ/16), where the scale is the first
// |xⱼ| if that is not 0. It reports whether they can be trusted.
func (s *forward) estimate(jac *mat.Dense, at *site, scales scales) bool {
	for j, x := range at.x {
		if scales.scale[j] == 0 && x != 0 && !s.refitted[j] {
			scales.scale[j], scales.fittedAt[j] = math.Abs(x), math.Abs(x)
		}
	}
	var steps []float64
	for again := true; again; again = s.adjust(signals(jac, at, steps), steps, scales) {
		scales.update(at, false)
		steps = scales.sizes(at.x, leastSize)
		floats.Mul(steps, s.lengths)
		at.differences(jac, steps, false)
	}
	if s.count++; s.count > 2 && s.count != s.nextTest {
		return true
	}
	s.nextTest = testSpacing * s.count
	return predicts(jac, at, steps)
}

// adjust sets each length to √(length/signal), at which the errors from rounding and truncation are
// equal. It reports whether a step that changed too little can be made longer.
func (s *forward) adjust(signals, steps []float64, scales scales) (again bool) {
	for j, signal := range signals {
		length := min(max(math.Sqrt(s.lengths[j]/max(signal, 1)), math.Sqrt(eps)), longestStep)
		switch {
		case steps[j] == 0 || !finite(signal):
			continue
		case signal < visible && length > significant*s.lengths[j]:
			again = true
		case signal < visible && !s.refitted[j]:
			s.refitted[j], scales.scale[j], again = true, 0, true // The value may be a zero in all but name.
		}
		s.lengths[j] = length
	}
	return again
}

// signals returns for each variable the largest change of a function over its step, in roundings of that function.
func signals(jac *mat.Dense, at *site, steps []float64) []float64 {
	signals := make([]float64, len(steps))
	for i, c := range at.c {
		row, magnitude := jac.RawRowView(i), math.Abs(c)+math.SmallestNonzeroFloat64/eps
		for j, slope := range row {
			magnitude += math.Abs(slope * at.x[j])
		}
		for j, slope := range row {
			signals[j] = max(signals[j], math.Abs(slope*steps[j])/(eps*magnitude))
		}
	}
	return signals
}

// predicts reports whether the Jacobian gives the change of the whole vector at one more point to three digits. The
// point is so far away that values rounded to single precision change too.
func predicts(jac *mat.Dense, at *site, steps []float64) bool {
	to := at.moved(steps, 2*aside)
	var err, change float64
	for i, c := range at.c {
		miss := to.c[i] - c
		for j, slope := range jac.RawRowView(i) {
			term := slope * (to.x[j] - at.x[j])
			miss, change = miss-term, change+math.Abs(term)
		}
		err += math.Abs(miss)
	}
	return visible*err < change
}
