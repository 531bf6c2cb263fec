package gradient

import (
	"math"
	"math/rand/v2"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// evaluator is what the two sources share: the oracle, and the values that mark a hidden constraint.
type evaluator struct {
	oracle  oracle.Oracle
	region  *region.Region
	scales  *scaling.Scales
	random  *rand.Rand
	ceiling float64
	start   []float64 // as it was given, for the scales
}

func newEvaluator(o oracle.Oracle, r *region.Region, scales *scaling.Scales) evaluator {
	// A fixed seed keeps runs deterministic.
	return evaluator{oracle: o, region: r, scales: scales, random: rand.New(rand.NewPCG(1, 2)), ceiling: math.Inf(1)}
}

// InDomain implements Source.
func (e *evaluator) InDomain(f float64) bool { return math.Inf(-1) < f && f < e.ceiling }

// Prefer implements Source.
func (e *evaluator) Prefer(p *oracle.Sample) { e.oracle.Prefer(p) }

// SetCeiling implements Source.
func (e *evaluator) SetCeiling(ceiling float64) { e.ceiling = ceiling }

// inward is how far inside its bounds a point is moved, in the region's units, if it has
// no value or no subgradient on them. Any nearer, the gradient of √x is too large to be of use.
const inward = 1e-4

// begin evaluates the start. One on a bound that has no value, as x·ln x at 0, is
// moved inside.
func (e *evaluator) begin(p *oracle.Sample, value func(*oracle.Sample) bool) oracle.Ending {
	e.start = slices.Clone(p.X)
	if ok := value(p); !ok && math.IsInf(p.F, -1) {
		return oracle.Unbounded
	} else if !ok && (!e.stepInside(p.X) || !value(p)) {
		return oracle.BadStart
	}
	const ceilingFactor = 1e100 // A value so far above the start can only mark a hidden constraint.
	e.ceiling = ceilingFactor * max(1, math.Abs(p.F))
	e.oracle.Iterate()
	return oracle.None
}

// stepInside moves x off the bounds that it is on, and reports whether it did.
func (e *evaluator) stepInside(x []float64) bool {
	for j, v := range x {
		if lower, upper := e.region.Bounds(j); lower < upper && (v == lower || v == upper) {
			return e.region.Inside(x, inward)
		}
	}
	return false
}

// scatter moves each variable at random by about the share of its scale, within the region.
func (e *evaluator) scatter(x []float64, share float64) {
	for j, v := range x {
		x[j] += share * e.scales.Of(j, v) * math.Copysign(0.5+e.random.Float64(), e.random.Float64()-0.5)
	}
	e.region.Project(x)
}
