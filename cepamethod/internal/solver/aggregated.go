package solver

import "example.com/cepa/cepamethod/internal/kernel/dense"

// flatDecrease is the change of f, in significant decreases, against which the last aggregate's slope is
// weighed: a tenth of what the stopping test allows in limited memory.
const flatDecrease = 100

// aggregated reports whether the steps come from the disaggregated subproblem.
func (s *plainSearch) aggregated() bool {
	p, ok := s.method.problem.Plan.(blockPlan)
	return ok && p.aggregated && s.design.Blocks != nil
}

// beginAggregating starts the search again with such steps if the full space is out of reach, and reports
// whether it did. A larger limited model would cost far more time than it saves passes.
func (s *plainSearch) beginAggregating() bool {
	p, ok := s.method.problem.Plan.(blockPlan)
	fullFits := p.dim == p.n || p.n <= fullLimitWithRows && memory(p.n, p.n) <= p.bytes
	if !ok || p.set.Closed() || p.aggregated || fullFits {
		return false
	}
	p.aggregated = true
	s.method.problem.Plan = p
	s.startAt(s.Model.Centre().Clone())
	return true
}

// unsolvedAndNegligible reports whether the step's subproblem was left unsolved, and promises no significant
// decrease. From then on each step would take the most time for the least gain.
func (s *plainSearch) unsolvedAndNegligible() bool {
	return s.aggregated() && s.design.Blocks.Unsolved() && s.Model.Step().Predicted < s.Progress.SignificantDecrease()
}

// flattenAggregate leaves the model with an aggregate for the stopping test and the primal solution. The
// subproblem minimises ε + ½‖ĝ‖²ₕ, and the h of the last, short steps gives ĝ too little weight. So it
// is solved once more, at no call, with hⱼ ≥ sⱼ²/(flatDecrease·significant decrease) for the scales s.
func (s *plainSearch) flattenAggregate() {
	if !s.aggregated() {
		return
	}
	x, decrease := s.Model.Centre().X, flatDecrease*s.Progress.SignificantDecrease()
	h, factor := make([]float64, len(x)), 1.0
	s.Model.Diagonal(h)
	for j := range x {
		scale := s.Scales.Of(j, x[j])
		factor = max(factor, scale/h[j]*scale/decrease)
	}
	if !dense.Finite(factor) {
		return
	}
	predicted, parameters := s.Model.Step().Predicted, s.Metric.Parameters()
	parameters.T *= factor
	s.Model.SetPredicted(decrease)
	s.Model.Project(parameters)
	s.Model.SetPredicted(predicted)
}
