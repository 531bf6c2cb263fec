package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
)

// penalty presents the objective plus the weighted violations as one function.
type penalty struct {
	evaluator *evaluator
	objective float64 // its weight: 1, or 0 to seek a feasible point
	weights   []float64
	// enough, if not nil, stops the run at a point that it accepts.
	enough func(p point) bool

	last, lowest point
	best         oracle.Sample
	done         bool
}

var _ oracle.Oracle = (*penalty)(nil)

func newPenalty(m *evaluator, objective float64, weights []float64, n int) *penalty {
	o := &penalty{evaluator: m, objective: objective, weights: slices.Clone(weights), best: oracle.NewSample(n)}
	o.best.F = math.Inf(1)
	return o
}

// Evaluate implements oracle.Oracle.
func (o *penalty) Evaluate(s *oracle.Sample) {
	if s.F = math.NaN(); o.Stopped() {
		return
	}
	o.last = o.evaluator.evaluate(s.X)
	if o.fill(s, o.last); s.F < o.best.F {
		o.Prefer(s)
	}
	if o.last.hasValues() && o.enough != nil && o.enough(o.last) {
		o.lowest, o.done = o.last, true
	}
}

// fill sets s to the penalty at p.
func (o *penalty) fill(s *oracle.Sample, p point) {
	copy(s.X, p.X)
	floats.ScaleTo(s.G, o.objective, p.G)
	s.F = o.objective*p.F + p.violation(o.weights)
	for i, weight := range o.factors(p)[:len(o.weights)] {
		if weight != 0 {
			floats.AddScaled(s.G, weight, p.gradient(i))
		}
	}
}

// factors returns those on the constraints' subgradients in the penalty's at p, and then the user's vector.
func (o *penalty) factors(p point) []float64 {
	factors := append(make([]float64, len(o.weights)), p.Vector...)
	for i := range o.weights {
		if p.Constraints.Violation(i) > 0 {
			factors[i] = math.Copysign(o.weights[i], p.values()[i])
		}
	}
	return factors
}

// vector returns the factors at s. Their means under the certificate's weights are the multipliers.
func (o *penalty) vector(s *oracle.Sample) []float64 {
	if p := o.at(s.X); p.hasValues() {
		return o.factors(p)
	}
	return o.factors(o.lowest) // The run has been stopped.
}

// at returns the point at x, with a call unless it is known.
func (o *penalty) at(x []float64) point {
	for _, p := range [...]point{o.last, o.lowest} {
		if p.Sample != nil && floats.Same(p.X, x) {
			return p
		}
	}
	o.last = o.evaluator.evaluate(x)
	return o.last
}

// Values implements oracle.Oracle.
func (o *penalty) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	oracle.ValuesByEvaluate(o, count, place, take)
}

// Best implements oracle.Oracle.
func (o *penalty) Best() *oracle.Sample { return &o.best }

// Prefer implements oracle.Oracle.
func (o *penalty) Prefer(s *oracle.Sample) {
	o.best.Set(s)
	o.lowest = o.last
}

// Iterate implements oracle.Oracle.
func (o *penalty) Iterate() { o.evaluator.iterate() }

// Stopped implements oracle.Oracle.
func (o *penalty) Stopped() bool { return o.done || o.evaluator.oracle.Stopped() }
