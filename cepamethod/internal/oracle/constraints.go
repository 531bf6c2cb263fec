package oracle

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Constraints are the nonlinear constraints at one point: first the inequalities c ≤ 0,
// then the equalities c = 0. They never change. A nil pointer stands for none.
type Constraints struct {
	Values       []float64
	Gradients    dense.Rows
	Inequalities int
	Feasible     bool // every one is met
}

// Len returns their number.
func (c *Constraints) Len() int {
	if c == nil {
		return 0
	}
	return len(c.Values)
}

// Violation returns by how much constraint k fails.
func (c *Constraints) Violation(k int) float64 {
	if k < c.Inequalities && c.Values[k] < 0 {
		return 0
	}
	return math.Abs(c.Values[k])
}

// Merit returns the exact penalty f + Σwₖ·violationₖ.
func (p *Sample) Merit(weights []float64) float64 {
	f := p.F
	for k, weight := range weights {
		f += weight * p.Constraints.Violation(k)
	}
	return f
}
