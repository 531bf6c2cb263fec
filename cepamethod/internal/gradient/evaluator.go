package gradient

import (
	"math"
	"math/rand/v2"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// evaluator is what the two sources share: the oracle, and the values that mark a wall.
type evaluator struct {
	oracle  oracle.Oracle
	region  *region.Region
	sizes   *scaling.Scales
	random  *rand.Rand
	ceiling float64
	start   []float64 // as it was given, for the sizes
}

func newEvaluator(o oracle.Oracle, r *region.Region, sizes *scaling.Scales) evaluator {
	// A fixed seed keeps runs deterministic.
	return evaluator{oracle: o, region: r, sizes: sizes, random: rand.New(rand.NewPCG(1, 2)), ceiling: math.Inf(1)}
}

// InDomain implements Source.
func (m *evaluator) InDomain(f float64) bool { return math.Inf(-1) < f && f < m.ceiling }

// Prefer implements Source.
func (m *evaluator) Prefer(p *oracle.Sample) { m.oracle.Prefer(p) }

// SetCeiling implements Source.
func (m *evaluator) SetCeiling(ceiling float64) { m.ceiling = ceiling }

// inward is how far inside its bounds a point is moved, in units, if it has no value
// or no slope on them. Nearer, a root's slope would be too steep to be of use.
const inward = 1e-4

// begin evaluates the start. One on a bound that has no value, as x·ln x at 0, is
// moved inside.
func (m *evaluator) begin(p *oracle.Sample, value func(*oracle.Sample) bool) oracle.Ending {
	m.start = slices.Clone(p.X)
	if ok := value(p); !ok && math.IsInf(p.F, -1) {
		return oracle.Unbounded
	} else if !ok && (!m.stepInside(p.X) || !value(p)) {
		return oracle.BadStart
	}
	const boundless = 1e100 // No function rises so far above its start but as a mark.
	m.ceiling = boundless * max(1, math.Abs(p.F))
	m.oracle.Iterate()
	return oracle.Interrupted
}

// stepInside moves x off the bounds that it is on, and reports whether it did.
func (m *evaluator) stepInside(x []float64) bool {
	for j, v := range x {
		if lower, upper := m.region.Bounds(j); lower < upper && (v == lower || v == upper) {
			return m.region.Inside(x, inward)
		}
	}
	return false
}

// scatter moves each variable at random by about the share of its size, within the region.
func (m *evaluator) scatter(x []float64, share float64) {
	for j, v := range x {
		x[j] += share * m.sizes.Of(j, v) * math.Copysign(0.5+m.random.Float64(), m.random.Float64()-0.5)
	}
	m.region.Project(x)
}
