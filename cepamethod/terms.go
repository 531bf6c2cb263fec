package cepamethod

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model/blocks"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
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

// summed is the oracle of a sum whose terms are passed to tell during each evaluation.
type summed struct {
	*session // nil unless the terms are wanted
	count    int
	set      *blocks.Set // nil if there is no room for it

	told    int       // how many terms have come in this evaluation
	vector  []float64 // their primal vectors
	lengths []int     // by term: that of its vector plus 1, or 0 if not yet known
}

func (o *summed) solve(s *session, p solver.Problem) oracle.Outcome {
	plan, ok := p.Plan.(solver.Plan)
	if !ok || p.Primal != nil || !s.hasGrad || o.count <= 0 {
		return plain(s, p)
	}
	defer func() { *o = summed{count: o.count} }()
	s.known, o.session, o.lengths = optimize.NoOperation, s, make([]int, o.count)
	p.Plan, o.set = plan.ForBlocks(o.count, p.Region)
	p.Primal = func(at *oracle.Sample) []float64 { return at.Vector }
	return solver.Minimise(o, p)
}

func (o *summed) tell(i int, x []float64, t Term) error {
	switch {
	case o.session == nil:
		return nil
	case i != o.told || i >= o.count:
		return fmt.Errorf("%w: term %d of %d came after %d others", ErrInvalid, i, o.count, o.told)
	case !dense.Finite(t.Value):
		t.Index, t.Slope = nil, nil
	case !t.fits(len(x)):
		return fmt.Errorf("%w: the Index and Slope of term %d do not fit each other, or %d variables", ErrInvalid, i, len(x))
	case o.lengths[i] == 0:
		o.lengths[i] = len(t.Primal) + 1
	case o.lengths[i] != len(t.Primal)+1:
		return fmt.Errorf("%w: the primal solution has changed its length by %d", ErrInvalid, len(t.Primal)+1-o.lengths[i])
	}
	o.told, o.vector = i+1, append(o.vector, t.Primal...)
	if o.set != nil {
		o.set.Add(i, x, blocks.Term{Value: t.Value, Index: t.Index, Slope: t.Slope, Primal: t.Primal})
	}
	return nil
}

// Evaluate implements oracle.Oracle.
func (o *summed) Evaluate(p *oracle.Sample) {
	o.told, o.vector, p.Vector = 0, o.vector[:0], nil
	before := o.best.F
	if o.session.Evaluate(p); o.told < o.count {
		p.F = math.NaN()
	}
	if len(o.vector) > 0 {
		p.Vector = slices.Concat(o.vector, p.G)
	}
	if o.best.F < before {
		o.best.Vector = p.Vector
	}
}
