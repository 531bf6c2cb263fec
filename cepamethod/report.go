package cepamethod

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Report describes a finished run.
type Report struct {
	// Reason says in a sentence why the run ended.
	Reason string
	// Nonconvex is whether a linearisation f(y) + g·(x − y) was found above f(x). A
	// nonconvex function and an inexact gradient both cause that.
	Nonconvex bool
	// Certificate bounds the function from below, at Result.X.
	Certificate Certificate
	// Primal is the weighted mean of the vectors from CEPA.Primal, with the weights that give
	// the certificate. It is nil if CEPA.Primal is nil.
	Primal []float64
	// Multipliers are those of the bounds and constraints.
	Multipliers Multipliers
	// Infeasible is whether Result.X violates a nonlinear constraint, in that constraint's own
	// units.
	Infeasible bool
}

// Certificate is an affine lower bound on a convex function f, given by an ε-subgradient.
// With X = Result.X,
//
//	f(y) ≥ f(X) − Epsilon + Subgradient·(y − X)
//
// for every y that meets the bounds and constraints. A run that obtained
// no subgradient has a nil Subgradient and an infinite Epsilon.
type Certificate struct {
	Subgradient []float64
	Epsilon     float64
	// Proof is whether the inequality is proved, given that the problem is convex and Grad
	// exact. It is false if the run saw nonconvexity or estimated the gradients by finite
	// differences; the certificate is then a local estimate.
	Proof bool
}

// Gap returns a bound on f(X) − min f, given that some minimiser is within the
// Euclidean distance radius of X.
func (c Certificate) Gap(radius float64) float64 {
	norm := floats.Norm(c.Subgradient, 2)
	if norm == 0 {
		return c.Epsilon
	}
	return c.Epsilon + radius*norm
}

// conclusion is what a method keeps of its last run.
type conclusion struct {
	status optimize.Status
	err    error
	report Report
}

// refusal is the conclusion of a run that could not begin.
func refusal(err error) conclusion {
	return conclusion{optimize.Failure, err, Report{
		Reason:      "The run could not begin: " + err.Error() + ".",
		Certificate: Certificate{Epsilon: math.Inf(1)},
	}}
}

// conclude puts the outcome of the session's run into gonum's terms.
func conclude(s *session, o oracle.Outcome) conclusion {
	c := conclusion{status: optimize.FunctionConvergence}
	if math.IsInf(s.best.F, -1) && o.Ending != oracle.Interrupted {
		o.Ending = oracle.Unbounded // A probe of the stopping test may have been the first to see it.
	}
	c.report.Reason, c.err = explain(o, &s.start)
	if o.Factor != 0 {
		c.report.Reason += fmt.Sprintf(" Grad is %.2g times the gradient of Func, and was rescaled.", o.Factor)
	}
	if o.Contradicted != "" {
		c.report.Reason += " The cuts of " + o.Contradicted + " contradict its values: it is not convex, its subgradient is wrong," +
			" or its subproblem is not solved exactly, in which case set Gap."
	}
	switch {
	case o.Ending == oracle.Interrupted:
		c.status = optimize.NotTerminated
	case math.IsInf(s.best.F, -1):
		c.status = optimize.FunctionNegativeInfinity
	case c.err != nil:
		c.status = optimize.Failure
	}
	c.report.Nonconvex, c.report.Infeasible = o.Nonconvex, o.Infeasible
	c.report.Certificate.Epsilon = math.Inf(1)
	if m := o.Minorant; m != nil && dense.Finite(s.best.F) {
		gap, rounding := m.LinearisationError(s.best.X, s.best.F)
		c.report.Certificate = Certificate{
			Subgradient: slices.Clone(m.G),
			Epsilon:     max(gap, 0) + rounding,
			Proof:       !o.Inexact && !o.Nonconvex,
		}
		c.report.Primal = m.Primal
	}
	return c
}

// explain returns the sentence and the error for an ending.
func explain(o oracle.Outcome, start *oracle.Sample) (string, error) {
	switch o.Ending {
	case oracle.Converged:
		return "The stopping test found the point to be a minimum.", nil
	case oracle.NoiseFloor:
		if o.Gap > 0 {
			return fmt.Sprintf("Any further decrease is hidden by the gaps of the subproblems, which add up to %.3g.", o.Gap), nil
		}
		return "Any further decrease is hidden by the errors in Func or Grad.", nil
	case oracle.BadStart:
		if dense.Finite(start.F) {
			return "The value of a constraint at the start is not finite.", optimize.ErrFunc(math.NaN())
		}
		return "The value at the start is not finite.", optimize.ErrFunc(start.F)
	case oracle.NoGradient:
		bad := optimize.ErrGrad{Grad: math.NaN()}
		if j := slices.IndexFunc(start.G, func(g float64) bool { return !dense.Finite(g) }); j >= 0 {
			bad = optimize.ErrGrad{Grad: start.G[j], Index: j}
		}
		return "No finite subgradient was found at or near the start.", bad
	case oracle.WrongGradient:
		return "The values of Func near the best point contradict Grad.", ErrBadGradient
	case oracle.Unbounded:
		return "The values of Func decreased without bound.", ErrUnbounded
	case oracle.NotConvex:
		return "A linearisation from Grad lies above Func, so the function is not convex.", ErrNotConvex
	case oracle.Stalled:
		diagnosis := fmt.Sprintf("the gradient is largest in variable %d; %s", o.Variable, causes[o.Cause])
		return "No lower point was found, but " + diagnosis + ".", fmt.Errorf("%w: %s", ErrStalled, diagnosis)
	case oracle.Infeasible:
		return "No point was found that meets the nonlinear constraints.", fmt.Errorf("%w, as far as a local search can tell", ErrInfeasible)
	case oracle.EmptyDomain:
		return "No point was found that meets the feasibility cuts.", fmt.Errorf("%w: no point meets the feasibility cuts, the bounds and the linear constraints; if one should, check the signs of the cuts' slopes", ErrInfeasible)
	case oracle.None, oracle.Interrupted:
	}
	return "The run was stopped by Settings, Problem.Status or the Recorder; Result.Status says which.", nil
}

// causes describes the likely causes of a stall.
var causes = map[oracle.Cause]string{
	oracle.JumpOrSteepValley: "Func may have a jump there, or a valley too steep for float64",
	oracle.Noisy:             "noise in Func may hide a decrease, or the gradients may be too inexact: an exact Grad would help",
	oracle.TooLittleMemory:   "the model may be too small for so many kinks: a larger MaxMemory would help",
}
