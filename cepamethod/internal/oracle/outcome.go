package oracle

import "gonum.org/v1/gonum/floats"

// Plane is a linear inequality about the stability centre x. A cut says that
// f(y) ≥ f(x) − αᵢ + gᵢ·(y − x), and a constraint that aₖ·(y − x) ≤ bₖ.
type Plane struct {
	Subgradient  []float64 // gᵢ, or the normal aₖ
	Error        float64   // the linearisation error αᵢ, or the slack bₖ
	IsConstraint bool
	// A constraint with a Sign of ±1 is the linearisation of Sign·c for a nonlinear constraint c.
	Constraint int
	Sign       float64
	// Multipliers are those of the nonlinear constraints that have been added to a cut, or nil.
	Multipliers []float64
	// Active marks a plane that was active in the search's last subproblem.
	Active bool
	Primal []float64 // the user's vector, or an aggregate of such
}

// Minorant is an affine function that lies below a convex objective on the feasible set.
type Minorant struct {
	Sample                  // a point, the plane's height there, and its gradient
	Primal        []float64 // the user's vectors, aggregated as the cuts were
	Unconstrained []float64 // the gradient without the normals of the bounds and linear constraints
	// Multipliers are those of the nonlinear constraints, whose terms Unconstrained includes.
	Multipliers []float64
}

// Ending is why an algorithm ended.
type Ending int

// The endings. Those from BadStart on are failures.
const (
	None          Ending = iota // it has not ended
	Interrupted                 // it was stopped from outside
	Converged                   // the stopping test has passed
	NoiseFloor                  // the same, with tolerances that the errors in the values have set
	BadStart                    // the value at the start is NaN or +Inf
	NoGradient                  // no finite subgradient was found at or near the start
	WrongGradient               // the subgradients contradict the values
	Unbounded                   // the values fall without bound
	NotConvex                   // a method for convex functions met another kind
	Stalled                     // the point is not shown to be a minimum, and no lower one was found
	Infeasible                  // no point was found that meets the nonlinear constraints
	EmptyDomain                 // the same for the feasibility cuts
)

// Cause is the likely reason for a stall.
type Cause int

// The causes.
const (
	JumpOrSteepValley Cause = iota // a jump, or a valley too steep for the precision
	Noisy                          // noise, or differences that cannot resolve the gradient
	TooLittleMemory                // the memory limit leaves room for too few cuts
)

// Outcome is what an algorithm knows when it ends.
type Outcome struct {
	Ending     Ending
	Cause      Cause // of a stall
	Variable   int   // the one with the largest remaining derivative, in a stall
	Nonconvex  bool  // some cut was found above the function
	Infeasible bool  // the best point fails a nonlinear constraint
	// Inexact is whether the gradients were differenced, rescaled or found inexact.
	Inexact bool
	// Gap is that of the best point, as its oracle stated it.
	Gap float64
	// Contradicted names the terms of a sum whose cuts have contradicted their values, or is empty.
	Contradicted string
	// Factor is Grad over the true gradient, or 0 if they were not found to differ.
	Factor   float64
	Minorant *Minorant // nil if no subgradient was obtained
	// Multipliers are those of the nonlinear inequalities, and of the nonlinear equalities.
	Multipliers [2][]float64
}

// AddPrimal adds weight times a user's vector, which may be nil, to a sum of such.
func AddPrimal(sum []float64, weight float64, primal []float64) []float64 {
	if primal == nil {
		return sum
	}
	if sum == nil {
		sum = make([]float64, len(primal))
	}
	floats.AddScaled(sum, weight, primal)
	return sum
}
