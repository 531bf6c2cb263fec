// Package conceptual is Algorithm 1 of Nurminski's paper, with each projection onto
// the conjugate's epigraph solved to near working accuracy.
package conceptual

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// accuracy is the relative gap between the two bounds on the distance to the
	// epigraph at which a projection is done. It is a few hundred roundings.
	accuracy = 1e-13
	// roundingMargin is how many roundings of a value count as no difference.
	roundingMargin = 4
	// innerCalls bounds the calls of one projection, for each variable and one
	// more. Thirteen digits take about a hundred.
	innerCalls = 1000
	// damping is how far a sample goes from the incumbent toward the proposal. The
	// proposals oscillate, and cuts nearer the incumbent make them converge sooner.
	damping = 0.2
	// maxStepGrowth is how fast the samples move out along a direction of descent.
	maxStepGrowth = 4
	// mostBacktracks is how often a step may be halved to find a finite value.
	mostBacktracks = 200
	// recentreDistance is the distance from the origin beyond which a minimum is confirmed
	// from an origin at that point. The rounding of a projection grows as its square.
	recentreDistance = 10
	// divergence is the distance, relative to the start's size, at which f is
	// declared unbounded. Beyond it the norm's 1 is lost beside ‖x‖.
	divergence = 1e15
)

const running = oracle.None

// Host is the oracle, and also receives the iterations.
type Host interface {
	oracle.Oracle
	// Announce reports the point of an iteration.
	Announce(p *oracle.Sample)
}

type algorithm struct {
	host    Host
	origin  []float64
	initial float64 // the value there
	inner   *epigraph

	current   oracle.Sample // the point of the last iteration; ξ is −current.F
	incumbent oracle.Sample // the point of most merit in this projection
	trial     oracle.Sample
	maxStep   float64 // how far from the incumbent a sample may be
	step      []float64
}

// Minimise runs the algorithm from the start until it ends or the host stops it.
func Minimise(host Host, start []float64) oracle.Outcome {
	n := len(start)
	a := &algorithm{
		host: host, origin: start, maxStep: 1, step: make([]float64, n),
		current: oracle.NewSample(n), incumbent: oracle.NewSample(n), trial: oracle.NewSample(n),
	}
	ending := a.begin()
	for ending == running && !host.Stopped() {
		if ending = a.project(); ending == running && !host.Stopped() {
			a.supportUpdate()
		}
	}
	outcome := oracle.Outcome{Ending: ending, Nonconvex: ending == oracle.NotConvex}
	if host.Stopped() {
		outcome.Ending = oracle.Interrupted
	}
	if a.inner != nil {
		outcome.Minorant = a.inner.minorant(host.Best())
	}
	return outcome
}

// begin evaluates the start, which gives the first ξ and the first cut.
func (a *algorithm) begin() oracle.Ending {
	copy(a.current.X, a.origin)
	a.host.Evaluate(&a.current)
	switch {
	case math.IsInf(a.current.F, -1):
		return oracle.Unbounded
	case !dense.Finite(a.current.F):
		return oracle.BadStart
	case !dense.Finite(a.current.G...):
		return oracle.NoGradient
	}
	a.initial = a.current.F
	a.inner = newEpigraph(a.origin, &a.current)
	a.host.Announce(&a.current)
	return running
}

// project projects (ξ, 0) onto the conjugate's epigraph, and leaves the sample
// at xp in incumbent. It ends the run if xp is no lower than the current point.
//
// The distance to the inner approximation bounds the true distance from above,
// and the merit of any point bounds it from below. The projection is done when
// the two agree.
func (a *algorithm) project() oracle.Ending {
	a.incumbent.Set(&a.current)
	a.inner.setCentre(&a.current)
	a.maxStep = max(a.maxStep, a.inner.distance)
	done, share := false, damping
	for range innerCalls * (len(a.origin) + 1) {
		if done = a.boundsAgree(a.inner.project()); done {
			break
		}
		full := a.placeTrial(share)
		if done = full && (floats.Same(a.trial.X, a.incumbent.X) || a.inner.hasSampleAt(a.trial.X)); done {
			break // Rounding allows no better point.
		}
		if ending := a.sample(); ending != running || a.host.Stopped() {
			return ending
		}
		if a.merit(&a.trial) > a.merit(&a.incumbent) {
			a.incumbent.Set(&a.trial)
		}
		switch {
		case a.inner.cutsOff():
			share = damping
		case share < 1:
			share = 1
		case !full:
			a.maxStep *= maxStepGrowth
		}
	}
	return a.conclude(done)
}

// boundsAgree reports whether distance − merit ≤ accuracy·distance, up to the rounding of f.
func (a *algorithm) boundsAgree(distance float64) bool {
	return distance-a.merit(&a.incumbent) <= accuracy*distance+a.negligible()/a.normalLength(&a.incumbent)
}

// conclude decides whether the run goes on after a projection, which is done if it
// reached its accuracy.
func (a *algorithm) conclude(done bool) oracle.Ending {
	switch {
	case a.diverged():
		return oracle.Unbounded
	case a.incumbent.F < a.current.F-a.negligible():
		return running
	case a.inner.distance > recentreDistance:
		// The projection has lost its accuracy, and with it any claim to a minimum.
		copy(a.origin, a.current.X)
		return a.project()
	case done && a.certified():
		return oracle.Converged
	}
	return oracle.Stalled
}

// certified reports whether ε + max(1, ‖x‖)·‖ĝ‖, which bounds the decrease near the best
// point x, is a small share of the values. It is not if the steps were lost in rounding.
func (a *algorithm) certified() bool {
	const share = 1e-3 // The bound is linear, and so far above the error at a smooth minimum.
	best := a.host.Best()
	m := a.inner.minorant(best)
	gap, _ := m.LinearisationError(best.X, best.F)
	bound := gap + max(1, dense.Norm(best.X))*dense.Norm(m.G)
	tolerance := share*(math.Abs(best.F)+a.initial-best.F) + noiseMargin*best.ValueError() + a.inner.unit*accuracy
	return bound <= tolerance
}

// supportUpdate takes the next ξ from the value at xp.
func (a *algorithm) supportUpdate() {
	a.current.Set(&a.incumbent)
	a.host.Announce(&a.current)
}

// merit returns (−ξ − f(x))/√(1 + ‖x‖²), the distance from (ξ, 0) to the plane
// that supports the epigraph with the normal (−1, x). It is greatest at xp.
func (a *algorithm) merit(p *oracle.Sample) float64 { return (a.current.F - p.F) / a.normalLength(p) }

// normalLength returns √(1 + ‖x‖²), with x measured from the origin.
func (a *algorithm) normalLength(p *oracle.Sample) float64 {
	return math.Hypot(1, floats.Distance(p.X, a.origin, 2))
}

// negligible returns the decrease that is lost in rounding. Its second term ends
// a run toward a minimum of 0 at 0, where the rounding vanishes too.
func (a *algorithm) negligible() float64 {
	return roundingMargin*a.incumbent.ValueError() + dense.Eps*dense.Eps*min(a.initial-a.current.F, a.inner.unit)
}

// placeTrial puts the trial point the given share of the way from the incumbent to
// the proposal, but within maxStep. It reports whether that is the proposal itself.
// At first the proposal is a direction with no length.
func (a *algorithm) placeTrial(share float64) (full bool) {
	weight := a.inner.proposal(a.step)
	for j, c := range a.current.X {
		a.step[j] += weight * (c - a.incumbent.X[j])
	}
	length := dense.Norm(a.step)
	if full = length <= weight*a.maxStep; full {
		floats.Scale(share/weight, a.step)
	} else {
		floats.Scale(share*a.maxStep/length, a.step)
	}
	floats.AddTo(a.trial.X, a.incumbent.X, a.step)
	return full && share == 1
}

// diverged reports whether the incumbent is so far out that f is taken to be unbounded.
func (a *algorithm) diverged() bool {
	return a.normalLength(&a.incumbent) > divergence*max(1, dense.Norm(a.origin))
}

// sample evaluates the trial point, or the first point back toward the incumbent
// where all is finite, and adds its cut.
func (a *algorithm) sample() oracle.Ending {
	if a.diverged() {
		return oracle.Unbounded
	}
	for range mostBacktracks {
		a.host.Evaluate(&a.trial)
		switch {
		case math.IsInf(a.trial.F, -1):
			return oracle.Unbounded
		case dense.Finite(a.trial.F) && dense.Finite(a.trial.G...):
			if !a.inner.add(&a.trial, a.initial-a.host.Best().F) {
				return oracle.NotConvex
			}
			return running
		}
		floats.Scale(0.5, a.step)
		if floats.AddTo(a.trial.X, a.incumbent.X, a.step); floats.Same(a.trial.X, a.incumbent.X) {
			break
		}
	}
	return oracle.Stalled
}
