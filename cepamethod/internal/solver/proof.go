package solver

import (
	"math"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/knob"
	"example.com/cepa/cepamethod/internal/oracle"
)

var nocert = knob.K("nocert", 0)

// proof keeps the best lower bound on the objective that the model has given.
type proof struct {
	minorant, candidate *oracle.Minorant
	scratch             bundle.Projection
}

// certify takes a plane below the objective from the model, and keeps it if it
// is the best so far. Larger scales than the step's trade error for a flatter plane.
func (s *solver) certify() {
	s.model.ForgetPieces()
	if s.scratch.Step == nil {
		s.scratch = bundle.NewProjection(s.space.Dim())
	}
	best := s.host.Best()
	depth := max(s.step.Decrease, s.tolerance(), math.SmallestNonzeroFloat64/dense.Eps)
	for _, boost := range [...]float64{1e4, 1e2, 1} {
		// The weights give a plane whether or not they give a step.
		s.model.Project(&s.scratch, depth, boost*math.Sqrt(s.t)*math.Sqrt(depth), 1)
		if s.candidate == nil {
			s.candidate = &oracle.Minorant{Sample: oracle.NewSample(len(s.work))}
		}
		m := s.candidate
		var err float64
		err, m.Primal = s.model.Aggregate(s.coords, m.Primal)
		s.space.Slope(m.G, s.coords)
		copy(m.X, s.centre.X)
		m.F = s.centre.F - err
		radius := max(1, dense.Norm(best.X))
		if s.minorant == nil || m.Weakness(best, radius) < s.minorant.Weakness(best, radius) {
			s.minorant, s.candidate = m, s.minorant
		}
	}
}

func (s *solver) outcome(ending oracle.Ending) oracle.Outcome {
	if s.host.Stopped() {
		ending = oracle.Interrupted
	}
	if s.started && !s.polishing && *nocert == 0 {
		s.certify()
	}
	return oracle.Outcome{Ending: ending, Nonconvex: s.model.Nonconvex(), Walled: s.walled, Minorant: s.minorant}
}
