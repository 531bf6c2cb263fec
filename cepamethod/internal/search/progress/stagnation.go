package progress

const (
	// leastSteps steps may pass without a notable gain, and perCut more for each cut
	// that shapes them: a vertex needs about one step a cut, and some are wasted.
	leastSteps, perCut = 100, 10
	// slowRatio is the share of one lap's gain that the next must exceed for a run to be
	// crawling. At that rate each digit takes two laps.
	slowRatio = 0.3
)

// stagnation counts the steps that gain too little.
type stagnation struct {
	period int // the steps that a model needs to fill up a few times over

	mark   float64 // the value at the last notable gain
	waited int     // steps since then
	cuts   int     // the most that have shaped one of them

	steps      int     // in the lap under way
	from       float64 // the value at its start
	periodGain float64 // in the last whole one
	slow       bool
}

func newStagnation(coordinates int, value float64) stagnation {
	return stagnation{period: leastSteps + perCut*coordinates/2, mark: value, from: value}
}

func (p *stagnation) step(value, notable float64, cuts int) {
	if p.steps++; p.steps >= p.period {
		gain := p.from - value
		p.slow = p.periodGain > 0 && gain > slowRatio*p.periodGain
		p.steps, p.from, p.periodGain = 0, value, gain
	}
	if p.waited, p.cuts = p.waited+1, max(p.cuts, cuts); value < p.mark-notable {
		p.mark, p.waited, p.cuts = value, 0, 0
	}
}

// Reset starts the patience anew, at the given value.
func (p *stagnation) Reset(value float64) { p.mark, p.waited, p.cuts, p.slow = value, 0, 0, false }

func (p *stagnation) exceeded() bool { return p.waited > min(p.period, leastSteps+perCut*p.cuts) }

// ClearSlow ends the report of a slow lap.
func (p *stagnation) ClearSlow() { p.slow = false }
