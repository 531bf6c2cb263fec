// Package stopping is the one stopping test: it decides whether a candidate x is a
// local minimiser. It uses the start x₀, the candidate, and what the user's functions
// return near it. It uses nothing that the search has learned or estimated.
//
// There are two ways to pass. With exact subgradients, [Test.Stationarity] looks for a
// convex combination of them that vanishes. In every other case, and if that fails,
// [Test.Restart] starts a new search from a displaced point, which must come back.
// docs/algorithm.md states both in formulas.
package stopping

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
)

// Problem is what is the same for every candidate of a run.
type Problem struct {
	Start     *oracle.Sample
	Units     []float64 // of the variables, as the linear constraints suggest; nil means 1
	Region    *region.Region
	Tolerance float64 // the relative accuracy in f that the user asked for, or 0
	// Primal gives the vector to average for an evaluated point, or nil.
	Primal func(p *oracle.Sample) []float64
	// Earlier is the run's last candidate that was overturned, or nil.
	Earlier *oracle.Sample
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
	Limited  bool // the run began in limited memory, and is held to fewer digits
	Room     int  // the most cuts that the test may hold
}

// Status is the answer of a test.
type Status int

// The answers.
const (
	Unknown Status = iota // neither of the others could be shown
	Minimum               // the candidate has passed
	Lower                 // a point is lower by more than the tolerance
)

// Test is the stopping test of one candidate.
type Test struct {
	problem Problem
	Candidate
	scale     []float64 // s
	local     []float64 // the same, but no more than it takes to change f by V: the scale of the probes
	reach     float64   // how far a probe may move a variable that changes f
	tolerance tolerances
	random    *rand.Rand

	probe, lowest *oracle.Sample // the last point evaluated, and the lowest
	aggregate     *aggregate     // nil until it is needed
	widths        []float64      // w, by variable
	penalty       []float64      // by nonlinear constraint: the weight of its violation
	ownCut        bool           // the first plane of the aggregate is the candidate's own
	mark          float64        // a value that marks the points outside the domain of f, or NaN
	excused       float64        // a gain above δ that does not overturn the candidate
	leadsDown     bool           // a variable without a slope at the candidate leads down at a probe
	early         bool           // the search could still go on
	changed       bool           // a probe of the present scan has had another value than the candidate
	nonconvex     bool           // a probe has contradicted convexity
}

// New returns the test of a candidate. It makes no call.
func New(p Problem, c Candidate) *Test {
	c.Sample = c.Clone()
	t := &Test{
		problem: p, Candidate: c, scale: scale(p.Start.X, c.X, p.Units), probe: c.Clone(), lowest: c.Clone(), mark: math.NaN(),
		random: rand.New(rand.NewPCG(3, 4)), // A fixed seed keeps runs deterministic.
	}
	t.tolerance = newTolerances(p, c)
	t.reach = reach * max(1, floats.Norm(p.Start.X, math.Inf(1)), floats.Norm(c.X, math.Inf(1)))
	t.local = slices.Clone(t.scale)
	t.setPenalty(nil)
	// A gain like the one that overturned the last candidate, to no effect, is excused.
	futile := t.tolerance.value()
	if !c.Exact {
		futile = t.tolerance.nearly()
	}
	if p.Earlier != nil && p.Earlier.F-c.F <= futile {
		t.excused = futile
	}
	return t
}

// Lowest returns the lowest point that the test has seen.
func (t *Test) Lowest() *oracle.Sample { return t.lowest }

// Nonconvex reports whether a probe has contradicted convexity.
func (t *Test) Nonconvex() bool { return t.nonconvex }

// Noisy reports whether measured noise, and not the accuracy wanted, set the tolerance.
func (t *Test) Noisy() bool { return t.tolerance.noisy() }

// Certificate returns the aggregate cut, which lies below a convex f on the feasible set,
// and the variable along which it is steepest. It makes no call, and must not follow Restart.
func (t *Test) Certificate() (m *oracle.Minorant, steepest int) {
	if t.aggregate == nil {
		t.collect(t.Cuts.Planes())
	}
	if t.aggregate.solve(); !t.small() {
		t.aggregate.setSpan(1) // This gives the best bound on f within the radii.
		t.aggregate.solve()
	}
	return t.aggregate.minorant(), t.aggregate.steepest()
}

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
