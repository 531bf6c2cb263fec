package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/proxlinear"
	"example.com/cepa/cepamethod/internal/solver"
)

// slightGain is the relative gain for which a point without a gradient does not replace the best one.
const slightGain = 1e-10

// Composite says that the objective is Outer(z(x), x), for Size inner values z.
type Composite struct {
	Size  int
	Outer proxlinear.Outer
	// Inner sets z at the point evaluated last, and its Jacobian unless jac is nil.
	Inner func(z []float64, jac *mat.Dense)
}

// Values implements proxlinear.Evaluator. Only derivatives tell whether a point meets the
// nonlinear constraints, so it leaves them out only if there are none.
func (m *evaluator) Values(x []float64) proxlinear.Point {
	if m.count() > 0 {
		return m.withJacobian(m.evaluate(x))
	}
	sample := oracle.NewSample(len(x))
	copy(sample.X, x)
	floats.AddConst(math.NaN(), sample.G)
	sample.F, sample.Constraints = math.NaN(), &oracle.Constraints{Feasible: m.region.Contains(x)}
	m.oracle.Values(1, func(_ int, y []float64) { copy(y, x) }, func(_ int, _ []float64, f float64) { sample.F = f })
	p := proxlinear.Point{Sample: &sample, Inner: make([]float64, m.Composite.Size)}
	if m.Composite.Inner(p.Inner, nil); m.best != nil && p.F < m.best.F-slightGain*math.Abs(m.best.F) && sample.Constraints.Feasible {
		m.best = &point{&sample}
		m.oracle.Prefer(&sample)
	}
	if sample.Constraints.Feasible && p.F < math.Inf(1) && (m.own == nil || p.F < m.own.F) {
		m.own = &point{&sample}
	}
	return p
}

// Complete implements proxlinear.Evaluator.
func (m *evaluator) Complete(p proxlinear.Point) proxlinear.Point {
	if p.Jacobian != nil {
		return p
	}
	return m.withJacobian(m.evaluate(p.X))
}

// withJacobian returns the point that was evaluated last, with its inner values and their Jacobian.
func (m *evaluator) withJacobian(p point) proxlinear.Point {
	size := m.Composite.Size
	q := proxlinear.Point{Sample: p.Sample, Inner: make([]float64, size), Jacobian: mat.NewDense(size, len(p.X), nil)}
	m.Composite.Inner(q.Inner, q.Jacobian)
	return q
}

// fitFrom begins a prox-linear search at p, the point evaluated last. It reports whether it could,
// which takes a composite objective, derivatives at p and enough memory.
func (r *constrainedSearch) fitFrom(p point) bool {
	if r.Composite == nil || !p.Finite() || r.problem.Plan.Coordinates() < len(p.X) {
		return false
	}
	start := r.withJacobian(p)
	if !dense.Finite(start.Jacobian.RawMatrix().Data...) {
		return false
	}
	r.startMonitor(p)
	r.fit = proxlinear.New(proxlinear.Parts{
		Evaluator: r.evaluator, Outer: r.Composite.Outer, Problem: r.problem, Monitor: r.monitor, Weights: slices.Clone(r.weights),
	}, start)
	return true
}

// stepFit makes a prox-linear step. Where that search cannot end, SQP goes on, which assumes less.
func (r *constrainedSearch) stepFit() solver.State {
	stepped := r.fit.Step()
	r.iterate()
	r.nonconvex = r.nonconvex || r.fit.Nonconvex
	switch {
	case r.unbounded():
		return r.fallBack()
	case stepped && r.monitor.Slow():
		r.monitor.ClearSlow()
		return solver.Slow
	case stepped:
		return solver.Searching
	case !r.fit.Converged():
		return r.goOn(r.centre(), retryStep)
	case !r.fit.Confirmed && !r.Estimated && !r.checkGradients(r.fit.Weights, true):
		return r.fallBack()
	}
	return solver.Ended
}
