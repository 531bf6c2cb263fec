package constrained

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// point is the objective and every constraint at one place. It never changes.
type point struct{ *oracle.Sample }

func (p point) values() []float64        { return p.Constraints.Values }
func (p point) gradient(i int) []float64 { return p.Constraints.Gradients.Row(i) }
func (p point) feasible() bool           { return p.Constraints.Feasible }

// hasValues reports whether all the values are finite.
func (p point) hasValues() bool { return dense.Finite(p.F) && dense.Finite(p.values()...) }

// violation returns Σ wᵢ·violationᵢ.
func (p point) violation(weights []float64) (sum float64) {
	for i, weight := range weights {
		sum += weight * p.Constraints.Violation(i)
	}
	return sum
}

// merit returns f + Σ wᵢ·violationᵢ.
func (p point) merit(weights []float64) float64 { return p.F + p.violation(weights) }

// magnitude returns |cᵢ| + Σⱼ|xⱼ·∂cᵢ/∂xⱼ|, the size of what constraint i is likely made of.
func (p point) magnitude(i int) float64 {
	return math.Abs(p.values()[i]) + dense.AbsDot(p.gradient(i), p.X)
}

// changes returns Vₖ = |cₖ| + Σⱼsⱼ|∂cₖ/∂xⱼ| for each constraint, or 1 where that is 0 or not finite.
func (p point) changes(scales *scaling.Scales) []float64 {
	changes := make([]float64, len(p.values()))
	for i, value := range p.values() {
		if changes[i] = math.Abs(value) + scales.Change(&oracle.Sample{X: p.X, G: p.gradient(i)}); !dense.Finite(changes[i], 1/changes[i]) {
			changes[i] = 1
		}
	}
	return changes
}

// balanced returns the weights max(Σⱼsⱼ|gⱼ|, least)/Vₖ, with which each constraint changes as
// much as the objective does.
func (p point) balanced(scales *scaling.Scales, least float64) []float64 {
	weights, change := p.changes(scales), max(scales.Change(p.Sample), least)
	if !dense.Finite(change, 1/change) {
		change = 1
	}
	for i, w := range weights {
		weights[i] = change / w
	}
	return weights
}

// constraint returns the value and gradient of constraint k as a sample.
func (p point) constraint(k int) *oracle.Sample {
	return &oracle.Sample{X: p.X, F: p.values()[k], G: p.gradient(k)}
}

// largestViolation returns max violationₖ/Vₖ.
func (p point) largestViolation(changes []float64) (most float64) {
	for k, change := range changes {
		most = max(most, p.Constraints.Violation(k)/change)
	}
	return most
}

// flat reports whether the objective's gradient is 0, as in a system of equations. Only
// the constraints can then lead a step.
func (p point) flat() bool { return dense.Norm(p.G) == 0 }

// lacksGradient reports whether the objective's gradient was left out, or has no value.
func (p point) lacksGradient() bool { return floats.HasNaN(p.G) }
