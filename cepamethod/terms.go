package cepamethod

import (
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// Term is one term of a sum at a point, for [CEPA.ByTerms].
type Term struct {
	Value  float64
	Index  []int     // the variables that Slope refers to; empty means all, in order
	Slope  []float64 // a subgradient of the term; empty means zero
	Primal []float64 // of the same length at every point, or nil
	// Gap says that the term's true value is from Value to Value + Gap, and that Slope gives a valid cut through Value.
	Gap float64
	// Infeasible says that the point is outside the term's domain: Value > 0, and Value + Slope·(y − x) ≤ 0 inside.
	Infeasible bool
}

// fits reports whether Index and Slope describe a subgradient in n variables.
func (t Term) fits(n int) bool {
	if len(t.Index) == 0 || len(t.Slope) == 0 {
		return len(t.Slope) == 0 || len(t.Slope) == n
	}
	return len(t.Index) == len(t.Slope) && slices.Min(t.Index) >= 0 && slices.Max(t.Index) < n
}

// ByTerms returns c as a method that keeps a model of each term of a sum. After the run,
// c.Report describes it. Most programs use adapters.Decomposition or adapters.Relaxation,
// which call it.
//
// The problem must have a Grad. Each evaluation must call tell with every term at its
// point, one at a time and in order of i from 0 to count − 1, or its value counts as NaN.
// Func must return the sum of Value + Gap, or +Inf if a term is Infeasible.
// An error from tell should end the run. Settings.InitValues are not used.
//
// If the terms have Primal vectors, Report.Primal is the concatenation of their weighted
// means, followed by the weighted mean of the sum's subgradients. The weights are those of
// the certificate. If c.Primal is set the terms go unused.
func (c *CEPA) ByTerms(count int) (method optimize.Method, tell func(i int, x []float64, t Term) error) {
	sum := &summed{count: count}
	return variant{c, sum.solve}, sum.tell
}
