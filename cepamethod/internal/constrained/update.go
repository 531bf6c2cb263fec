package constrained

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
)

// supportUpdate evaluates the trial point, takes it into the models and the metric, and
// moves the centre there if the merit has gained enough.
func (s *sqp) supportUpdate() {
	length, level, decrease := s.length(), s.centre.merit(s.weights), s.step.decrease
	p := s.sample()
	first := p
	s.step.length = length
	enough := level - metric.SeriousRatio*decrease
	if p.Finite() && p.merit(s.weights) > enough && p.F+s.cuts.curvature(p).atTrial+s.predictViolation(p.X) <= enough {
		p = s.correct(p) // The Lagrangian has fallen enough.
	}
	switch rise := p.merit(s.weights) - level; {
	case !p.Finite() || rise > max(vastRise*decrease, p.ErrorBound()) && s.radius*shrinkage > length:
		s.radius = shrinkage * length
	case s.update(p, rise):
		s.radius = max(s.radius, growth*length)
	case first.violation(s.weights)-s.predictViolation(first.X) > decrease/2:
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
	linearised, first, scales := s.step.linearised, s.model.Save(), s.scales
	for k, err := range s.cuts.errorsAt(p) {
		linearised.Constraints[k].Slack -= err / s.step.stretch
	}
	if linearised.Project(s.step.parameters, s.step.scale) {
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
	if s.gradientsMatch(p) {
		s.matches++
	}
	s.model.AddConstraintCurvature(&l, constraints.fromCentre, constraints.fromCuts)
	l.Derivative += l.Predicted - s.step.decrease + constraints.atTrial + constraints.atCentre
	l.ErrorAtTrial, l.ErrorAtCentre, l.Locality = l.ErrorAtTrial+constraints.atTrial, l.ErrorAtCentre+constraints.atCentre, l.Locality+math.Abs(constraints.atCentre)
	l.Rise, l.Predicted = rise, s.step.decrease
	// A step that only the centre's cuts shaped is that of smooth SQP, and gets its BFGS update. The
	// metric's own test of smoothness fails on a Lagrangian whose multipliers are still changing.
	s.metric.AssumeSmooth(l.Cuts == 1 && !s.cuts.olderActive() && dense.Norm(s.step.multipliers) > 0)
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

// gradientsMatch reports whether the gradients at the centre and at p give the change of a sum of f and
// the active constraints by the trapezoid rule, to five digits. Wrong gradients seldom do.
func (s *sqp) gradientsMatch(p point) bool {
	const digits = 1e-5
	var mismatch, change, rounding float64
	add := func(weight float64, from, to *oracle.Sample) {
		atTrial, _ := from.LinearisationError(to.X, to.F)
		atCentre, _ := to.LinearisationError(from.X, from.F)
		mismatch += weight * min(math.Abs(atTrial-atCentre), math.Abs(atTrial), math.Abs(atCentre))
		change, rounding = change+weight*math.Abs(to.F-from.F), rounding+weight*(from.ErrorBound()+to.ErrorBound())
	}
	add(1, s.centre.Sample, p.Sample)
	for k, weight := range s.weights {
		if weight > 0 {
			add(weight, s.centre.constraint(k), p.constraint(k))
		}
	}
	return max(mismatch, rounding) < digits*change
}
