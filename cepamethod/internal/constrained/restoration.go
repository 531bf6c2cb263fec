package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/kernel/sparse"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/solver"
)

const (
	// The restoration phase gives up after callsPerVariable·(n + callsPerVariable) calls that have not
	// removed a tenth of the violations. A vertex takes a few calls for each variable.
	callsPerVariable = 10
	// restored is the share of the violations at which the restoration phase may end.
	restored = 0.1
	// firstDamping is the first ν over the squared violations. Yamashita and Fukushima show that
	// the steps then converge quadratically, even under dependent normals.
	firstDamping = 1e-2
	// dampingFactor is that on ν after a step that gains too little, or nearly as predicted.
	dampingFactor = 4
	// mostIdleSteps is how many steps may pass without halving the squared violations.
	mostIdleSteps = 30
	// spareConstraints is how many constraints a step takes in besides two for each variable.
	spareConstraints = 40
)

// restoration lowers φ = Σ(violationₖ/Vₖ)² by the Levenberg-Marquardt method, within the
// bounds and linear constraints. It needs no constraint qualification.
type restoration struct {
	*evaluator
	scales  *scaling.Scales
	changes []float64 // Vₖ, at the first point
	centre  point
}

// levenbergMarquardt goes from the point until most of the violations are gone and the linearised
// constraints can be met. It returns the last point, and reports whether it got that far.
func levenbergMarquardt(e *evaluator, scales *scaling.Scales, from point) (point, bool) {
	r := restoration{e, scales, from.changes(scales), from}
	first := r.squares(from.values())
	damping, mark, radius := firstDamping, first, math.Inf(1)
	for waited := 0; waited < mostIdleSteps && !e.oracle.Stopped(); waited++ {
		level := r.squares(r.centre.values())
		problem := r.linearise()
		y, ok := r.step(problem, damping*level)
		for tries := 0; ok && tries < mostIdleSteps && r.excess(y, radius) > 1; tries++ {
			damping *= dense.Clamp(r.excess(y, radius), 2, dampingFactor*dampingFactor)
			y, ok = r.step(problem, damping*level)
		}
		if !ok {
			break
		}
		left := r.squares(r.predict(y))
		if !(level-left > math.Sqrt(dense.Eps)*level) {
			break // φ is stationary.
		}
		p, length := e.evaluate(y), scales.Distance(r.centre.X, y)
		e.iterate()
		reached := r.squares(p.values())
		ratio := (level - reached) / (level - left)
		switch {
		case !p.Finite() || !(ratio > 0):
			radius = length / dampingFactor
			continue
		case p.feasible() || !p.flat() && reached < restored*restored*first && reached < restored*level:
			return p, true
		case ratio < 0.25:
			radius = length / 2
		case ratio > 0.75:
			radius, damping = max(radius, growth*length), damping/(dampingFactor*dampingFactor)
		}
		if r.centre = p; reached < mark/2 {
			mark, waited = reached, 0
		}
	}
	return r.centre, false
}

// excess returns the length of the step to y over the most that the trust radius and the maximum step allow.
func (r *restoration) excess(y []float64, radius float64) float64 {
	x := r.centre.X
	return max(r.scales.Distance(x, y)/radius, floats.Distance(x, y, math.Inf(1))/r.scales.MaxStep(x))
}

// squares returns φ for the values of the constraints.
func (r *restoration) squares(values []float64) (sum float64) {
	for k, c := range values {
		if c /= r.changes[k]; k >= r.Inequalities || !(c < 0) {
			sum += c * c
		}
	}
	return sum
}

// predict returns the values cₖ + aₖ·(y − x).
func (r *restoration) predict(y []float64) []float64 {
	values := slices.Clone(r.centre.values())
	d := floats.SubTo(make([]float64, len(y)), y, r.centre.X)
	for k := range values {
		values[k] += floats.Dot(r.centre.gradient(k), d)
	}
	return values
}

// leastSquares is the polyhedron of the (d, e) with cₖ + aₖ·d ≤ eₖ, or = eₖ, and x + d in the region.
type leastSquares struct {
	polyhedron *region.Region
	chosen     []int // the constraint k of each element of e
}

// linearise returns that polyhedron at the centre.
func (r *restoration) linearise() leastSquares {
	x, chosen := r.centre.X, r.mostViolated()
	n, size := len(x), len(x)+len(chosen)
	lower, upper := slices.Repeat([]float64{math.Inf(-1)}, size), slices.Repeat([]float64{math.Inf(1)}, size)
	for j, v := range x {
		low, high := r.region.Bounds(j)
		lower[j], upper[j] = low-v, high-v
	}
	polyhedron, row := region.New(size, lower, upper), make([]float64, size)
	for face := 2 * n; face < r.region.Faces(); face++ {
		r.region.Normal(row[:n], face)
		polyhedron.AddRow(row, r.region.Slack(face, x))
	}
	for i, k := range chosen {
		copy(row, r.centre.gradient(k))
		row[n+i] = -1
		a := sparse.Compress(row)
		row[n+i] = 0
		if polyhedron.AddSparseRow(a, -r.centre.values()[k]); k >= r.Inequalities {
			polyhedron.AddSparseRow(a.Map(func(_ int, v float64) float64 { return -v }), r.centre.values()[k])
		}
	}
	return leastSquares{polyhedron, chosen}
}

// units returns (s, √ν·V), the units of (d, e).
func (r *restoration) units(chosen []int, nu float64) []float64 {
	units := make([]float64, 0, len(r.centre.X)+len(chosen))
	for j, v := range r.centre.X {
		units = append(units, r.scales.Of(j, v))
	}
	for _, k := range chosen {
		units = append(units, math.Sqrt(nu)*r.changes[k])
	}
	return units
}

// step returns x + d for the (d, e) in the polyhedron that minimises Σ(eₖ/Vₖ)² + ν‖d/s‖², which is
// a projection of 0. It reports whether it found one.
func (r *restoration) step(p leastSquares, nu float64) (y []float64, ok bool) {
	x, units := r.centre.X, r.units(p.chosen, nu)
	p.polyhedron.SetFeasibilityUnits(units)
	d := make([]float64, len(units))
	p.polyhedron.Project(d) // An inexact step will do, if it predicts a decrease.
	y = floats.AddTo(make([]float64, len(x)), x, d[:len(x)])
	return y, dense.Finite(y...) && r.region.Project(y)
}

// mostViolated returns as many constraints as a step has room for, by falling cₖ/Vₖ.
func (r *restoration) mostViolated() []int {
	slacks, order := make([]float64, r.count()), make([]int, r.count())
	for k, c := range r.centre.values() {
		if slacks[k] = -c / r.changes[k]; k >= r.Inequalities {
			slacks[k] = -math.Abs(slacks[k])
		}
	}
	floats.ArgsortStable(slacks, order)
	return order[:min(len(order), 2*len(r.centre.X)+spareConstraints)]
}

// restore has the solver lower the violations, and returns the point at which it has
// removed most of them. That has no Sample if there is none.
func (r *constrainedSearch) restore(from point) point {
	from, done := levenbergMarquardt(r.evaluator, r.scales, from)
	if done {
		return from
	}
	weights := from.changes(r.scales)
	for i, change := range weights {
		weights[i] = 1 / change
	}
	o := newPenalty(r.evaluator, 0, weights, len(from.X))
	// At a kink of a constraint those steps stall, but a bundle method need not.
	mark, waited, goal := from.violation(weights), 0, restored*from.violation(weights)
	o.enough = func(p point) bool {
		if waited++; p.violation(weights) < (1-restored)*mark {
			mark, waited = p.violation(weights), 0
		}
		return p.Finite() && p.violation(weights) < goal || waited > callsPerVariable*(len(p.X)+callsPerVariable)
	}
	if solver.Minimise(o, r.plainProblem(o, from.X)); o.done && o.lowest.violation(weights) < goal {
		return o.lowest
	}
	if r.best != nil {
		r.unrestored = r.distance(*r.best)
	}
	return point{}
}
