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
	// retreat is the most by which one miss shortens the steps, and advance by which one move lengthens them.
	retreat, advance = 0.1, 3
	// leastShare is the least part of the violations that a step may set out to remove.
	leastShare = 1e-3
	// hopeless is the rise, in predicted decreases, at which a point teaches nothing of use.
	hopeless = 1e6
)

// sqp is Project and Support-Update with a model of each function, in a metric that
// learns the Lagrangian's curvature. A merit, the objective plus the weighted violations,
// decides whether the centre moves.
type sqp struct {
	meter  *evaluator
	sizes  *scaling.Scales
	goal   *progress.Monitor
	model  *model.Model // of the objective
	cuts   *cuts        // of the constraints
	metric metric.Metric

	centre  point
	weights []float64 // of the violations in the merit
	fall    float64   // of the merit so far, each move under its own weights
	reach   float64   // the longest step, relative to the sizes
	step    step
}

// step is the last projection.
type step struct {
	multipliers []float64
	share       float64 // of the violations that it set out to remove
	stretch     float64 // the factor that then kept it within reach
	decrease    float64 // of the merit, as predicted
	scale       float64 // of that and of the objective's own change
}

// newSQP returns a search whose first step has about the relative length.
func newSQP(m *evaluator, sizes *scaling.Scales, g *progress.Monitor, d solver.Design, start point, length float64) *sqp {
	s := &sqp{meter: m, sizes: sizes, goal: g, model: d.Model, metric: d.Metric, centre: start, reach: math.Inf(1)}
	s.cuts = newCuts(m.Inequalities, start, d.Planes)
	dense.Carve(m.count(), &s.step.multipliers, &s.weights)
	u := sizes.Units()
	s.model.Start(s.cut(start), u)
	length *= max(1, s.model.Length(start.X))
	norm := dense.Norm(floats.MulTo(make([]float64, len(u)), start.G, u))
	if norm == 0 {
		norm = max(math.Abs(start.F), 1)
	}
	s.step.scale = length * norm
	s.metric.Reset(s.model.ResetMetric(length, s.step.scale))
	return s
}

// project finds a step that meets the constraints' cuts, or removes as large a share of
// their violations as it can. It reports whether there is one that is worth a call.
func (s *sqp) project() bool {
	step := &s.step
	for step.share = 1; ; step.share /= advance {
		if step.share < leastShare {
			return false
		}
		if demands := s.cuts.linearisations(step.share); s.model.ProjectConstrained(s.metric.Parameters(), demands, step.scale) {
			step.multipliers = s.cuts.setMultipliers(demands)
			break
		}
	}
	for i, multiplier := range step.multipliers { // Powell's rule
		need := margin * math.Abs(multiplier)
		s.weights[i] = max(need, (s.weights[i]+need)/2)
	}
	s.predict()
	step.scale = max(math.Abs(s.model.Step().Predicted), step.decrease)
	if s.goal.Stagnant() || s.centre.feasible() && step.decrease <= s.goal.LeastDecrease() && !(s.metric.Parameters().Smooth && s.goal.ApproachingZero(step.decrease)) {
		return false
	}
	leash := s.sizes.MaxStep(s.centre.X) / floats.Distance(s.centre.X, s.model.Step().Trial, math.Inf(1))
	if step.stretch = min(s.reach/s.length(), leash, 1); step.stretch < 1 {
		s.model.Stretch(step.stretch)
		s.predict()
	}
	return s.length() > dense.Eps && step.decrease > 0
}

func (s *sqp) length() float64 { return s.sizes.Distance(s.centre.X, s.model.Step().Trial) }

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
	if enough := level - metric.SeriousRatio*decrease; p.Finite() && p.merit(s.weights) > enough && p.F+s.cuts.curve(p).ahead+s.predictViolation(p.X) <= enough {
		p = s.correct(p)
	}
	switch rise := p.merit(s.weights) - level; {
	case !p.Finite() || rise > max(hopeless*decrease, p.ErrorBound()) && s.reach*retreat > length:
		s.reach = retreat * length
	case s.learn(p, rise):
		s.reach = max(s.reach, advance*length)
	case p.violation(s.weights)-s.predictViolation(p.X) > decrease/2:
		// What the cuts still miss of the violations, only a shorter step avoids.
		s.reach = length * dense.Clamp(decrease/2/(rise+decrease), retreat, 0.5)
	}
	s.goal.Stepped(s.model.Step().Cuts + s.cuts.older())
	s.meter.iterate()
}

func (s *sqp) sample() point {
	x := slices.Clone(s.model.Step().Trial)
	if !dense.Finite(x...) || !s.meter.region.Project(x) {
		copy(x, s.centre.X)
	}
	return s.meter.evaluate(x)
}

// correct answers a step that only the constraints' curvature has spoiled with one that
// allows for it: the second-order correction. It returns the better of the two ends.
func (s *sqp) correct(p point) point {
	demands, first, sizes := s.cuts.linearisations(s.step.share), s.model.Save(), s.sizes
	for k, miss := range s.cuts.errorsAt(p) {
		demands[k].Slack -= miss / s.step.stretch
	}
	if s.model.ProjectConstrained(s.metric.Parameters(), demands, s.step.scale) {
		if s.model.Stretch(s.step.stretch); sizes.Distance(p.X, s.model.Step().Trial) < sizes.Distance(s.centre.X, p.X)/2 {
			if q := s.sample(); q.Finite() && q.merit(s.weights) < p.merit(s.weights) {
				return q
			}
		}
	}
	s.model.Restore(first)
	return p
}

// learn takes in a point whose merit is higher by rise, and reports whether it is the new centre.
func (s *sqp) learn(p point, rise float64) bool {
	bend, l := s.cuts.curve(p), s.model.Add(s.cut(p))
	own := l.Rise
	s.model.AddConstraintCurvature(&l, bend.change)
	l.Derivative += l.Predicted - s.step.decrease + bend.ahead + bend.behind
	l.ErrorAtTrial, l.ErrorAtCentre, l.Locality = l.ErrorAtTrial+bend.ahead, l.ErrorAtCentre+bend.behind, l.Locality+math.Abs(bend.behind)
	l.Rise, l.Predicted = rise, s.step.decrease
	if s.metric.Update(&l); !l.Serious() {
		s.cuts.add(p)
		return false
	}
	s.model.SeriousStep(p.Sample, own)
	s.cuts.move(p)
	s.centre, s.fall = p, s.fall-rise
	merit := *p.Sample
	merit.F = p.merit(s.weights)
	s.goal.SetCentre(&merit)
	s.goal.AddDecrease(s.fall)
	s.sizes.Update(p.Sample, s.goal.Variation())
	return true
}

// cut returns the objective's.
func (s *sqp) cut(p point) model.Cut {
	return model.Cut{Sample: p.Sample, Primal: p.Vector, Noise: p.ErrorBound(), Cancellation: s.sizes.CancellationError(p.Sample)}
}
