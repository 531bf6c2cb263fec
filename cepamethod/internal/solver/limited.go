package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// In a limited space most of each new slope lies in a direction not seen before,
// so the scale given to such directions matters more than the learned metric.
const (
	// limitedTrust is the factor on the metric's updates between kinks. What it
	// learns of one kink among thousands is soon out of date.
	limitedTrust = 0.25
	// smoothCuts is the most active cuts on a smooth stretch. The sum of very many
	// kinks is as symmetric as a quadratic, and shows only in this count.
	smoothCuts = 3
	// limitedPower weakens the usual changes of t, as an exponent, unless the step was
	// far too short.
	limitedPower = 0.15
	// The scale moves toward its estimate by these shares, in logarithms. Between
	// kinks the estimate is noisy, and falls with the step in a run of misses.
	smoothPull, movePull, missPull = 0.4, 0.13, 0.07
	// sharedPull is the part of a change between kinks that explored directions share.
	sharedPull = 0.35
	// The boldness rises with a move and falls with a miss, within these limits,
	// and so settles where about one call in thirteen is a move.
	boldMove, boldMiss, leastBoldness, mostBoldness = 1.13, 1.01, 1.5, 100
)

// What is kept when the space is full.
const (
	// keptShare of the coordinates survive. More would make compressions frequent.
	keptShare = 0.67
	// stepShare of them go to the latest steps, for the metric's sake.
	stepShare = 0.06
	// perIteration is how many directions a call may open: for the slope, the step
	// and a wall.
	perIteration = 3
)

// scaleUnexplored moves the inverse curvature of the unexplored directions toward
// s·y/y·y, as L-BFGS does, and applies a weakened factor to t.
func (s *solver) scaleUnexplored(factor float64) {
	boldness, pull, shared := 1.0, smoothPull, 0.0
	if !s.smooth {
		change := boldMove
		if pull, shared = movePull, sharedPull; s.missed {
			pull, change = missPull, 1/boldMiss
		}
		s.boldness = min(max(s.boldness*change, leastBoldness), mostBoldness)
		boldness = s.boldness
	}
	y := floats.SubTo(s.coords, s.slope, s.model.CentreSlope())
	if estimate := boldness * floats.Dot(y, s.offset) / floats.Dot(y, y); estimate > 0 && !math.IsInf(estimate, 1) {
		change := math.Pow(math.Sqrt(estimate/s.t)/s.unexplored, pull)
		s.t *= math.Pow(change, 2*shared)
		s.unexplored *= math.Pow(change, 1-shared)
		s.model.SetUnexplored(s.space.Used(), s.unexplored)
	}
	if !s.cramped {
		factor = math.Pow(factor, limitedPower)
	}
	s.t *= factor
}

// makeRoom compresses a limited model that has no room for another iteration.
func (s *solver) makeRoom() {
	dim, need := s.space.Dim(), perIteration
	if !s.Region.Whole() {
		need += boundRounds
	}
	if !s.space.Limited() || s.space.Used()+need <= dim {
		return
	}
	steps := max(1, int(stepShare*float64(dim)))
	s.space.Restrict(s.model.Compress(s.compressor, int(keptShare*float64(dim-need))-steps, steps))
	s.model.SetUnexplored(s.space.Used(), s.unexplored)
}
