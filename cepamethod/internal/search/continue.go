package search

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// reliableDecrease is a value of v, as a multiple of the least decrease, that the errors of
// finite differences seldom produce.
const reliableDecrease = 1e3

// resetStep is the relative length of the first step after a reset: beyond the cuts that stopped
// the search, but still local.
const resetStep = 1e-3

// Continue tries what the search itself can do when no step is worth a call, and
// reports whether there was anything.
func (s *Search) Continue() bool {
	if s.polish != nil {
		return false
	}
	// Without a step in between, each finite-difference gradient could find a slightly better
	// point, and the search would do nothing but return to it.
	if s.steps >= s.nextReturn && s.ReturnToBest() {
		return true
	}
	if s.hidden.dropFalse() || s.startPolishing() {
		return true
	}
	return !s.Source.Quality().FromUser && (s.Lengthen() || s.dropOldCuts())
}

// ReturnToBest makes the best point the centre if it is significantly lower, and has not
// been tried. It reports whether it did.
func (s *Search) ReturnToBest() bool {
	best, centre := s.Oracle.Best(), s.Model.Centre()
	// The source may take its gradient at an offset from a point, which changes f by this much.
	offsetChange := s.Source.Quality().Offset * s.Scales.Change(centre)
	lower := best.F < min(s.bestTried, centre.F-s.Progress.SignificantDecrease()-offsetChange)
	if !lower || math.IsInf(best.F, -1) {
		return false
	}
	s.bestTried, s.nextReturn = best.F, s.steps+1
	if s.trial.Set(best); !s.Source.GradientAtBest(centre, &s.trial) {
		return false
	}
	s.SetCentre(&s.trial)
	s.Progress.Reset(s.trial.F)
	return true
}

// Shorten lowers t until v ≤ decrease.
func (s *Search) Shorten(decrease float64) {
	s.Model.SetPredicted(decrease)
	for range mostBacktracks {
		if !s.Model.Project(s.Metric.Parameters()) || s.Model.Step().Predicted <= decrease {
			return
		}
		s.Metric.ScaleT(backtrack)
	}
}

// Lengthen raises t until v is reliable, and reports whether a local step achieves that. In a
// steep valley, the steps across it have made t too small for a step along it. It is tried
// once for each significant decrease.
func (s *Search) Lengthen() bool {
	centre := s.Model.Centre()
	if !(centre.F < s.lengthenedAt-s.Progress.SignificantDecrease()) {
		return false
	}
	s.lengthenedAt = centre.F
	s.stopPolishing()
	for range mostBacktracks {
		s.Metric.ScaleT(1 / backtrack)
		if !s.Model.Project(s.Metric.Parameters()) || s.Scales.Distance(centre.X, s.Model.Step().Trial) > localStep {
			break
		}
		if s.Model.Step().Predicted > reliableDecrease*s.Progress.LeastDecrease() {
			s.Progress.Reset(centre.F)
			return true
		}
	}
	s.Model.SetPredicted(0)
	return false
}

// dropOldCuts drops all cuts but the centre's at a kink, and reports whether it did. The error
// of a finite-difference cut grows with the distance from its point, and can keep the centre
// away from the kink. It is done once for each significant decrease.
func (s *Search) dropOldCuts() bool {
	centre := s.Model.Centre()
	if s.Metric.Parameters().MostlySmooth || !(centre.F < s.cutsDroppedAt-s.Progress.SignificantDecrease()) {
		return false
	}
	s.cutsDroppedAt = centre.F
	s.DropCuts()
	s.Shorten(reliableDecrease * s.Progress.LeastDecrease())
	return true
}

// ResetMetric keeps the cuts and makes B a multiple of the identity, and reports whether it
// did. It is done once for each significant decrease.
func (s *Search) ResetMetric() bool {
	centre := s.Model.Centre().Clone()
	if !(centre.F < s.metricResetAt-s.Progress.SignificantDecrease()) {
		return false
	}
	s.metricResetAt = centre.F
	step := s.Scales.Units()
	floats.Scale(resetStep, step)
	s.ResetAt(centre, step, reliableDecrease*s.Progress.LeastDecrease())
	s.Progress.Reset(centre.F)
	return true
}
