package solver

import (
	"math"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/verdict"
)

const (
	// recheck is the share of the predicted decrease at which a bound that was too large is
	// worked out again. That costs as much as many steps, and falls about as fast.
	recheck = 0.7
	// retrial is the same after a bound that the probes overturned, which cost calls.
	retrial = 0.1
)

// wish is the accuracy that the user is content with.
type wish struct {
	tolerance float64 // relative, or 0
	due       float64 // the predicted decrease below which the bound is next worked out
}

func newWish(tolerance float64) wish { return wish{tolerance: tolerance, due: math.Inf(1)} }

// enough returns the error that is allowed at the value f, whichever side of it 0 is on.
func (w *wish) enough(f float64) float64 { return w.tolerance * math.Abs(f) / (1 + w.tolerance) }

// suffices reports whether the cuts of a kinked, convex objective already bound the error of
// the centre as closely as the user asks, though a step is still worth a call.
func (s *solver) suffices() bool {
	centre, decrease := s.Model.Centre(), s.Model.Step().Decrease
	if !s.Goal.Content() || decrease > min(s.due, s.enough(centre.F)) ||
		s.Model.Concave() || !s.Source.Quality().Exact || s.Metric.Aim().Even {
		return false
	}
	s.due = recheck * decrease
	c := s.docket(centre)
	c.Enough = s.enough(centre.F)
	return s.judge.Bound(c) <= c.Enough
}

// concede has that bound tested. Unless it stands, the search goes on as it was.
func (s *solver) concede() oracle.Ending {
	ending, c := s.bringCase()
	if c.Centre == nil {
		return ending
	}
	s.due, c.Enough = retrial*s.due, s.enough(c.Centre.F)
	if s.hear(c, s.judge.Glance) != verdict.Minimum || s.finding.Nonconvex {
		s.finding.Verdict = verdict.Unsure
		return running
	}
	return s.acquittal()
}
