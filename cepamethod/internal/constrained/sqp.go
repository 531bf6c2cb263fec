package constrained

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search/progress"
	"example.com/cepa/cepamethod/internal/solver"
)

const (
	// margin is a weight in the merit over its multiplier. Any above 1 makes each step a descent.
	margin = 1.5
	// shrinkage is the least factor on the trust radius after a null step, and growth that after a serious step.
	shrinkage, growth = 0.1, 3
	// leastShare is the least part of the violations that a step must remove, if they are what it
	// is mainly for. After shortSteps in a row below that, the restoration phase takes over.
	leastShare, shortSteps = 0.1, 3
	// leastRadius is the trust radius below which the constraints' rounding hides their curvature.
	leastRadius = 1e-9
	// vastRise is the rise, in predicted decreases, at which a cut is too far away to be of use.
	vastRise = 1e6
)

// sqp is Project and Support-Update with a bundle for each function, in a metric that
// learns the Lagrangian's curvature. The merit function f + Σwₖ·violationₖ decides between a
// serious step and a null step.
type sqp struct {
	evaluator *evaluator
	scales    *scaling.Scales
	monitor   *progress.Monitor
	model     *model.Model // of the objective
	cuts      *cuts        // of the constraints
	metric    metric.Metric

	centre   point
	weights  []float64 // of the violations in the merit
	decrease float64   // of the merit so far, each serious step under its own weights
	radius   float64   // the trust radius, relative to the scales
	step     step
	changes  []float64 // Vₖ at the first centre
	short    int       // steps in a row that removed too little of the violations
	matches  int       // steps on which the gradients gave the change of the values closely
}

// step is the last projection.
type step struct {
	linearised  *model.Linearised
	parameters  metric.Parameters
	multipliers []float64
	share       float64 // of the violations that it set out to remove
	stretch     float64 // the factor that then kept it within the trust radius
	decrease    float64 // of the merit, as predicted
	length      float64 // relative to the scales
	scale       float64 // of that and of the objective's own change
}

// newSQP returns a search from the point. Either start or resume must follow.
func newSQP(m *evaluator, scales *scaling.Scales, g *progress.Monitor, d solver.Design, from point) *sqp {
	s := &sqp{evaluator: m, scales: scales, monitor: g, model: d.Model, metric: d.Metric, centre: from, radius: math.Inf(1), step: step{length: 1}, changes: from.changes(scales)}
	s.cuts = newCuts(m.Inequalities, from, d.Planes)
	dense.Carve(m.count(), &s.step.multipliers, &s.weights)
	return s
}

// resume takes the metric of an earlier run.
func (s *sqp) resume(warm model.WarmStart) {
	unit, t := s.model.Inherit(warm, s.cut(s.centre))
	s.metric.Reset(unit)
	s.metric.ScaleT(t)
	s.step.scale = max(s.model.Step().Predicted, s.monitor.SignificantDecrease())
}

// start sets B to a multiple of I, so that the first step has about the relative length.
func (s *sqp) start(length float64) {
	start, u := s.centre, s.scales.Units()
	s.model.Start(s.cut(start), u)
	if start.feasible() {
		s.radius = 2 * length // A longer first step may pass the dip of f, and end on a plateau.
	}
	length *= max(1, s.model.Length(start.X))
	norm := dense.Norm(floats.MulTo(make([]float64, len(u)), start.G, u))
	if norm == 0 {
		norm = max(math.Abs(start.F), 1)
	}
	s.step.scale = length * norm
	s.metric.Reset(s.model.ResetMetric(length, s.step.scale))
}

// project finds a step that meets the constraints' cuts. It reports whether there is one that is
// worth a call.
func (s *sqp) project() bool {
	step := &s.step
	step.parameters = s.metric.Parameters()
	if s.centre.flat() || !s.solveSubproblem() {
		return false
	}
	if excess := s.length() / s.radius; excess > growth {
		// A smaller t shortens only the part of the step that lowers f, and keeps that which restores feasibility.
		step.parameters.T /= excess
		if math.IsInf(s.solveRelaxed(1-step.share), 1) {
			return false
		}
	}
	step.multipliers = s.cuts.setMultipliers(step.linearised.Constraints)
	s.updateWeights()
	s.predict()
	step.scale = max(math.Abs(s.model.Step().Predicted), step.decrease)
	small := step.decrease <= s.monitor.LeastDecrease() || s.radius < leastRadius
	if s.monitor.Stagnant() || s.centre.feasible() && small {
		return false
	}
	longest := s.scales.MaxStep(s.centre.X) / floats.Distance(s.centre.X, s.model.Step().Trial, math.Inf(1))
	if step.stretch = min(s.radius/s.length(), longest, 1); step.stretch < 1 {
		s.model.Stretch(step.stretch)
		s.predict()
	}
	forFeasibility := !s.centre.feasible() && s.model.Step().Predicted < step.decrease/2
	if s.short++; !forFeasibility || step.share*step.stretch >= leastShare {
		s.short = 0
	}
	return s.length() > dense.Eps && step.decrease > 0 && s.short < shortSteps
}

// updateWeights applies Powell's rule, wₖ = max(1.5|μₖ|, (wₖ + 1.5|μₖ|)/2). It is slow to forget a huge
// multiplier, so no wₖ·Vₖ may stay above ten times the largest 1.5|μₖ|·Vₖ or the change of f.
func (s *sqp) updateWeights() {
	changes, most := s.centre.changes(s.scales), s.scales.Change(s.centre.Sample)
	for k, multiplier := range s.step.multipliers {
		most = max(most, margin*math.Abs(multiplier)*changes[k])
	}
	for k, multiplier := range s.step.multipliers {
		need := margin * math.Abs(multiplier)
		s.weights[k] = max(need, min((s.weights[k]+need)/2, unstable*most/changes[k]))
	}
}

func (s *sqp) length() float64 { return s.scales.Distance(s.centre.X, s.model.Step().Trial) }

// predict sets the predicted decrease of the merit: v + Σwₖ·(violationₖ(x) − its model at y).
func (s *sqp) predict() {
	step := s.model.Step()
	s.step.decrease = step.Predicted + s.centre.violation(s.weights) - s.predictViolation(step.Trial)
}

// predictViolation returns the weighted violations that the cuts predict at x.
func (s *sqp) predictViolation(x []float64) float64 { return floats.Dot(s.weights, s.cuts.predict(x)) }
