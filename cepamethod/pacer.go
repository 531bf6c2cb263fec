package cepamethod

import "math"

const (
	// convergerDecrease is the decrease that gonum's default Converger takes for
	// progress. It ends a run after 100 major iterations without it.
	convergerDecrease = 1e-10
	// unspacedMajors is how many of those hundred are announced without extra spacing.
	unspacedMajors = 25
	// spacingGrowth is the factor between later spacings, so that the rest last some
	// hundred thousand iterations while no wait exceeds a seventh of those past.
	spacingGrowth = 1.14
	// idleSpacing is how many iterations may pass unannounced when they do not
	// lower f. gonum checks Settings.Runtime only at major iterations.
	idleSpacing = 5
)

// pacer decides which iterations are announced as major. Every improvement is,
// until the decreases fall below the threshold of the default Converger. From then on
// they are spaced out, so that it does not end a run whose values are merely small.
type pacer struct {
	started bool
	level   float64 // the value at the last decrease above convergerDecrease
	idle    int     // major iterations since then
	waited  int     // iterations since the last major one
}

// due counts one iteration with the best value f, and reports whether to announce it.
func (p *pacer) due(f float64, improved bool) bool {
	p.waited++
	if !p.started || p.level-f > convergerDecrease {
		*p = pacer{started: true, level: f}
		return true
	}
	spacing := 1.0
	if p.idle > unspacedMajors {
		spacing = math.Pow(spacingGrowth, float64(p.idle-unspacedMajors))
	}
	if !improved {
		spacing = max(spacing, idleSpacing)
	}
	if p.waited < int(spacing) {
		return false
	}
	p.idle++
	p.waited = 0
	return true
}
