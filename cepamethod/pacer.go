package cepamethod

import "math"

const (
	// visibleGain is the decrease that gonum's default Converger takes for
	// progress. It ends a run after 100 major iterations without it.
	visibleGain = 1e-10
	// freeMajors is how many of those hundred are spent without restraint.
	freeMajors = 25
	// spacingGrowth stretches each later one, so that the rest last some
	// hundred thousand iterations while no wait exceeds a seventh of those past.
	spacingGrowth = 1.14
	// heartbeat is how many iterations may pass unannounced when they gain
	// nothing. gonum checks Settings.Runtime only at major iterations.
	heartbeat = 5
)

// pacer decides which iterations are announced as major. Every improvement is,
// until the gains fall below what the default Converger can see. From then on
// they are rationed, lest it cut short a run whose values are merely small.
type pacer struct {
	started bool
	level   float64 // the value at the last visible gain
	idle    int     // majors since then
	waited  int     // iterations since the last major
}

// due counts one iteration with the best value f, and reports whether to announce it.
func (p *pacer) due(f float64, improved bool) bool {
	p.waited++
	if !p.started || p.level-f > visibleGain {
		*p = pacer{started: true, level: f}
		return true
	}
	spacing := 1.0
	if p.idle > freeMajors {
		spacing = math.Pow(spacingGrowth, float64(p.idle-freeMajors))
	}
	if !improved {
		spacing = max(spacing, heartbeat)
	}
	if p.waited < int(spacing) {
		return false
	}
	p.idle++
	p.waited = 0
	return true
}
