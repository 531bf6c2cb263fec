package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
)

// curvatureProbes is how many conjugate directions are tried for a saddle. One that curves
// down about as much as the others curve up shows by then.
const curvatureProbes = 3

// risesElsewhere looks where the cuts say nothing, for a maximum, a saddle or a plateau. It
// reports whether f rises there.
func (t *stationarity) risesElsewhere() bool {
	return !t.scanFlat(t.flatVariables()) && !t.foundLower() && t.risesAcross()
}

// flatVariables returns those that have a negligible derivative in every cut, and either have never moved, or do
// not change f when they do. It leaves out those that the constraints hold in place.
func (t *stationarity) flatVariables() (flat []int) {
	unmoved := func(j int) bool { return t.X[j] == t.problem.Start.X[j] }
	// If f is convex, one that has moved is flat for good reason.
	trusted := t.Verified || t.early
	scales, changes, held := make([]float64, len(t.X)), make([]float64, len(t.X)), t.heldVariables()
	for j, width := range t.widths {
		if width*displacement > t.scale[j] && (unmoved(j) || !trusted) && !t.constrains(j) && !held[j] {
			flat, scales[j] = append(flat, j), displacement*t.local[j]
		}
	}
	t.measureChanges(changes, t.randomDirection(scales), slices.DeleteFunc(slices.Clone(flat), unmoved))
	return slices.DeleteFunc(flat, func(j int) bool { return changes[j] > t.tolerance.value() })
}

// heldVariables reports for each variable whether it cannot move without leaving a linear constraint, at a
// cost that is not negligible: it has no part in the tangent space, and Σμₖ|aₖⱼ| would not count
// as a flat derivative. The slack variables at a vertex are such.
func (t *stationarity) heldVariables() []bool {
	held := make([]bool, len(t.X))
	if t.problem.Region.Rows() == 0 {
		return held
	}
	d := make([]float64, len(t.X))
	for j, scale := range t.local {
		d[j] = scale * dense.Uneven(j)
	}
	t.aggregate.tangent(t.local)(d)
	for j, terms := range t.aggregate.allTerms {
		costly := terms*t.scale[j] > displacement*cancellation*t.tolerance.subgradient()
		held[j] = costly && math.Abs(d[j]) <= region.Acceptable*t.local[j]
	}
	return held
}

// risesAcross probes the subspace in which the search took no step, as when a symmetry of f and
// the start keeps it out. It takes conjugate gradient directions, which soon find negative
// curvature. It reports whether the Lagrangian rises along each, within the displacement of a restart.
func (t *stationarity) risesAcross() bool {
	unexplored := t.cuts.Unexplored()
	if unexplored == nil {
		return true
	}
	tangent := t.aggregate.tangent(t.local)
	// The two projections do not commute. In this order nothing is left if the steps span the tangent space.
	restrict := func(d []float64) { tangent(d); unexplored(d); tangent(d) }
	square := func(d []float64) float64 { return math.Pow(dense.Norm(floats.DivTo(slices.Clone(d), d, t.local)), 2) }
	residual := t.randomDirection(t.local)
	least := square(residual) * nearby * nearby
	restrict(residual)
	d := slices.Clone(residual)
	for probes := 0; probes < curvatureProbes && square(residual) > least; probes++ {
		unit := floats.ScaleTo(make([]float64, len(d)), 1/t.relative(d), d)
		if !t.probeNearby(unit) {
			return false
		}
		if t.relative(floats.SubTo(make([]float64, len(d)), t.probe.X, t.X)) < dense.Spanned {
			return true // The constraints allow no such step.
		}
		if t.rise() <= t.tolerance.decrease() && t.lineSearch(unit, growth*nearby, displacement, t.tolerance.decrease()) != rose {
			return t.levelAndConvex()
		}
		// y is the change of the Lagrangian's gradient along d.
		y, decreased := t.lagrangianChange()
		if decreased {
			return false
		}
		before, curvature := square(residual), floats.Dot(y, d)
		if !(curvature > 0) {
			// The subgradient at the probe must explain the rise. Differences of rounded values may be 0 everywhere.
			err, rounding := t.probe.LinearisationError(t.X, t.F)
			return err+rounding >= -t.tolerance.value()
		}
		floats.Mul(y, t.local)
		floats.Mul(y, t.local)
		restrict(y)
		floats.AddScaled(residual, -before/curvature, y)
		floats.AddScaledTo(d, residual, square(residual)/before, d)
	}
	return true
}

// levelAndConvex reports whether the probe, at which f has not risen, looks like another minimiser of
// a convex f: the cuts then hold there too. A variable with gᵢⱼ = 0 in every cut may instead open a way down
// that is curved, and only a restart finds that.
func (t *stationarity) levelAndConvex() bool {
	plain := t.Convex && t.Constraints == nil && !slices.Contains(t.widths, math.Inf(1))
	return plain && t.probe.Finite() && t.convexOnChords(slices.Clone(t.probe.X))
}
