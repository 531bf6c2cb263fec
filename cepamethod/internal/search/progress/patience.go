package progress

const (
	// leastPatience steps may pass without a notable gain, and perCut more for each cut
	// that shapes them: a vertex needs about one step a cut, and some are wasted.
	leastPatience, perCut = 100, 10
	// crawl is the share of one lap's gain that the next must exceed for a run to be
	// crawling. At that rate each digit takes two laps.
	crawl = 0.3
)

// patience counts the steps that gain too little.
type patience struct {
	lap int // the steps that a model needs to fill up a few times over

	mark   float64 // the value at the last notable gain
	waited int     // steps since then
	cuts   int     // the most that have shaped one of them

	steps    int     // in the lap under way
	from     float64 // the value at its start
	lapGain  float64 // in the last whole one
	crawling bool
}

func newPatience(coordinates int, value float64) patience {
	return patience{lap: leastPatience + perCut*coordinates/2, mark: value, from: value}
}

func (p *patience) step(value, notable float64, cuts int) {
	if p.steps++; p.steps >= p.lap {
		gain := p.from - value
		p.crawling = p.lapGain > 0 && gain > crawl*p.lapGain
		p.steps, p.from, p.lapGain = 0, value, gain
	}
	if p.waited, p.cuts = p.waited+1, max(p.cuts, cuts); value < p.mark-notable {
		p.mark, p.waited, p.cuts = value, 0, 0
	}
}

// Renew starts the patience anew, at the given value.
func (p *patience) Renew(value float64) { p.mark, p.waited, p.cuts, p.crawling = value, 0, 0, false }

func (p *patience) spent() bool { return p.waited > min(p.lap, leastPatience+perCut*p.cuts) }

// Acknowledge ends the report of a slow lap.
func (p *patience) Acknowledge() { p.crawling = false }
