package constrained

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/stopping"
)

// evaluator evaluates points, and makes the best of them the oracle's: the lowest feasible
// one, or else the least violated.
type evaluator struct {
	Constraints
	oracle oracle.Oracle
	region *region.Region
	origin []float64                        // the start of the run
	primal func(p *oracle.Sample) []float64 // or nil
	scales []float64                        // of the constraints at the first point
	best   *point                           // nil until one has finite values
	own    *point                           // the lowest feasible point of the latest search, or nil
}

func (m *evaluator) count() int { return m.Inequalities + m.Equalities }

func (m *evaluator) evaluate(x []float64) point {
	n := len(x)
	sample := oracle.NewSample(n)
	p := point{&sample}
	copy(p.X, x)
	m.oracle.Evaluate(p.Sample)
	c := &oracle.Constraints{Values: make([]float64, m.count()), Gradients: dense.NewRows(n, m.count()), Inequalities: m.Inequalities}
	for i := range c.Values {
		grad := c.Gradients.Grow()
		if c.Values[i] = math.NaN(); !math.IsNaN(p.F) || !m.oracle.Stopped() {
			c.Values[i] = m.At(i, grad, x)
		}
		if i < m.Inequalities && c.Values[i] < 0 {
			c.Values[i] = max(c.Values[i], -math.MaxFloat64)
		}
	}
	if p.Constraints = c; p.hasValues() && m.primal != nil {
		p.Vector = slices.Clone(m.primal(p.Sample))
	}
	c.Feasible = m.region.Contains(p.X)
	for i := range c.Values {
		c.Feasible = c.Feasible && m.meets(p, i)
	}
	if m.better(p) {
		m.best = &p
		m.oracle.Prefer(p.Sample)
	}
	if p.feasible() && p.F < math.Inf(1) && (m.own == nil || p.F < m.own.F || p.F == m.own.F && m.own.lacksGradient()) {
		m.own = &p
	}
	return p
}

// meets reports whether p meets constraint i.
func (m *evaluator) meets(p point, i int) bool { return stopping.Meets(m.origin, p.Sample, i) }

func (m *evaluator) better(p point) bool {
	switch {
	case !p.hasValues() && !(p.feasible() && math.IsInf(p.F, -1)):
		return false
	case m.best == nil || p.feasible() != m.best.feasible():
		return m.best == nil || p.feasible()
	case p.feasible():
		return p.F < m.best.F || p.F == m.best.F && m.best.lacksGradient()
	}
	return m.region.Contains(p.X) && m.distance(p) < m.distance(*m.best)
}

// iterate marks the end of an iteration, if there is a point to show for it.
func (m *evaluator) iterate() {
	if m.best != nil && m.best.hasValues() {
		m.oracle.Iterate()
	}
}

// distance returns the sum of the violations, each over the first size of its constraint.
func (m *evaluator) distance(p point) float64 {
	if m.scales == nil {
		m.scales = m.best.changes(scaling.New(m.origin, slices.Repeat([]float64{1}, len(m.origin))))
		for i, change := range m.scales {
			m.scales[i] = 1 / change
		}
	}
	return p.violation(m.scales)
}
