package search

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// worthLengthening is the predicted decrease, in tolerances, that the errors of differences seldom fake.
const worthLengthening = 1e3

// resetStep is the relative length of the first step after a reset: beyond the cuts that stopped
// the search, but still local.
const resetStep = 1e-3

// Persist tries what the search itself can do when no step is worth a call, and
// reports whether there was anything.
func (s *Search) Persist() bool {
	if s.polish != nil {
		return false
	}
	// Without a step in between, differences could creep from one best point to the next.
	return s.steps >= s.returned && s.ReturnToBest() || s.walls.reopen() || s.startPolishing() || !s.Source.Quality().Cheap && (s.Lengthen() || s.refresh())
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

// Lengthen raises t until the cuts predict a decrease that is worth some calls, and reports whether
// a step of moderate length does. On the floor of a steep valley t has shrunk with the steps across
// it. It is tried once for each notable gain.
func (s *Search) Lengthen() bool {
	centre := s.Model.Centre()
	if !(centre.F < s.lengthened-s.Goal.Notable()) {
		return false
	}
	s.lengthened = centre.F
	s.stopPolishing()
	for range retreats {
		s.Metric.Rescale(1 / retreat)
		if !s.Model.Project(s.Metric.Aim()) || s.Sizes.Distance(centre.X, s.Model.Step().Trial) > firstShare {
			break
		}
		if s.Model.Step().Decrease > worthLengthening*s.Goal.Tolerance() {
			s.Goal.Renew(centre.F)
			return true
		}
	}
	s.Model.Expect(0)
	return false
}

// refresh drops the old cuts at a kink, and reports whether it did. The error of a difference grows
// with the distance from its point, and then holds the centre off the kink. It is done once for each
// notable gain.
func (s *Search) refresh() bool {
	centre := s.Model.Centre()
	if s.Metric.Aim().Even || !(centre.F < s.refreshed-s.Goal.Notable()) {
		return false
	}
	s.refreshed = centre.F
	s.Forget()
	s.Shorten(worthLengthening * s.Goal.Tolerance())
	return true
}

// ResetMetric keeps the cuts and makes the metric round, and reports whether it did. It is done
// once for each notable gain.
func (s *Search) ResetMetric() bool {
	centre := s.Model.Centre().Clone()
	if !(centre.F < s.reset-s.Goal.Notable()) {
		return false
	}
	s.reset = centre.F
	step := s.Sizes.Units()
	floats.Scale(resetStep, step)
	s.Restart(centre, step, worthLengthening*s.Goal.Tolerance())
	s.Goal.Renew(centre.F)
	return true
}
