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

// Continue tries what the search itself can do when no step is worth a call, and
// reports whether there was anything.
func (s *Search) Continue() bool {
	if s.polish != nil {
		return false
	}
	// Without a step in between, differences could creep from one best point to the next.
	return s.steps >= s.returned && s.ReturnToBest() || s.hidden.dropFalse() || s.startPolishing() || !s.Source.Quality().FromUser && (s.Lengthen() || s.refresh())
}

// ReturnToBest makes the best point the centre if it is notably lower, and has not
// been tried. It reports whether it did.
func (s *Search) ReturnToBest() bool {
	best, centre := s.Oracle.Best(), s.Model.Centre()
	if !(best.F < min(s.revisited, centre.F-s.Progress.SignificantDecrease()-s.Source.Quality().Offset*s.Scales.Change(centre))) || math.IsInf(best.F, -1) {
		return false
	}
	s.revisited, s.returned = best.F, s.steps+1
	if s.trial.Set(best); !s.Source.GradientAtBest(centre, &s.trial) {
		return false
	}
	s.SetCentre(&s.trial)
	s.Progress.Reset(s.trial.F)
	return true
}

// Shorten lowers the scale until the next step predicts no more than the decrease.
func (s *Search) Shorten(decrease float64) {
	s.Model.SetPredicted(decrease)
	for range mostBacktracks {
		if !s.Model.Project(s.Metric.Parameters()) || s.Model.Step().Predicted <= decrease {
			return
		}
		s.Metric.ScaleT(backtrack)
	}
}

// Lengthen raises t until the cuts predict a decrease that is worth some calls, and reports whether
// a step of moderate length does. On the floor of a steep valley t has shrunk with the steps across
// it. It is tried once for each notable gain.
func (s *Search) Lengthen() bool {
	centre := s.Model.Centre()
	if !(centre.F < s.lengthened-s.Progress.SignificantDecrease()) {
		return false
	}
	s.lengthened = centre.F
	s.stopPolishing()
	for range mostBacktracks {
		s.Metric.ScaleT(1 / backtrack)
		if !s.Model.Project(s.Metric.Parameters()) || s.Scales.Distance(centre.X, s.Model.Step().Trial) > firstShare {
			break
		}
		if s.Model.Step().Predicted > worthLengthening*s.Progress.LeastDecrease() {
			s.Progress.Reset(centre.F)
			return true
		}
	}
	s.Model.SetPredicted(0)
	return false
}

// refresh drops the old cuts at a kink, and reports whether it did. The error of a difference grows
// with the distance from its point, and then holds the centre off the kink. It is done once for each
// notable gain.
func (s *Search) refresh() bool {
	centre := s.Model.Centre()
	if s.Metric.Parameters().MostlySmooth || !(centre.F < s.refreshed-s.Progress.SignificantDecrease()) {
		return false
	}
	s.refreshed = centre.F
	s.DropCuts()
	s.Shorten(worthLengthening * s.Progress.LeastDecrease())
	return true
}

// ResetMetric keeps the cuts and makes the metric round, and reports whether it did. It is done
// once for each notable gain.
func (s *Search) ResetMetric() bool {
	centre := s.Model.Centre().Clone()
	if !(centre.F < s.reset-s.Progress.SignificantDecrease()) {
		return false
	}
	s.reset = centre.F
	step := s.Scales.Units()
	floats.Scale(resetStep, step)
	s.ResetAt(centre, step, worthLengthening*s.Progress.LeastDecrease())
	s.Progress.Reset(centre.F)
	return true
}
