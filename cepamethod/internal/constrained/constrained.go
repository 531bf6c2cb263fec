// Package constrained minimises under nonlinear constraints. It searches with a model of
// each function apart, and has the verdict judge their exact penalty. Where that search
// cannot go on, the general solver takes the penalty as one function.
package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/goal"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
	"example.com/cepa/cepamethod/internal/units"
	"example.com/cepa/cepamethod/internal/verdict"
)

const (
	// mostSearches bounds how often the search starts before the penalty takes over.
	mostSearches = 12
	// exact is a weight in the penalty over the multiplier, or over what balances the slopes.
	// A penalty is exact above the multiplier, and slow far above it.
	exact = 2
	// The relative length of a search's first step. A longer one leaves the start's basin.
	// From a point that the verdict found, it is local.
	firstStep, retryStep = 0.5, 1e-2
)

// Constraints are functions that are to be at most 0, and after those functions that are to be 0.
type Constraints struct {
	Inequalities, Equalities int
	// At returns constraint i at x, and sets the zeroed slope.
	At func(i int, slope, x []float64) float64
}

type run struct {
	*meter
	problem solver.Problem
	goal    *goal.Goal
	weights []float64 // the latest of a penalty
	bent    bool      // a function has proved not to be convex
}

// Minimise runs until it ends or the oracle stops it. The oracle must have subgradients, and
// must leave the choice of its best point to Prefer. The minorant holds for the points that
// meet the constraints, and its vector starts with their multipliers.
func Minimise(o oracle.Oracle, p solver.Problem, c Constraints) oracle.Outcome {
	r := &run{problem: p, meter: &meter{Constraints: c, oracle: o, region: p.Region, sizes: units.New(p.Start, p.Units), primal: p.Primal}}
	start := r.evaluate(p.Start)
	r.begin(start)
	outcome, ended := r.searchFrom(start)
	if !ended && !o.Stopped() {
		outcome = r.penalise()
	}
	outcome.Nonconvex = outcome.Nonconvex || r.bent
	outcome.Infeasible = r.best != nil && !r.best.feasible
	if outcome.Minorant != nil && r.best != nil {
		r.release(outcome.Minorant.Primal)
	}
	if o.Stopped() {
		outcome.Ending = oracle.Interrupted
	} else if outcome.Infeasible {
		outcome.Ending = oracle.Infeasible
	}
	return outcome
}

// release sets to 0 the multipliers of the inequalities that the best point is well inside.
// The certificate gives them a little weight at the price of their slack.
func (r *run) release(multipliers []float64) {
	for i, value := range r.best.values[:r.Inequalities] {
		if -value > smallTerms*r.best.change(i, r.sizes) {
			multipliers[i] = 0
		}
	}
}

// begin guesses the sizes from the slopes of all the functions, each in its own units.
func (r *run) begin(start *point) {
	if start.sloped() {
		slope := make([]float64, len(start.X))
		add := func(value float64, g []float64) {
			if terms := math.Abs(value) + dense.AbsDot(g, start.X); terms > 0 {
				for j, v := range g {
					slope[j] = max(slope[j], math.Abs(v)/terms)
				}
			}
		}
		add(start.F, start.G)
		for i, value := range start.values {
			add(value, start.slopes.Row(i))
		}
		r.sizes.Guess(start.X, slope, r.region.Spans())
	}
	r.weights = r.balanced(start, 0)
	floats.Scale(exact, r.weights)
	r.iterate()
}

// searchFrom searches, and asks for the verdict. It reports whether that ends the run.
func (r *run) searchFrom(p *point) (outcome oracle.Outcome, ended bool) {
	length := firstStep
	var acquitted *point // a minimum that a second search is to test
	for range mostSearches {
		s := r.search(p, length)
		switch {
		case s == nil:
			return outcome, false
		case r.oracle.Stopped():
			return r.certify(s), true
		case acquitted != nil && r.best.F >= acquitted.F-r.goal.Notable():
			r.prefer(acquitted)
			return outcome, true
		case !s.centre.feasible:
			p, length, acquitted = r.restore(s.centre), firstStep, nil
			continue
		}
		found := r.judge(s)
		switch outcome, p, length, acquitted = found.outcome, found.next, retryStep, nil; {
		case found.verdict == verdict.Lower:
		case found.verdict != verdict.Minimum:
			return outcome, false
		case r.best.merit(r.weights) < s.centre.F-r.goal.Notable():
			p = r.best
		case p != nil:
			acquitted = s.centre
		default:
			r.prefer(s.centre)
			return outcome, true
		}
	}
	return outcome, false
}

// search goes on from p until no step is worth a call. It returns nil if it cannot start
// there, or lacks the memory, or the values fall without bound.
func (r *run) search(p *point, length float64) *search {
	if p == nil || !p.sloped() {
		return nil
	}
	design := r.problem.Plan.Design(r.region, r.sizes)
	if design.Coordinates < len(p.X) {
		return nil
	}
	if r.goal == nil {
		merit := p.Clone()
		newPenalty(r.meter, 1, r.weights, len(p.X)).fill(merit, p)
		r.goal = goal.New(merit, r.sizes, r.problem.Tolerance)
	}
	r.goal.Fit(design.Coordinates, false)
	s := newSearch(r.meter, r.goal, design, p, length)
	stops := func(multiple float64) bool { return r.region.Stops(r.problem.Start, s.centre.X, multiple) }
	for !r.oracle.Stopped() && s.project() {
		if s.supportUpdate(); r.goal.Unbounded(s.centre.F, stops) {
			return nil
		}
	}
	r.bent = r.bent || s.model.Nonconvex() || slices.Contains(s.cuts.bent, true)
	return s
}
