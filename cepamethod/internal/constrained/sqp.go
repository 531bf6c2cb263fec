package constrained

import (
	"math"
	"slices"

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
	// leastShare is the least part of the violations that a step may set out to remove.
	leastShare = 1e-3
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
}

// step is the last projection.
type step struct {
	multipliers []float64
	share       float64 // of the violations that it set out to remove
	stretch     float64 // the factor that then kept it within the trust radius
	decrease    float64 // of the merit, as predicted
	scale       float64 // of that and of the objective's own change
}

// newSQP returns a search from the point. Either start or resume must follow.
func newSQP(m *evaluator, scales *scaling.Scales, g *progress.Monitor, d solver.Design, from point) *sqp {
	s := &sqp{evaluator: m, scales: scales, monitor: g, model: d.Model, metric: d.Metric, centre: from, radius: math.Inf(1)}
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
	length *= max(1, s.model.Length(start.X))
	norm := dense.Norm(floats.MulTo(make([]float64, len(u)), start.G, u))
	if norm == 0 {
		norm = max(math.Abs(start.F), 1)
	}
	s.step.scale = length * norm
	s.metric.Reset(s.model.ResetMetric(length, s.step.scale))
}

// project finds a step that meets the constraints' cuts, or removes as large a share of
// their violations as it can. It reports whether there is one that is worth a call.
func (s *sqp) project() bool {
	step := &s.step
	for step.share = 1; ; step.share /= growth {
		if step.share < leastShare {
			return false
		}
		if linearised := s.cuts.linearisations(step.share); s.model.ProjectConstrained(s.metric.Parameters(), linearised, step.scale) {
			step.multipliers = s.cuts.setMultipliers(linearised)
			break
		}
	}
	for i, multiplier := range step.multipliers { // Powell's rule: w = max(1.5|μ|, (w + 1.5|μ|)/2)
		need := margin * math.Abs(multiplier)
		s.weights[i] = max(need, (s.weights[i]+need)/2)
	}
	s.predict()
	step.scale = max(math.Abs(s.model.Step().Predicted), step.decrease)
	small := step.decrease <= s.monitor.LeastDecrease()
	towardZero := s.metric.Parameters().Smooth && s.monitor.ApproachingZero(step.decrease)
	if s.monitor.Stagnant() || s.centre.feasible() && small && !towardZero {
		return false
	}
	longest := s.scales.MaxStep(s.centre.X) / floats.Distance(s.centre.X, s.model.Step().Trial, math.Inf(1))
	if step.stretch = min(s.radius/s.length(), longest, 1); step.stretch < 1 {
		s.model.Stretch(step.stretch)
		s.predict()
	}
	return s.length() > dense.Eps && step.decrease > 0
}

func (s *sqp) length() float64 { return s.scales.Distance(s.centre.X, s.model.Step().Trial) }

// predict sets the predicted decrease of the merit: v + Σwₖ·(violationₖ(x) − its model at y).
func (s *sqp) predict() {
	step := s.model.Step()
	s.step.decrease = step.Predicted + s.centre.violation(s.weights) - s.predictViolation(step.Trial)
}

// predictViolation returns the weighted violations that the cuts predict at x.
func (s *sqp) predictViolation(x []float64) float64 { return floats.Dot(s.weights, s.cuts.predict(x)) }

// supportUpdate evaluates the trial point, takes it into the models and the metric, and
// moves the centre there if the merit has gained enough.
func (s *sqp) supportUpdate() {
	length, level, decrease := s.length(), s.centre.merit(s.weights), s.step.decrease
	p := s.sample()
	if enough := level - metric.SeriousRatio*decrease; p.Finite() && p.merit(s.weights) > enough && p.F+s.cuts.curvature(p).atTrial+s.predictViolation(p.X) <= enough {
		p = s.correct(p)
	}
	switch rise := p.merit(s.weights) - level; {
	case !p.Finite() || rise > max(vastRise*decrease, p.ErrorBound()) && s.radius*shrinkage > length:
		s.radius = shrinkage * length
	case s.update(p, rise):
		s.radius = max(s.radius, growth*length)
	case p.violation(s.weights)-s.predictViolation(p.X) > decrease/2:
		// Only a shorter step avoids the violations that the cuts still do not predict.
		s.radius = length * dense.Clamp(decrease/2/(rise+decrease), shrinkage, 0.5)
	}
	s.monitor.Stepped(s.model.Step().Cuts + s.cuts.older())
	s.evaluator.iterate()
}

func (s *sqp) sample() point {
	x := slices.Clone(s.model.Step().Trial)
	if !dense.Finite(x...) || !s.evaluator.region.Project(x) {
		copy(x, s.centre.X)
	}
	return s.evaluator.evaluate(x)
}

// correct answers a step that only the constraints' curvature has spoiled with one that
// allows for it: the second-order correction. It returns the better of the two ends.
func (s *sqp) correct(p point) point {
	linearised, first, scales := s.cuts.linearisations(s.step.share), s.model.Save(), s.scales
	for k, err := range s.cuts.errorsAt(p) {
		linearised[k].Slack -= err / s.step.stretch
	}
	if s.model.ProjectConstrained(s.metric.Parameters(), linearised, s.step.scale) {
		if s.model.Stretch(s.step.stretch); scales.Distance(p.X, s.model.Step().Trial) < scales.Distance(s.centre.X, p.X)/2 {
			if q := s.sample(); q.Finite() && q.merit(s.weights) < p.merit(s.weights) {
				return q
			}
		}
	}
	s.model.Restore(first)
	return p
}

// update takes in a point whose merit is higher by rise, and reports whether it is the new centre.
func (s *sqp) update(p point, rise float64) bool {
	constraints, l := s.cuts.curvature(p), s.model.Add(s.cut(p))
	own := l.Rise
	s.model.AddConstraintCurvature(&l, constraints.change)
	l.Derivative += l.Predicted - s.step.decrease + constraints.atTrial + constraints.atCentre
	l.ErrorAtTrial, l.ErrorAtCentre, l.Locality = l.ErrorAtTrial+constraints.atTrial, l.ErrorAtCentre+constraints.atCentre, l.Locality+math.Abs(constraints.atCentre)
	l.Rise, l.Predicted = rise, s.step.decrease
	if s.metric.Update(&l); !l.Serious() {
		s.cuts.add(p)
		return false
	}
	s.model.SeriousStep(p.Sample, own)
	s.cuts.move(p)
	s.centre, s.decrease = p, s.decrease-rise
	merit := *p.Sample
	merit.F = p.merit(s.weights)
	s.monitor.SetCentre(&merit)
	s.monitor.AddDecrease(s.decrease)
	s.scales.Update(p.Sample, s.monitor.Variation())
	return true
}

// cut returns the objective's.
func (s *sqp) cut(p point) model.Cut {
	return model.Cut{Sample: p.Sample, Primal: p.Vector, Noise: p.ErrorBound(), Cancellation: s.scales.CancellationError(p.Sample)}
}
