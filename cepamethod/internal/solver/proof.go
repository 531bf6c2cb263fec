package solver

import (
	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// proof keeps the best lower bound on the objective that the model has given.
type proof struct {
	minorant, candidate *oracle.Minorant
	stale               bool // the minorant is of a nonconvex objective, and from elsewhere
}

// flattest projects in the round metric, to find the mean of the cuts that allows
// the least decrease within the radius. It returns that plane's error at the
// centre, and leaves its slope in coords. It spoils the metric and the step.
func (s *solver) flattest(radius float64) float64 {
	s.model.ForgetPieces()
	// Errors are measured in slopes, to keep the projection clear of overflow.
	unit := 1.0
	for slope := range s.model.Slopes {
		if norm := dense.Norm(slope); norm > 0 {
			unit = norm
			break
		}
	}
	s.setRoundMetric(1 / unit)
	s.expect(0)
	s.model.Project(&s.step, s.tolerance()+leastDepth*radius*unit, radius*unit, 1)
	err, _ := s.model.Aggregate(s.coords, nil)
	return err
}

// leastDepth keeps the level that flattest projects from clear of the cuts' rounding.
const leastDepth = 1e3 * dense.Eps

// certify keeps the model's best plane below the objective. It spoils the metric.
func (s *solver) certify() {
	s.flattest(s.extent)
	s.keepPlane()
}

// keepPlane takes the aggregate of the last projection, which has no virtual cut,
// if it bounds the best point's distance from the minimum better than those before.
func (s *solver) keepPlane() {
	if s.againstWall() {
		return // An estimated wall proves nothing.
	}
	if s.candidate == nil {
		s.candidate = &oracle.Minorant{Sample: oracle.NewSample(len(s.work))}
	}
	m, best := s.candidate, s.host.Best()
	var err float64
	err, m.Primal = s.model.Aggregate(s.coords, m.Primal)
	s.space.Slope(m.G, s.coords)
	copy(m.X, s.centre.X)
	m.F = s.centre.F - err
	radius := max(1, dense.Norm(best.X))
	if s.minorant == nil || s.stale || m.Weakness(best, radius) < s.minorant.Weakness(best, radius) {
		s.minorant, s.candidate, s.stale = m, s.minorant, false
	}
}

func (s *solver) outcome(ending oracle.Ending) oracle.Outcome {
	if s.host.Stopped() {
		ending = oracle.Interrupted
	}
	if s.started {
		s.model.DropRays(func(ray bundle.Ray) bool { return ray.Face == bundle.Wall })
		s.certify()
	}
	return oracle.Outcome{Ending: ending, Nonconvex: s.model.Nonconvex(), Minorant: s.minorant}
}
