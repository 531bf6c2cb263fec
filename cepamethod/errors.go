package cepamethod

import (
	"errors"

	"gonum.org/v1/gonum/optimize"
)

// The errors that optimize.Minimize returns for these methods wrap one of these, or are an
// optimize.ErrFunc or optimize.ErrGrad for a bad start. The Result returned with them holds
// the best point found.
var (
	// ErrUnbounded means that the values decreased without bound.
	ErrUnbounded = errors.New("cepamethod: the function is unbounded below: check its sign, and for a missing term or constraint")

	// ErrBadGradient means that Grad contradicts the values of Func in a way that no constant
	// positive factor explains. It wraps optimize.ErrNoProgress.
	ErrBadGradient = error(noProgress("cepamethod: Grad does not match Func: check Grad for a wrong sign or a missing term, and Func for a jump"))

	// ErrStalled means that no lower point was found, but the stopping test could not confirm a
	// minimum. The message, like Report.Reason, names the likely cause and the variable with the
	// largest gradient component. It wraps optimize.ErrNoProgress.
	ErrStalled = error(noProgress("cepamethod: stalled at a point that may not be a minimum"))

	// ErrNotConvex means that Conceptual found a linearisation above the function.
	ErrNotConvex = errors.New("cepamethod: the function is not convex: check Grad, or use CEPA")

	// ErrInvalid means that a field of CEPA has a wrong length or value.
	ErrInvalid = errors.New("cepamethod: invalid field")

	// ErrInfeasible means that no point meets the bounds and linear constraints, or that
	// none was found that meets the nonlinear ones or the blocks' feasibility cuts.
	ErrInfeasible = errors.New("cepamethod: the feasible set is empty")

	// ErrMemory means that CEPA.MaxMemory is too small for the number of variables.
	ErrMemory = errors.New("cepamethod: MaxMemory is too small")
)

// noProgress is an error that wraps optimize.ErrNoProgress without repeating its text, which
// speaks of a line search.
type noProgress string

func (e noProgress) Error() string { return string(e) }
func (noProgress) Unwrap() error   { return optimize.ErrNoProgress }
