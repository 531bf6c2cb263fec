package constrained

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
)

const (
	// restored is the share of the violations at which the hunt for a feasible point hands back.
	restored = 0.1
	// weightGrowth is the factor on the weight of a constraint that a penalty leaves violated.
	weightGrowth = 10
	// weightRounds bounds those runs. After them the objective is lost in the penalty's rounding.
	weightRounds = 14
)

// restore has the general solver lower the violations, and returns the point at which it has
// removed most of them, or nil.
func (r *run) restore(from *point) *point {
	weights := r.changes(from)
	for i, change := range weights {
		weights[i] = 1 / change
	}
	o := newPenalty(r.meter, 0, weights, len(from.X))
	o.enough = func(p *point) bool {
		return p.sloped() && floats.Dot(weights, p.violations) < restored*floats.Dot(weights, from.violations)
	}
	if r.solve(o, from.X); !o.done {
		return nil
	}
	return o.lowest
}

// penalise has the general solver minimise the penalty from the best point, and raises the
// weights of the violated constraints until none is.
func (r *run) penalise() oracle.Outcome {
	for range weightRounds {
		from := r.problem.Start
		if r.best != nil {
			from = r.best.X
		}
		o := newPenalty(r.meter, 1, r.weights, len(from))
		outcome := r.solve(o, from)
		if o.lowest == nil || r.oracle.Stopped() {
			return outcome
		}
		if o.lowest.feasible {
			r.prefer(o.lowest)
			return outcome
		}
		for i := range r.weights {
			if !r.meets(o.lowest, i) {
				r.weights[i] *= weightGrowth
			}
		}
	}
	return oracle.Outcome{Ending: oracle.Stalled}
}

func (r *run) solve(o *penalty, from []float64) oracle.Outcome {
	return solver.Minimise(o, solver.Problem{
		Start: slices.Clone(from), Units: r.sizes.Units(), Region: r.region, Plan: r.problem.Plan,
		HasGrad: true, Tolerance: r.problem.Tolerance, Primal: o.vector,
	})
}
