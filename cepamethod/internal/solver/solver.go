// Package solver holds the main loop: search until no step is worth a call, apply the
// stopping test, and go on from a lower point if it found one. It also puts together the
// search of a run without nonlinear constraints.
package solver

import (
	"math"
	"math/bits"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/search/progress"
	"example.com/cepa/cepamethod/internal/stopping"
)

const (
	// mostTests bounds the stopping tests of a run in which each finds a slightly lower point. In a
	// slow run, those after mostSlowTests go straight to the restarts.
	mostTests, mostSlowTests = 100, 20
	// mostSlowPeriods bounds the periods of slow progress in a run. With differences each
	// costs far more calls.
	mostSlowPeriods, mostSlowDifferenced = 256, 24
	// The restarts of a run with differences may go on finding slightly lower points. It ends once it has made
	// mostRestarts, and also taken the steps of mostPeriods since its first test: short restarts cost little.
	mostRestarts, mostPeriods = 32, 40
)

// Problem is what the solver needs to know besides the oracle.
type Problem struct {
	Start   []float64 // a point of Region
	Units   []float64 // those that the region suggests
	Region  *region.Region
	Plan    Planner
	HasGrad bool
	// Tolerance is the relative accuracy that is enough, or 0.
	Tolerance float64
	// Primal, if not nil, gives the vector to average for an evaluated point.
	Primal func(p *oracle.Sample) []float64
	// From, if not nil, is an earlier run of as many variables to go on from.
	From *Snapshot
	// Keep, if not nil, is given what the run has learned, unless it could not begin.
	Keep func(*Snapshot)
}

// run is the state of the main loop.
type run struct {
	oracle  oracle.Oracle
	problem Problem
	method  Method
	search  Search // nil while restarts have its memory, and if none took its place

	outcome     oracle.Outcome
	snapshot    *Snapshot
	tests       int
	restarts    int
	steps       int // of all the searches since the first test
	escapes     int // see stopping.Problem
	slowPeriods int
	nonconvex   bool // see noteNonconvex
}

// Minimise is Run for a problem without nonlinear constraints.
func Minimise(o oracle.Oracle, p Problem) oracle.Outcome { return Run(o, p, NewPlain(o, p)) }

// Run runs the method until the stopping test ends it, or the oracle stops it.
func Run(o oracle.Oracle, p Problem, m Method) oracle.Outcome {
	r := &run{oracle: o, problem: p, method: m}
	var ending oracle.Ending
	if r.search, ending = m.Begin(p.Start, false); r.search != nil {
		ending = r.loop()
	}
	if r.search != nil && (ending != oracle.Converged && ending != oracle.NoiseFloor || o.Stopped()) {
		r.record(stopping.New(m.Problem(), r.search.Candidate()))
	}
	if r.outcome.Ending = ending; o.Stopped() {
		r.outcome.Ending = oracle.Interrupted
	}
	if p.Keep != nil && r.snapshot != nil {
		p.Keep(r.snapshot)
	}
	return r.outcome
}

// loop is the main loop: search until no step is worth a call, and apply the stopping test.
// The run ends unless that finds a lower point, or gives the search another try.
func (r *run) loop() oracle.Ending {
	problem := r.method.Problem()
	for !r.exhausted() {
		var state State
		if r.search, state = r.advance(r.search, nil); state != Ended && state != WithinTolerance {
			return state.ending()
		}
		test := stopping.New(problem, r.search.Candidate())
		if state == WithinTolerance {
			if test.Early() == stopping.Minimum {
				r.record(test)
				return r.succeed(test)
			}
			continue
		}
		r.tests, problem.Earlier = r.tests+1, test.Sample
		switch r.apply(test) {
		case stopping.Minimum:
			return r.succeed(test)
		case stopping.Unknown:
			return oracle.Stalled
		case stopping.Lower:
			problem.Escapes = r.escapes
		}
	}
	return oracle.Stalled
}

// exhausted reports whether the run is to end without a further test.
func (r *run) exhausted() bool {
	long := r.restarts >= mostRestarts && r.steps >= mostPeriods*progress.Period(len(r.problem.Start))
	return r.tests >= mostTests || long && !r.problem.HasGrad
}

// apply goes through the stages of the test until one has an answer. Lower means that the run goes on.
func (r *run) apply(test *stopping.Test) stopping.Status {
	// The floor of a long, curved valley is stationary to the tolerance, and probes gain little along it.
	slow := r.slowPeriods > 0 && !test.Convex && !test.Limited
	status := stopping.Unknown
	if !slow || r.tests <= mostSlowTests {
		status = test.Stationarity()
	}
	r.noteNonconvex(r.search, test.Nonconvex())
	// From a stationary point, only more memory could lead the search anywhere.
	if status == stopping.Unknown && test.Exact && (!test.Stationary() || test.Limited) && r.search.Retry() {
		return stopping.Lower
	}
	if status == stopping.Unknown || status == stopping.Minimum && slow {
		status = test.Plateau()
	}
	if status == stopping.Lower {
		r.search.ContinueFrom(test.Lowest())
		return status
	}
	if r.record(test); status == stopping.Unknown {
		return r.restart(test)
	}
	return status
}

// advance steps a search until it has no more to do, or done accepts its best point. Where progress
// stays slow, its scaling has mostly gone wrong. So a new search replaces it after 2, 4, 8, …
// slow periods, which costs a search that is merely long at most a share of its calls.
func (r *run) advance(s Search, done func(best *oracle.Sample) bool) (Search, State) {
	for !r.oracle.Stopped() {
		if r.tests > 0 {
			r.steps++
		}
		switch state := s.Step(); {
		case state == Slow && done != nil:
			return s, Searching // The test decides whether a slow restart goes on.
		case state == Slow:
			if r.slowPeriods++; r.slowPeriods > mostSlowPeriods || !r.problem.HasGrad && r.slowPeriods > mostSlowDifferenced {
				return s, Slow
			}
			if best := s.Best(); best != nil && (r.slowPeriods > 1 || !r.problem.HasGrad) && bits.OnesCount(uint(r.slowPeriods)) == 1 {
				if fresh, _ := r.method.Begin(best.X, true); fresh != nil {
					r.noteNonconvex(s, false)
					s = fresh
				}
			}
		case state != Searching && (state != WithinTolerance || done == nil):
			return s, state
		case done != nil && s.Best() != nil && done(s.Best()):
			return s, Searching
		}
	}
	return s, Searching
}

// restart has the test run new searches. One that ends lower becomes the run's own.
func (r *run) restart(test *stopping.Test) stopping.Status {
	r.search = nil
	status := test.Restart(func(from *oracle.Sample, done func(*oracle.Sample) bool) *oracle.Sample {
		r.search, r.restarts = nil, r.restarts+1
		if r.slowPeriods > 0 && !test.Convex && done != nil {
			done = func(*oracle.Sample) bool { return false } // A slow search may pass the candidate on its way down.
		}
		if r.search, _ = r.method.Begin(from.X, from.NoiseLevel > oracle.NoiseMargin*dense.Eps*math.Abs(test.F)); r.search == nil {
			return nil
		}
		r.search, _ = r.advance(r.search, done)
		return r.search.Best()
	})
	if status == stopping.Lower && test.Escaped() {
		r.escapes++
	}
	switch lowest := test.Lowest(); {
	case status != stopping.Lower:
		r.search = nil
	case r.search == nil || r.search.Best() == nil || !slices.Equal(r.search.Best().X, lowest.X):
		if r.search, _ = r.method.Begin(lowest.X, test.Noisy()); r.search == nil {
			return stopping.Unknown
		}
	}
	return status
}

// noteNonconvex keeps what exact subgradients have shown to a search, or to the probes of its test. A new
// search would not know.
func (r *run) noteNonconvex(s Search, probes bool) {
	if seen := s.Describe(); !seen.Inexact && (seen.Nonconvex || probes) {
		r.nonconvex = true
	}
}

// record keeps what the search and the test of its candidate have to report.
func (r *run) record(test *stopping.Test) {
	earlier := r.outcome
	r.outcome = r.search.Describe()
	r.outcome.Minorant, r.outcome.Variable = test.Certificate()
	r.outcome.Nonconvex = r.outcome.Nonconvex || r.nonconvex || test.Nonconvex()
	if earlier.Nonconvex && earlier.Inexact && !r.outcome.Inexact {
		r.outcome.Inexact = true // That search may have met only the rounding of a steep f, but its doubt voids the proof.
	} else if earlier.Nonconvex {
		r.outcome.Nonconvex = true
	}
	if r.problem.Keep != nil {
		r.snapshot = r.search.Snapshot()
	}
}

// succeed ends a run whose candidate has passed the test.
func (r *run) succeed(test *stopping.Test) oracle.Ending {
	if r.snapZeros(test); test.Noisy() {
		return oracle.NoiseFloor
	}
	return oracle.Converged
}
