package jacobian

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/mat"
)

const (
	// visible is the least change over a step, in roundings of the value, that gives a derivative three digits.
	visible = 1e3
	// testSpacing is the factor between the Jacobians that are tested, from the second on.
	testSpacing = 8
)

// ForResiduals says that the functions are the residuals of a fit: smooth as a rule, and in one unit. The
// estimator then begins with plain forward differences, at n calls a Jacobian. It tests a few of them
// at one more point, and takes its usual care from the first that fails.
func (e *Estimator) ForResiduals() {
	e.forward, e.whole = &forward{refitted: make([]bool, len(e.scales.scale))}, true
}

// forward is the state of the plain forward differences.
type forward struct {
	count    uint   // of the Jacobians so far
	refitted []bool // by variable: its step has once changed nothing
}

// estimate takes forward differences with the steps √eps·max(|xⱼ|, scaleⱼ/16), where the scale is the first
// |xⱼ| if that is not 0. It reports whether they can be trusted.
func (s *forward) estimate(jac *mat.Dense, at *site, scales scales) bool {
	for j, x := range at.x {
		if scales.scale[j] == 0 && x != 0 && !s.refitted[j] {
			scales.scale[j], scales.fittedAt[j] = math.Abs(x), math.Abs(x)
		}
	}
	scales.update(at, false)
	steps := scales.sizes(at.x, leastSize)
	for j := range steps {
		steps[j] *= math.Sqrt(eps)
	}
	at.differences(jac, steps, false)
	s.count++
	test, again := s.count == 1 || bits.OnesCount(s.count) == 1 && bits.TrailingZeros(s.count)%bits.TrailingZeros(testSpacing) == 1, false
	for j, changed := range changedBy(jac, at, steps) {
		if !changed && steps[j] != 0 && !s.refitted[j] {
			s.refitted[j], scales.scale[j], again = true, 0, true // The value may be a zero in all but name.
		}
	}
	if again {
		s.count--
		return s.estimate(jac, at, scales)
	}
	return !test || predicts(jac, at, steps)
}

// changedBy reports for each variable whether its step has visibly changed some function.
func changedBy(jac *mat.Dense, at *site, steps []float64) []bool {
	changed := make([]bool, len(steps))
	for i, c := range at.c {
		row, magnitude := jac.RawRowView(i), math.Abs(c)
		for j, slope := range row {
			magnitude += math.Abs(slope * at.x[j])
		}
		for j, slope := range row {
			changed[j] = changed[j] || math.Abs(slope*steps[j]) > visible*eps*magnitude
		}
	}
	return changed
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
