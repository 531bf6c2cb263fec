package constrained

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/proxlinear"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search/progress"
	"example.com/cepa/cepamethod/internal/solver"
	"example.com/cepa/cepamethod/internal/stopping"
)

const (
	// mostSearches bounds how often the search starts before the penalty takes over.
	mostSearches = 12
	// exactness is a weight in the penalty over the multiplier, or over what balances the subgradients.
	// A penalty is exact above the multiplier, and slow far above it.
	exactness = 2
	// Every slowSteps·(n + 2·slowSteps) steps count as a slow period. SQP seldom needs a tenth of them.
	slowSteps = 10
	// confirmingSteps is how many steps must agree with the gradients to save their check.
	confirmingSteps = 2
	// The relative length of a search's first step. A longer one leaves the start's basin.
	// From a point that the stopping test found, it is local.
	firstStep, retryStep = 0.5, 1e-2
)

// constrainedSearch is the solver.Search of a problem with nonlinear constraints. It is in one of three
// phases, and only one of fit, sqp and penalised is not nil.
type constrainedSearch struct {
	*method
	scales    *scaling.Scales
	monitor   *progress.Monitor
	state     solver.State
	steps     int    // by SQP, so far
	revisited *point // the last lowest point from which a search began
	searches  int    // by SQP, so far

	fit *proxlinear.Search // with a model of the objective's inner map

	sqp    *sqp          // with a model of each function
	design solver.Design // of the latest one

	penalised  solver.Search // of the penalty
	penalty    *penalty
	weights    []float64 // the latest of a penalty
	rounds     int       // how often they have been raised
	unrestored float64   // the violations at which the restoration phase last failed, or 0

	nonconvex bool // a function has proved not to be convex
	inexact   bool // the subgradients do not quite agree with the values
}

// searchFrom begins a search by SQP, whose first step has about the relative
// length. It reports whether it could, which takes subgradients at p and enough memory.
func (r *constrainedSearch) searchFrom(p point, length float64) bool {
	if p.Sample == nil || !p.Finite() || r.searches >= mostSearches || r.problem.Plan.Coordinates() < len(p.X) {
		return false
	}
	design := r.problem.Plan.Design(r.region, r.scales)
	r.startMonitor(p)
	r.searches++
	r.fit, r.sqp, r.penalised, r.state = nil, newSQP(r.evaluator, r.scales, r.monitor, design, p), nil, solver.Searching
	r.design = design
	if r.start == nil {
		if warm, fits := r.problem.From.Metric(design, r.scales, p.G); fits {
			r.sqp.resume(warm)
			return true
		}
	}
	r.sqp.start(length)
	return true
}

// startMonitor readies the monitor for a search from p.
func (r *constrainedSearch) startMonitor(p point) {
	if r.monitor == nil {
		merit := p.Clone()
		newPenalty(r.evaluator, 1, r.weights, len(p.X)).fill(merit, p)
		r.monitor = progress.New(merit, r.scales, r.problem.Tolerance)
	}
	r.monitor.SetModel(len(p.X), false)
}

func (r *constrainedSearch) unbounded() bool {
	centre := r.centre()
	return r.monitor.Unbounded(centre.F, func(multiple float64) bool { return r.region.BoundsRay(r.origin, centre.X, multiple) })
}

// Step implements solver.Search.
func (r *constrainedSearch) Step() solver.State {
	switch {
	case r.state >= solver.Ended:
	case r.fit != nil:
		r.state = r.stepFit()
	case r.sqp != nil:
		r.state = r.stepSQP()
	default:
		r.state = r.stepPenalised()
	}
	return r.state
}

func (r *constrainedSearch) stepSQP() solver.State {
	s := r.sqp
	if s.project() {
		s.supportUpdate()
		if r.unbounded() {
			return r.fallBack() // The points may not be feasible.
		}
		// The merit changes with its weights, so the monitor may miss a slow run.
		if r.steps++; r.monitor.Slow() || r.steps%(slowSteps*(len(s.centre.X)+2*slowSteps)) == 0 {
			r.monitor.ClearSlow()
			return solver.Slow
		}
		return solver.Searching
	}
	// The error of an estimated cut grows with the distance from its point, so it may not end a search.
	if r.Estimated && s.cuts.dropDistant(func(y []float64) bool { return r.scales.Distance(s.centre.X, y) > retryStep }) {
		return solver.Searching
	}
	r.nonconvex = r.Describe().Nonconvex
	switch {
	case !s.centre.feasible():
		return r.goOn(r.restore(s.centre), firstStep)
	case s.matches < confirmingSteps && !r.checkGradients(s.weights, s.metric.Parameters().MostlySmooth):
		return r.fallBack()
	case r.own != r.revisited && r.own.merit(r.penaltyWeights(s.weights)) < s.centre.F-r.monitor.SignificantDecrease():
		r.revisited = r.own
		return r.goOn(*r.own, retryStep)
	case r.Estimated && s.model.Contradicted() && s.model.Step().Cuts > 1 && s.decrease > r.monitor.SignificantDecrease():
		return r.goOn(s.centre, retryStep) // Cuts that contradict each other may hold the centre off a kink.
	}
	return solver.Ended
}

// goOn searches from p by SQP, or else on the penalty.
func (r *constrainedSearch) goOn(p point, length float64) solver.State {
	if p.Sample != nil {
		r.widen(p.X)
	}
	if r.searchFrom(p, length) {
		return solver.Searching
	}
	return r.fallBack()
}

// penaltyWeights sets the weights of the penalty from those of a merit function, and returns them.
func (r *constrainedSearch) penaltyWeights(merit []float64) []float64 {
	for i, balanced := range r.centre().balanced(r.scales, r.monitor.Variation()) {
		r.weights[i] = exactness * max(balanced, merit[i])
	}
	return r.weights
}

// checkGradients compares the subgradients of the penalty with its values. It reports false if
// they are wrong or off by a factor, which the plain search deals with.
func (r *constrainedSearch) checkGradients(merit []float64, smooth bool) bool {
	centre := r.centre()
	source := gradient.NewUser(newPenalty(r.evaluator, 1, r.penaltyWeights(merit), len(centre.X)), r.region, r.scales)
	review := source.Check(centre.Clone(), smooth, 0)
	r.inexact = !source.Quality().Exact
	return review != gradient.Wrong && review != gradient.Rescaled
}

func (r *constrainedSearch) centre() point {
	if r.fit != nil {
		return point{r.fit.Centre().Sample}
	}
	if r.sqp != nil {
		return r.sqp.centre
	}
	return r.penalty.lowest
}

// Best implements solver.Search.
func (r *constrainedSearch) Best() *oracle.Sample {
	if r.own == nil {
		return nil
	}
	return r.own.Sample
}

// Candidate implements solver.Search.
func (r *constrainedSearch) Candidate() stopping.Candidate {
	c := stopping.Candidate{Sample: r.centre().Sample, HasGrad: !r.Estimated, Exact: !r.Describe().Inexact}
	m := r.evaluator
	c.Evaluate = func(p *oracle.Sample) { p.Set(m.evaluate(p.X).Sample) }
	switch s := r.sqp; {
	case r.fit != nil:
		c.Cuts, c.Modelled, c.Room = r.fit, true, 4*len(c.X)+2*r.count()+spareConstraints
		if r.Estimated {
			c.Evaluate = func(p *oracle.Sample) { p.Set(m.Values(p.X).Sample) }
		}
	case s != nil:
		c.Cuts, c.Convex, c.Room = s.model, !s.model.Nonconvex(), s.cuts.room+len(s.cuts.all)
	default:
		inner := r.penalised.Candidate()
		c.Cuts, c.Limited, c.Room = penaltyCuts{inner.Cuts, r.count(), inner.Sample, c.Sample}, inner.Limited, inner.Room
	}
	return c
}

// ContinueFrom implements solver.Search.
func (r *constrainedSearch) ContinueFrom(p *oracle.Sample) {
	r.widen(p.X)
	from := point{p.Clone()}
	if r.fit != nil {
		from = r.evaluate(p.X)
		if r.searches++; r.searches < mostSearches && r.fitFrom(from) {
			r.state = solver.Searching
			return
		}
	}
	if r.searchFrom(from, retryStep) {
		return
	}
	r.penalise(p.X)
}

// widen raises each scale to the move of its variable from the centre to y.
func (r *constrainedSearch) widen(y []float64) {
	for j, x := range r.centre().X {
		if move := math.Abs(y[j] - x); move > r.scales.Of(j, 0) {
			r.scales.Set(j, move)
		}
	}
}

// Retry implements solver.Search.
func (r *constrainedSearch) Retry() bool {
	if r.fit != nil {
		return r.searchFrom(r.centre(), retryStep)
	}
	if r.penalised == nil || !r.penalised.Retry() {
		return false
	}
	r.state = solver.Searching
	return true
}

// Describe implements solver.Search.
func (r *constrainedSearch) Describe() (o oracle.Outcome) {
	if r.penalised != nil {
		o = r.penalised.Describe()
	}
	if s := r.sqp; s != nil {
		o.Nonconvex = s.model.Nonconvex() || slices.Contains(s.cuts.nonconvex, true)
	}
	o.Nonconvex, o.Inexact = o.Nonconvex || r.nonconvex, o.Inexact || r.inexact || r.Estimated
	return o
}

// Snapshot implements solver.Search.
func (r *constrainedSearch) Snapshot() *solver.Snapshot {
	if r.fit != nil {
		return solver.EmptySnapshot(r.problem.Plan.Design(r.region, r.scales)) // Its model is rebuilt at each point.
	}
	if r.sqp == nil {
		return r.penalised.Snapshot().Nearby() // The cuts are those of a penalty.
	}
	return solver.NewSnapshot(r.design, r.scales, r.origin, math.Abs(r.start.F-r.sqp.centre.F))
}

// penaltyCuts are the cuts of a penalty. They lie below the objective at the feasible points. The
// vector of each starts with the factors that so many constraints have in it.
type penaltyCuts struct {
	stopping.Cuts
	constraints int
	// centre is the point that the cuts are about. The candidate is the lowest one, which a null step may have found.
	centre, candidate *oracle.Sample
}

// Planes implements stopping.Cuts.
func (c penaltyCuts) Planes() []oracle.Plane {
	planes, move := c.Cuts.Planes(), floats.SubTo(make([]float64, len(c.centre.X)), c.candidate.X, c.centre.X)
	moved := dense.Norm(move) > 0
	for i, p := range planes {
		// αᵢ gains f(candidate) − f(centre) − gᵢ·move, and a slack −aₖ·move.
		if moved && !p.IsConstraint {
			p.Error += c.candidate.F - c.centre.F
		}
		planes[i].Error = max(0, p.Error-floats.Dot(p.Subgradient, move))
		if len(p.Primal) > 0 {
			if planes[i].Multipliers, planes[i].Primal = p.Primal[:c.constraints], p.Primal[c.constraints:]; len(planes[i].Primal) == 0 {
				planes[i].Primal = nil
			}
		}
	}
	return planes
}

// Samples implements stopping.Cuts. Those of the penalty are not the objective's.
func (penaltyCuts) Samples(float64) iter.Seq[*oracle.Sample] {
	return func(func(*oracle.Sample) bool) {}
}
