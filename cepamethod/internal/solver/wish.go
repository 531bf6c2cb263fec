package solver

import "math"

// recheck is the share of the predicted decrease at which a bound that was too large is
// worked out again. That costs as much as many steps, and falls about as fast.
const recheck = 0.7

// wish is the accuracy that the user is content with.
type wish struct {
	tolerance float64 // relative, or 0
	due       float64 // the predicted decrease below which the bound is next worked out
	granted   bool    // the bound at the centre has just been found small enough
}

func newWish(tolerance float64) wish { return wish{tolerance: tolerance, due: math.Inf(1)} }

// enough returns the error that is allowed at the value f, whichever side of it 0 is on.
func (w *wish) enough(f float64) float64 { return w.tolerance * math.Abs(f) / (1 + w.tolerance) }

// suffices reports whether the cuts already bound the error of the centre as closely as the
// user asks, though a step is still worth a call.
func (s *solver) suffices() bool {
	centre, decrease := s.Model.Centre(), s.Model.Step().Decrease
	if !s.Goal.Content() || decrease > min(s.due, s.enough(centre.F)) || s.Model.Concave() || !s.Source.Quality().Exact {
		return false
	}
	s.due, s.granted = recheck*decrease, s.judge.Bound(s.docket(centre)) <= s.enough(centre.F)
	return s.granted
}
