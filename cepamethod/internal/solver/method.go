package solver

import (
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/stopping"
)

// Method makes the searches of a run. It is all that differs between kinds of problem.
type Method interface {
	// Begin evaluates x, and returns a search from there. If there can be none it returns
	// nil, and why. The first call is for the start. Later searches inherit nothing, but are
	// told whether the values may be noisy.
	Begin(x []float64, noisy bool) (Search, oracle.Ending)
	// Problem returns the problem as the stopping test sees it, once the first search has begun.
	Problem() stopping.Problem
}

// Search finds lower points. It does not decide whether a point is a minimum.
type Search interface {
	// Step makes one iteration.
	Step() State
	// Best returns the lowest feasible point of this search, or nil.
	Best() *oracle.Sample
	// Candidate returns the stability centre, for the stopping test.
	Candidate() stopping.Candidate
	// ContinueFrom makes a search that has ended go on from a lower point.
	ContinueFrom(p *oracle.Sample)
	// Retry makes it go on with more memory or longer steps, and reports whether it could.
	Retry() bool
	// Describe returns what the search has found out about the problem.
	Describe() oracle.Outcome
	// Snapshot returns what it has learned, for a later run, or nil.
	Snapshot() *Snapshot
}

// State is what a step of a search leads to.
type State int

// The states.
const (
	Searching       State = iota
	Slow                  // the decrease over the last period of steps was about that of the one before
	WithinTolerance       // the cuts bound the error by the user's Tolerance
	Ended                 // no step is worth a call
	Unbounded             // the values have fallen without bound
	WrongGradient         // the subgradients contradict the values
	Infeasible            // no point was found that meets the nonlinear constraints
)

// ending returns the ending of a run whose search is left in the state.
func (s State) ending() oracle.Ending {
	switch s {
	case Unbounded:
		return oracle.Unbounded
	case WrongGradient:
		return oracle.WrongGradient
	case Infeasible:
		return oracle.Infeasible
	default:
		return oracle.Stalled
	}
}
