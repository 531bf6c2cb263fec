package constrained

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
)

const (
	// weightGrowth is the factor on the weight of a constraint that a penalty leaves violated.
	weightGrowth = 10
	// weightRounds bounds those searches. After them the objective is lost in the penalty's rounding.
	weightRounds = 14
)

// fallBack goes on with the penalty, from the best point.
func (r *constrainedSearch) fallBack() solver.State {
	from := r.origin
	switch {
	case r.own != nil:
		from = r.own.X
	case r.best != nil && !r.best.feasible():
		from = r.best.X
	case r.sqp != nil && floats.Norm(r.sqp.centre.X, 2) < r.scales.MaxStep(r.origin):
		from = r.sqp.centre.X
	}
	if r.penalise(from) != oracle.None {
		return solver.Infeasible
	}
	return solver.Searching
}

// penalise begins a search of the penalty at x, or returns why it cannot.
func (r *constrainedSearch) penalise(x []float64) oracle.Ending {
	o := newPenalty(r.evaluator, 1, r.weights, len(x))
	search, ending := solver.NewPlain(o, r.plainProblem(o, x)).Begin(slices.Clone(x), false)
	if search != nil {
		r.fit, r.sqp, r.penalised, r.penalty, r.state = nil, nil, search, o, solver.Searching
	}
	return ending
}

// stepPenalised makes a step on the penalty. Where its search ends at a point that is not
// feasible, the weights of the violated constraints are raised, and another begins.
func (r *constrainedSearch) stepPenalised() solver.State {
	state, lowest := r.penalised.Step(), r.penalty.lowest
	switch {
	case state == solver.WithinTolerance:
		return solver.Searching
	case state == solver.Searching || lowest.feasible() || state == solver.Slow && r.own != nil:
		return state
	case r.rounds == weightRounds || r.own == nil && r.distance(lowest) < 2*r.unrestored && r.distance(*r.best) > r.unrestored/2:
		// In the second case the penalty has led back to where the violations cannot be lowered.
		return solver.Infeasible
	}
	r.rounds++
	for i := range r.weights {
		if !r.meets(lowest, i) {
			r.weights[i] *= weightGrowth
		}
	}
	return r.fallBack()
}

func (r *constrainedSearch) plainProblem(o *penalty, from []float64) solver.Problem {
	return solver.Problem{
		Start: slices.Clone(from), Units: r.scales.Units(), Region: r.region, Plan: r.problem.Plan,
		HasGrad: true, Tolerance: r.problem.Tolerance, Primal: o.vector,
	}
}
