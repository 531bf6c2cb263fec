package constrained

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
	"example.com/cepa/cepamethod/internal/units"
)

const (
	// feasibility is the violation that counts as none, relative to the size of the
	// constraint's own terms. Differenced slopes still reach it.
	feasibility = 1e-9
	// smallTerms is the share of its size that a variable counts for among those terms.
	// Without it a constraint whose terms all vanish could not be met.
	smallTerms = 1e-3
)

// point is the objective and every constraint at one place. It never changes.
type point struct {
	*oracle.Sample
	values     []float64
	slopes     dense.Rows
	violations []float64
	primal     []float64 // the user's vector, or nil
	finite     bool      // the values are
	feasible   bool
}

// sloped reports whether the values and the slopes are finite.
func (p *point) sloped() bool {
	return p.finite && dense.Finite(p.G...) && dense.Finite(p.slopes.General().Data...)
}

// vector returns a 0 for each multiplier, and then the user's vector.
func (p *point) vector() []float64 { return append(make([]float64, len(p.values)), p.primal...) }

// merit returns the objective plus the weighted violations.
func (p *point) merit(weights []float64) float64 { return p.F + floats.Dot(weights, p.violations) }

// terms returns the size of what constraint i is likely made of.
func (p *point) terms(i int) float64 {
	return math.Abs(p.values[i]) + dense.AbsDot(p.slopes.Row(i), p.X)
}

// change returns the value of constraint i, plus its change when every variable moves by its size.
func (p *point) change(i int, sizes *units.Sizes) float64 {
	return math.Abs(p.values[i]) + sizes.Change(&oracle.Sample{X: p.X, G: p.slopes.Row(i)})
}

// meter evaluates points, and makes the best of them the oracle's: the lowest feasible
// one, or else the least violated.
type meter struct {
	Constraints
	oracle oracle.Oracle
	region *region.Region
	sizes  *units.Sizes
	primal func(p *oracle.Sample) []float64 // or nil
	scales []float64                        // of the constraints at the first point
	best   *point                           // nil until one has finite values
}

func (m *meter) count() int { return m.Inequalities + m.Equalities }

func (m *meter) evaluate(x []float64) *point {
	n := len(x)
	sample := oracle.NewSample(n)
	p := &point{Sample: &sample, slopes: dense.NewRows(n, m.count())}
	dense.Carve(m.count(), &p.values, &p.violations)
	copy(p.X, x)
	m.oracle.Evaluate(p.Sample)
	for i := range p.values {
		slope := p.slopes.Grow()
		if p.values[i] = math.NaN(); !math.IsNaN(p.F) || !m.oracle.Stopped() {
			p.values[i] = m.At(i, slope, x)
		}
		if p.violations[i] = math.Abs(p.values[i]); i < m.Inequalities && p.values[i] < 0 {
			p.values[i], p.violations[i] = max(p.values[i], -math.MaxFloat64), 0
		}
	}
	if p.finite = dense.Finite(p.F) && dense.Finite(p.values...); p.finite && m.primal != nil {
		p.primal = append(p.primal, m.primal(p.Sample)...)
	}
	p.feasible = m.region.Holds(p.X)
	for i := range p.values {
		p.feasible = p.feasible && m.meets(p, i)
	}
	if m.better(p) {
		m.prefer(p)
	}
	return p
}

// meets reports whether p meets constraint i, in that constraint's own units.
func (m *meter) meets(p *point, i int) bool {
	if p.violations[i] == 0 {
		return true
	}
	tolerance := feasibility * (p.terms(i) + smallTerms*p.change(i, m.sizes))
	return p.violations[i] <= tolerance && dense.Finite(tolerance)
}

func (m *meter) better(p *point) bool {
	switch {
	case !p.finite && !(p.feasible && math.IsInf(p.F, -1)):
		return false
	case m.best == nil || p.feasible != m.best.feasible:
		return m.best == nil || p.feasible
	case p.feasible:
		return p.F < m.best.F
	}
	return m.region.Holds(p.X) && m.distance(p) < m.distance(m.best)
}

func (m *meter) prefer(p *point) {
	m.best = p
	m.oracle.Prefer(p.Sample)
}

// iterate marks the end of an iteration, if there is a point to show for it.
func (m *meter) iterate() {
	if m.best != nil && m.best.finite {
		m.oracle.Iterate()
	}
}

// distance returns the sum of the violations, each over the first size of its constraint.
func (m *meter) distance(p *point) (sum float64) {
	if m.scales == nil {
		m.scales = m.changes(m.best)
	}
	for i, violation := range p.violations {
		sum += violation / m.scales[i]
	}
	return sum
}

// changes returns the change of each constraint at p, or 1 where that says nothing.
func (m *meter) changes(p *point) []float64 {
	changes := make([]float64, m.count())
	for i := range changes {
		if changes[i] = p.change(i, m.sizes); !dense.Finite(changes[i], 1/changes[i]) {
			changes[i] = 1
		}
	}
	return changes
}

// balanced returns the weights with which each constraint changes as much as the objective does at p.
func (m *meter) balanced(p *point, least float64) []float64 {
	weights, change := m.changes(p), max(m.sizes.Change(p.Sample), least)
	if !dense.Finite(change, 1/change) {
		change = 1
	}
	for i, w := range weights {
		weights[i] = change / w
	}
	return weights
}
