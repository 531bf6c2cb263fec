package adapters

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/optimize"
)

var (
	// ErrShape means that the sizes of a model's parts do not fit together.
	ErrShape = errors.New("adapters: mismatched shapes")
	// ErrInvalid means that a part of a model is missing or has a value that it may not have.
	ErrInvalid = errors.New("adapters: invalid argument")
)

// Term is a function with a subgradient. An error made in building one is kept in it, and
// [Term.Problem] returns that error. Terms never change, copy the data they are given, and
// are safe for concurrent use if the user's oracles are.
type Term struct {
	dim  int // the length of its argument, or 0 for any
	eval Oracle
	err  error
	form rowForm // of a loss

	differenced bool     // some part of its subgradient comes from differences
	split       splitter // eval without them; it may be nil if there are none

	convex    bool       // it is made of this package's own convex terms, and so is cheap too
	composite *composite // its structure, if it holds Residuals
}

// Func returns the term that the oracle computes. Its argument has length dim,
// or any length if dim is 0.
func Func(dim int, oracle Oracle) Term {
	if dim < 0 || oracle == nil {
		return failed(ErrInvalid, "Func needs an oracle, and a length that is not negative")
	}
	return Term{dim: dim, eval: oracle}
}

// Problem returns the problem of minimising the term over dim variables.
// A start of another length ends the run at once with ErrShape.
//
// If a part of the term has no gradient of its own, as with [Values], the problem has no
// Grad, and needs a method that can do without. A cepamethod.CEPA then takes the
// differences itself, within its bounds, and claims no proof from them.
func (t Term) Problem(dim int) (optimize.Problem, error) {
	if dim <= 0 {
		return optimize.Problem{}, fmt.Errorf("%w: a problem needs at least one variable, not %d", ErrShape, dim)
	}
	if err := t.accepts(dim, "the problem has %d variables"); err != nil {
		return optimize.Problem{}, err
	}
	p := guarded(dim, func(grad, x []float64) (float64, error) {
		f, _ := t.known(grad, x)
		return f, nil
	})
	if t.differenced {
		p.Grad = nil
	}
	return p, nil
}

// Maximize returns the problem of maximising a concave term over dim variables,
// which is that of minimising its negative. The maximum is −Result.F.
func Maximize(t Term, dim int) (optimize.Problem, error) { return Scale(-1, t).Problem(dim) }

// isZero reports whether t is the zero value.
func (t Term) isZero() bool { return t.eval == nil && t.err == nil }

// accepts returns the term's error, or one if it cannot take an argument of
// length dim. The source says where that length comes from, with a %d for it.
func (t Term) accepts(dim int, source string) error {
	switch {
	case t.err != nil:
		return t.err
	case t.eval == nil:
		return fmt.Errorf("%w: a Term is the zero value", ErrInvalid)
	case t.dim != 0 && t.dim != dim:
		return fmt.Errorf("%w: a term takes %d values, but %s", ErrShape, t.dim, fmt.Sprintf(source, dim))
	}
	return nil
}

func failed(kind error, reason string) Term { return Term{err: fmt.Errorf("%w: %s", kind, reason)} }

// guarded returns a fused problem whose oracle's errors end the run through
// Problem.Status. A panic in Func could not be recovered by the caller.
func guarded(dim int, oracle func(grad, x []float64) (float64, error)) optimize.Problem {
	var fault atomic.Pointer[error]
	p := Fused(func(grad, x []float64) float64 {
		f, err := math.NaN(), error(nil)
		if len(x) == dim {
			f, err = oracle(grad, x)
		} else {
			err = fmt.Errorf("%w: the problem has %d variables, but the start has %d", ErrShape, dim, len(x))
		}
		if err != nil {
			fault.Store(&err)
			return math.NaN()
		}
		return f
	})
	fused := p.Status
	p.Status = func() (optimize.Status, error) {
		status, err := fused()
		if fault := fault.Swap(nil); fault != nil {
			return optimize.Failure, *fault
		}
		return status, err
	}
	return p
}

func finite(values ...float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}
