package search

import (
	"math"
)

// Persist tries what the search itself can do when no step is worth a call, and
// reports whether there was anything.
func (s *Search) Persist() bool {
	if s.polish != nil {
		return false
	}
	// Without a step in between, differences could creep from one best point to the next.
	return s.steps >= s.returned && s.ReturnToBest() || s.walls.reopen() || s.startPolishing()
}

// ReturnToBest makes the best point the centre if it is notably lower, and has not
// been tried. It reports whether it did.
func (s *Search) ReturnToBest() bool {
	best, centre := s.Oracle.Best(), s.Model.Centre()
	if !(best.F < min(s.revisited, centre.F-s.Goal.Notable()-s.Source.Quality().Reach*s.Sizes.Change(centre))) || math.IsInf(best.F, -1) {
		return false
	}
	s.revisited, s.returned = best.F, s.steps+1
	if s.trial.Set(best); !s.Source.Adopt(centre, &s.trial) {
		return false
	}
	s.Jump(&s.trial)
	s.Goal.Renew(s.trial.F)
	return true
}

// Shorten lowers the scale until the next step predicts no more than the decrease.
func (s *Search) Shorten(decrease float64) {
	s.Model.Expect(decrease)
	for range retreats {
		if !s.Model.Project(s.Metric.Aim()) || s.Model.Step().Decrease <= decrease {
			return
		}
		s.Metric.Rescale(retreat)
	}
}
