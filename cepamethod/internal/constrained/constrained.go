// Package constrained is the solver.Method of a problem with nonlinear constraints. It searches by
// sequential quadratic programming (SQP) with a bundle for each function. Where that cannot go on,
// the plain search minimises the exact penalty f + Σwₖ·violationₖ as one function. A composite
// objective gets the prox-linear search before either.
package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/solver"
	"example.com/cepa/cepamethod/internal/stopping"
)

// Constraints are functions that are to be at most 0, and after those functions that are to be 0.
type Constraints struct {
	Inequalities, Equalities int
	// At returns constraint i at x, and sets the zeroed grad.
	At func(i int, grad, x []float64) float64
	// Estimated says that some subgradients come from differences.
	Estimated bool
	// Composite, if not nil, is the structure of the objective.
	Composite *Composite
}

// Minimise runs until it ends or the oracle stops it. The oracle must have subgradients, and
// must leave the choice of its best point to Prefer. The minorant holds for the points that
// meet the constraints.
func Minimise(o oracle.Oracle, p solver.Problem, c Constraints) oracle.Outcome {
	m := &method{problem: p, evaluator: &evaluator{Constraints: c, oracle: o, region: p.Region, origin: p.Start, primal: p.Primal}}
	outcome := solver.Run(o, p, m)
	if m.best != nil && m.best.lacksGradient() && !o.Stopped() {
		m.evaluate(m.best.X)
	}
	outcome.Infeasible = m.best != nil && !m.best.feasible()
	switch {
	case outcome.Infeasible && !o.Stopped():
		outcome.Ending = oracle.Infeasible
	case outcome.Ending == oracle.Infeasible && m.best != nil:
		outcome.Ending = oracle.Stalled // A search has lost the feasible set, but the run has a point of it.
	}
	return outcome
}

// method makes the searches of a run.
type method struct {
	*evaluator
	problem solver.Problem
	start   *oracle.Sample // the first point with finite values and subgradients
}

// Problem implements solver.Method.
func (m *method) Problem() stopping.Problem {
	return stopping.Problem{
		Start: m.start, Units: m.problem.Units, Region: m.region, Tolerance: m.problem.Tolerance, Oracle: m.oracle,
		Primal: func(p *oracle.Sample) []float64 { return p.Vector },
	}
}

// Begin implements solver.Method.
func (m *method) Begin(x []float64, _ bool) (solver.Search, oracle.Ending) {
	m.own = nil
	start := m.evaluate(x)
	r := &constrainedSearch{method: m, scales: guessScales(start, m.problem)}
	r.weights = start.balanced(r.scales, 0)
	floats.Scale(exactness, r.weights)
	m.iterate()
	if !r.fitFrom(start) && !r.searchFrom(start, firstStep) {
		if ending := r.penalise(x); r.penalised == nil {
			return nil, ending
		}
	}
	if m.start == nil {
		m.start = &oracle.Sample{X: slices.Clone(x), F: r.centre().F, G: r.centre().G}
	}
	return r, oracle.None
}

// guessScales guesses the scales from maxₖ |∂cₖ/∂xⱼ|/(|cₖ| + Σ|xⱼ·∂cₖ/∂xⱼ|), with f among the cₖ.
func guessScales(start point, p solver.Problem) *scaling.Scales {
	scales := scaling.New(start.X, p.Units)
	if !start.Finite() {
		return scales
	}
	grad := make([]float64, len(start.X))
	add := func(value float64, g []float64) {
		if terms := math.Abs(value) + dense.AbsDot(g, start.X); terms > 0 {
			for j, v := range g {
				grad[j] = max(grad[j], math.Abs(v)/terms)
			}
		}
	}
	add(start.F, start.G)
	for i, value := range start.values() {
		add(value, start.gradient(i))
	}
	scales.Guess(start.X, grad, p.Region.Spans())
	return scales
}
