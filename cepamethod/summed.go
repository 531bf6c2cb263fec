package cepamethod

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model/blocks"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
)

// passesPerVariable·(n + 10) bounds the passes that look for a first feasible point. A vertex takes a few for each variable.
const passesPerVariable = 20

// summed is the oracle of a sum whose terms are passed to tell during each evaluation. The session
// sees the most that each value may be, and the solver the value through which the cut goes.
type summed struct {
	*session // nil outside a run
	count    int
	set      *blocks.Set // nil if there is no room for it
	region   *region.Region
	domain   blocks.Domain

	told    int       // how many terms have come in this evaluation
	gap     float64   // the sum of their gaps
	vector  []float64 // their primal vectors
	lengths []int     // by term: that of its vector plus 1, or 0 if not yet known

	lowest oracle.Sample // the session's best point, as the solver sees it
	empty  bool          // no point meets the feasibility cuts
}

func (o *summed) solve(s *session, p solver.Problem) oracle.Outcome {
	plan, ok := p.Plan.(solver.Plan)
	if !ok || !s.hasGrad || o.count <= 0 {
		return plain(s, p)
	}
	defer func() { *o = summed{count: o.count} }()
	s.known, o.session, o.lengths, o.region = optimize.NoOperation, s, make([]int, o.count), p.Region
	o.lowest = *s.best.Clone()
	if p.Primal == nil {
		p.Plan, o.set = plan.ForBlocks(o.count, p.Region)
		p.Primal = func(at *oracle.Sample) []float64 { return at.Vector }
	}
	outcome := solver.Minimise(o, p)
	outcome.Gap = o.lowest.Gap
	switch {
	case o.empty:
		outcome.Ending = oracle.EmptyDomain
	case o.set == nil:
	case o.set.Nonconvex():
		outcome.Nonconvex = true // The search does not know if only the stopping test's probes showed it.
		from, to := o.set.Contradicted()
		if outcome.Contradicted = fmt.Sprintf("block %d", from); to > from+1 {
			outcome.Contradicted = fmt.Sprintf("one of the blocks %d to %d", from, to-1)
		}
	case o.set.Noise() > 0:
		outcome.Inexact = true // A cut may be above its block by that much where no call has looked.
	}
	return outcome
}

func (o *summed) tell(i int, x []float64, t Term) error {
	if o.session == nil {
		return nil
	}
	if err := o.check(i, len(x), t); err != nil {
		return err
	}
	if t.Infeasible {
		o.domain.Add(x, blocks.Term{Value: t.Value, Index: t.Index, Slope: t.Slope})
		t.Value = math.Inf(1)
	}
	if !dense.Finite(t.Value) {
		t = Term{Value: t.Value}
	} else {
		o.lengths[i] = len(t.Primal) + 1
	}
	o.told, o.gap, o.vector = i+1, o.gap+t.Gap, append(o.vector, t.Primal...)
	if o.set != nil {
		o.set.Add(i, x, blocks.Term{Value: t.Value, Index: t.Index, Slope: t.Slope, Primal: t.Primal, Gap: t.Gap})
	}
	return nil
}

// check returns what is wrong with term i of a sum in n variables.
func (o *summed) check(i, n int, t Term) error {
	switch {
	case i != o.told || i >= o.count:
		return fmt.Errorf("%w: term %d of %d came after %d others", ErrInvalid, i, o.count, o.told)
	case t.Infeasible && !(t.Value > 0 && dense.Finite(t.Value) && dense.Finite(t.Slope...)):
		return fmt.Errorf("%w: term %d is Infeasible, but its Value is not above 0, or it or its Slope is not finite", ErrInvalid, i)
	case !dense.Finite(t.Value):
	case !t.fits(n):
		return fmt.Errorf("%w: the Index and Slope of term %d do not fit each other, or %d variables", ErrInvalid, i, n)
	case !(t.Gap >= 0 && dense.Finite(t.Gap)):
		return fmt.Errorf("%w: the Gap of term %d is %g", ErrInvalid, i, t.Gap)
	case !t.Infeasible && o.lengths[i] != 0 && o.lengths[i] != len(t.Primal)+1:
		return fmt.Errorf("%w: the primal solution has changed its length by %d", ErrInvalid, len(t.Primal)+1-o.lengths[i])
	}
	return nil
}

// Evaluate implements oracle.Oracle. It adds the feasibility cuts of a pass to the region. Until some
// point has had a value, it then moves p to the nearest point of that region, and tries again.
func (o *summed) Evaluate(p *oracle.Sample) {
	for passes := 1; ; passes++ {
		o.pass(p)
		cutOff, consistent := o.domain.MoveTo(o.region)
		if !cutOff || o.best.F < math.Inf(1) || o.Stopped() {
			return
		}
		y := slices.Clone(p.X)
		if o.empty = !consistent || passes > passesPerVariable*(len(y)+10) || !o.region.Project(y); o.empty {
			return
		}
		copy(p.X, y)
	}
}

// pass evaluates every term at p.
func (o *summed) pass(p *oracle.Sample) {
	o.told, o.gap, o.vector, p.Vector = 0, 0, o.vector[:0], nil
	before := o.best.F
	if o.session.Evaluate(p); o.told < o.count {
		p.F = math.NaN()
	}
	if len(o.vector) > 0 {
		p.Vector = slices.Concat(o.vector, p.G)
	}
	if p.F, p.Gap, p.OracleNoise, p.OracleRounding = p.F-o.gap, o.gap, 0, 0; o.set != nil && !o.set.Closed() {
		p.OracleNoise, p.OracleRounding = o.set.Noise(), o.set.Rounding()
	}
	if o.best.F < before {
		o.lowest.Set(p)
	}
}

// Values implements oracle.Oracle.
func (o *summed) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	oracle.ValuesByEvaluate(o, count, place, take)
}

// Best implements oracle.Oracle.
func (o *summed) Best() *oracle.Sample { return &o.lowest }

// Prefer implements oracle.Oracle.
func (o *summed) Prefer(p *oracle.Sample) {
	o.lowest.Set(p)
	o.session.Prefer(p)
	o.best.F += p.Gap
}
