package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// exactness is a weight in the penalty over its multiplier. A penalty is exact above 1.
const exactness = 2

// merit returns the exact penalty f + Σ wₖ·violationₖ, by which the test compares points.
func (t *prober) merit(p *oracle.Sample) float64 { return p.Merit(t.penalty) }

// setPenalty sets wₖ = 2·max(|μₖ|, V/Vₖ), where V and Vₖ are the changes of f and of constraint k
// over the scale. The multipliers μ are the test's own, or nil.
func (t *prober) setPenalty(multipliers []float64) {
	c := t.Constraints
	t.penalty = make([]float64, c.Len())
	if c != nil {
		// The constraints may have held f at its first value, as a bound on a maximum is.
		t.tolerance.observe(min(1, dense.AbsDot(t.G, t.scale)))
	}
	change := max(dense.AbsDot(t.G, t.scale), t.tolerance.magnitude())
	if change == 0 {
		change = 1
	}
	for k := range t.penalty {
		weight := change / (math.Abs(c.Values[k]) + dense.AbsDot(c.Gradients.Row(k), t.scale))
		if !dense.Finite(weight) {
			weight = change
		}
		if multipliers != nil {
			weight = max(weight, math.Abs(multipliers[k]))
		}
		t.penalty[k] = exactness * weight
	}
}

// linearisedConstraints returns the planes ±(cₖ(y) + ∇cₖ(y)·(z − y)) ≤ 0 of the constraints that
// are nearly active at the candidate x. The slack of each is |cₖ(x)|, plus its linearisation error
// at x, plus rounding. A violation thus counts in ε as a slack does.
func (t *stationarity) linearisedConstraints(p *oracle.Sample) (planes []oracle.Plane) {
	c := p.Constraints
	for k := range c.Len() {
		at := oracle.Sample{X: p.X, F: c.Values[k], G: c.Gradients.Row(k)}
		value := t.Constraints.Values[k]
		if -value > nearby*dense.AbsDot(at.G, t.scale) && k < c.Inequalities {
			continue
		}
		t.degenerate = t.degenerate || t.hasMultiplier(k) && dense.AbsDot(at.G, t.scale) > spacing*dense.AbsDot(t.Constraints.Gradients.Row(k), t.scale)
		err, rounding := at.LinearisationError(t.X, value)
		slack := math.Abs(value) + math.Abs(err) + rounding + dense.Eps*at.Magnitude()
		planes = append(planes, oracle.Plane{Subgradient: slices.Clone(at.G), Error: slack, IsConstraint: true, Constraint: k, Sign: 1})
		if k >= c.Inequalities {
			planes = append(planes, oracle.Plane{Subgradient: floats.ScaleTo(make([]float64, len(at.G)), -1, at.G), Error: slack, IsConstraint: true, Constraint: k, Sign: -1})
		}
	}
	return planes
}

// curvatureError returns what is added to ε where the normals of nonlinear constraints cancel each other:
//
//	(κ/10 − 1)·Σμₖαₖ,   with κ = Σμₖ‖r∘aₖ‖ / ‖r∘Σλᵢ|gᵢ|‖ if that is above 10.
//
// Under huge multipliers, the normals of a curved constraint at two close points would cancel any
// gradient at a small linearisation error αₖ. The decrease that they hide is about κ times that error.
func (t *stationarity) curvatureError() float64 {
	a := t.aggregate
	var normals, err float64
	for i, p := range a.planes {
		if p.Sign != 0 && a.weights[i] > 0 {
			length := a.weights[i] * a.unit // μₖ‖r∘aₖ‖
			normals += length
			err += length / a.length(p.Subgradient) * (p.Error - math.Abs(t.Constraints.Values[p.Constraint]))
		}
	}
	if gradients := digit * max(a.length(a.terms), t.tolerance.subgradient()); normals > gradients {
		return (normals/gradients - 1) * err
	}
	return 0
}

// reduceMultipliers replaces the huge multipliers of dependent normals by small ones, if those make
// ĝ about as small. Huge ones cancel only at the very points where the normals were taken.
func (t *stationarity) reduceMultipliers() {
	a := t.aggregate
	if floats.Norm(a.cut.Multipliers, 1) == 0 {
		return
	}
	enough := max(2*a.norm(), t.tolerance.subgradient())
	for _, a.regularisation = range [...]float64{accuracy / digit, 0} {
		a.setRadii(a.radii)
		if a.solve(); a.norm() <= enough {
			return
		}
	}
}

// hasMultiplier reports whether constraint k has one in the aggregate.
func (t *stationarity) hasMultiplier(k int) bool {
	return t.aggregate != nil && t.aggregate.cut.Multipliers[k] != 0
}

// lagrangianChange returns the change of the gradient of L = f + Σ μₖcₖ from the candidate to the
// probe, and whether L has fallen by more than δ. At a saddle on a curved constraint L falls, though
// the penalty rises.
func (t *stationarity) lagrangianChange() (gradient []float64, decreased bool) {
	gradient, rise := floats.SubTo(make([]float64, len(t.G)), t.probe.G, t.G), t.probe.F-t.F
	for k, multiplier := range t.aggregate.cut.Multipliers {
		if multiplier != 0 {
			rise += multiplier * (t.probe.Constraints.Values[k] - t.Constraints.Values[k])
			floats.AddScaled(gradient, multiplier, t.probe.Constraints.Gradients.Row(k))
			floats.AddScaled(gradient, -multiplier, t.Constraints.Gradients.Row(k))
		}
	}
	return gradient, rise < -t.tolerance.decrease()
}
