package progress

const (
	// leastSteps steps may pass without a significant decrease, and perCut more for each active
	// cut: a vertex needs about one step a cut, and some are wasted.
	leastSteps, perCut = 100, 10
	// Progress is slow if the decrease in a period exceeds slowRatio times that in the one before.
	// At that rate each digit takes two periods.
	slowRatio = 0.3
)

// stagnation counts the steps without a significant decrease, and detects slow progress.
type stagnation struct {
	period int

	reference float64 // the value at the last significant decrease
	waited    int     // steps since then
	cuts      int     // the most active cuts in one of them

	steps          int     // in the current period
	from           float64 // the value at its start
	periodDecrease float64 // in the last complete period
	slow           bool
}

// Period returns 100 + 5n, the steps in which a model of n coordinates fills up a few times over.
func Period(coordinates int) int { return leastSteps + perCut*coordinates/2 }

func newStagnation(coordinates int, value float64) stagnation {
	return stagnation{period: Period(coordinates), reference: value, from: value}
}

func (s *stagnation) step(value, significant float64, cuts int) {
	if s.steps++; s.steps >= s.period {
		decrease := s.from - value
		s.slow = s.periodDecrease > 0 && decrease > slowRatio*s.periodDecrease
		s.steps, s.from, s.periodDecrease = 0, value, decrease
	}
	if s.waited, s.cuts = s.waited+1, max(s.cuts, cuts); value < s.reference-significant {
		s.reference, s.waited, s.cuts = value, 0, 0
	}
}

// Reset restarts the count of steps, at the given value.
func (s *stagnation) Reset(value float64) { s.reference, s.waited, s.cuts, s.slow = value, 0, 0, false }

func (s *stagnation) exceeded() bool { return s.waited > min(s.period, leastSteps+perCut*s.cuts) }

// ClearSlow ends the report of slow progress.
func (s *stagnation) ClearSlow() { s.slow = false }
