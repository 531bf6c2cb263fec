// Package stopping is the one stopping test: it decides whether a candidate x is a
// local minimiser. It uses the start x₀, the candidate, and what the user's functions have
// returned, which includes the search's cuts. It uses neither the search's metric, scales and
// multipliers, nor any estimated constraint. Estimated gradients only size its tolerances and weights.
//
// There are two ways to pass. With exact subgradients, [Test.Stationarity] looks for a
// convex combination of them that vanishes. In every other case, and if that fails,
// [Test.Restart] starts a new search from a displaced point, which must come back.
// docs/algorithm.md states both in formulas.
package stopping

import (
	"iter"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Problem is what the test knows of the run besides the candidate.
type Problem struct {
	Start     *oracle.Sample
	Units     []float64 // of the variables, as the linear constraints suggest; nil means 1
	Region    *region.Region
	Tolerance float64 // the relative accuracy in f that the user asked for, or 0
	// Primal gives the vector to average for an evaluated point, or nil.
	Primal func(p *oracle.Sample) []float64
	// Earlier is the run's last candidate, which did not pass, or nil.
	Earlier *oracle.Sample
	// Escapes is how often a restart has reached another basin: see Test.Escaped.
	Escapes int
	Oracle  oracle.Oracle // for Iterate and Stopped only
}

// Cuts are the subgradients that a search has been given.
type Cuts interface {
	// Planes returns copies of them, as cuts about the candidate.
	Planes() []oracle.Plane
	// Samples yields the points of those that shaped the last step, or whose
	// linearisation error is at most err, farthest first.
	Samples(err float64) iter.Seq[*oracle.Sample]
	// Unexplored returns the projection onto the directions in which the search took no
	// step, or nil if there are none.
	Unexplored() func(d []float64)
}

// Candidate is a point at which a search has ended.
type Candidate struct {
	*oracle.Sample
	Cuts Cuts
	// Evaluate sets p.F, and p.G if HasGrad.
	Evaluate func(p *oracle.Sample)
	HasGrad  bool
	Exact    bool // the subgradients are the user's own, and agree with the values
	Convex   bool // no cut has been seen above f
	Verified bool // each term of a sum has been found convex across the candidate
	// Modelled says that the cuts are those of a convex model that agrees with f to first order at the
	// candidate. They then count whether or not f is convex.
	Modelled bool
	Limited  bool // the run began in limited memory, and is held to fewer digits
	Room     int  // the most cuts that the test may hold
	// Narrow, if set, lowers the widths by the cuts that Cuts holds only as an aggregate. See stationarity.narrow.
	Narrow func(widths, x []float64, rise float64)
}

// Status is the answer of a test.
type Status int

// The answers.
const (
	Unknown Status = iota // neither of the others could be shown
	Minimum               // the candidate has passed
	Lower                 // a point is lower by more than the tolerance
)

// Test is the stopping test of one candidate. Its stages are Stationarity, Plateau and Restart,
// in that order, until one has an answer. After the first, the search may get another try.
type Test struct {
	*prober
	stationarity *stationarity
	convex       bool // as the search reported
}

// New returns the test of a candidate. It makes no call.
func New(p Problem, c Candidate) *Test {
	prober := newProber(p, c)
	return &Test{prober, &stationarity{prober: prober, cuts: c.Cuts}, c.Convex}
}

// Stationarity is the usual test of a bundle method. It needs exact subgradients. The
// candidate passes if
//
//  1. an aggregate of cuts has ε and ‖r∘ĝ‖ within their tolerances,
//  2. a line search along −r²∘ĝ finds nothing lower, and
//  3. f rises in the directions that the search has not explored.
//
// The search's cuts count only while f looks convex. The test's own probes add more.
func (t *Test) Stationarity() Status {
	if !t.Exact {
		return Unknown
	}
	return t.status(t.stationarity.holds())
}

// Stationary reports whether Stationarity has found its first two conditions to hold. The cuts
// then show no way down, whatever the search's metric. It must not follow Restart.
func (t *Test) Stationary() bool { return t.stationarity.stationary }

// WithinTolerance reports whether the cuts alone bound the error of a convex f by the user's
// Tolerance. It makes no call, and only says when Early is worth its calls.
func (t *Test) WithinTolerance() bool {
	s := t.stationarity
	s.collect(s.cuts.Planes())
	s.aggregate.solve()
	return s.small()
}

// Early is Stationarity for a candidate from which the search could still go on, as under the
// user's Tolerance. It spends few calls, since the search has more to give.
func (t *Test) Early() Status {
	if !t.Exact || !t.Convex {
		return Unknown
	}
	t.ignoredDecrease, t.early = t.tolerance.wanted, true
	return t.status(t.stationarity.holdsEarly())
}

// Plateau makes line searches along the variables that hardly change f near the candidate, which
// no restart would move. It answers Lower or Unknown. On the way it measures the local scale and
// the noise, which Restart needs.
func (t *Test) Plateau() Status {
	changes := t.shrinkLocalScale()
	if !t.Modelled || t.problem.Earlier != nil {
		t.measureNoise() // Noise would have kept a model from predicting its last steps, and σ = 0 is the stricter test.
	}
	// A restart would pass without undoing a change that is nearly none.
	if t.scanFlat(changingBy(t.tolerance.nearly(true, 1), changes)); !t.foundLower() {
		t.growLocalScale(changingBy(t.tolerance.value(), changes), changes)
	}
	return t.status(false)
}

// Restart runs new searches from x ± d. A minimiser attracts them, and a point at which a search
// merely stalled does not. The candidate passes if one ends at the same value, or if both of a pair
// nearly do, as when the subgradients are inexact.
func (t *Test) Restart(search SearchFunc) Status {
	t.Convex = t.convex && !t.stationarity.nonconvex // What rounding may explain does not count here.
	t.stationarity = nil                             // The new searches need the memory of the cuts.
	t.ignoredDecrease = max(t.ignoredDecrease, t.tolerance.value())
	return t.status(restart{t.prober, search}.comesBack())
}

// Certificate returns the aggregate cut, which lies below a convex f on the feasible set,
// and the variable along which it is steepest. It makes no call, and must not follow Restart.
func (t *Test) Certificate() (m *oracle.Minorant, steepest int) {
	s := t.stationarity
	if s.aggregate == nil {
		s.collect(s.cuts.Planes())
	}
	s.aggregate.setSpan(1) // This gives the best bound on f within the radii.
	s.aggregate.solve()
	s.reduceMultipliers()
	return s.aggregate.minorant(), s.aggregate.steepest()
}

// Lowest returns the lowest point that the test has seen.
func (t *Test) Lowest() *oracle.Sample { return t.lowest }

// Escaped reports whether that point is far beyond the displacement, and f is negative there and lower
// by a tenth, as on a way down without end.
func (t *Test) Escaped() bool {
	return distance(t.lowest.X, t.X, t.scale) > growth*displacement && t.lowest.F < min(0, t.F-t.tolerance.absF/digit)
}

// Nonconvex reports whether a probe has contradicted convexity.
func (t *Test) Nonconvex() bool { return t.stationarity != nil && t.stationarity.nonconvex }

// Noisy reports whether measured noise, and not the accuracy wanted, set the tolerance.
func (t *Test) Noisy() bool { return t.tolerance.noisy() }

// status turns whether the candidate met the conditions into an answer.
func (t *Test) status(passed bool) Status {
	switch {
	case t.foundLower():
		return Lower
	case passed && !t.problem.Oracle.Stopped():
		return Minimum
	}
	return Unknown
}
