// Package adapters builds optimisation problems from parts, and solves those that
// an optimize.Problem cannot state.
//
// A [Term] is a function with a subgradient. Start from a norm or a loss, such as [L1],
// [Huber] or [Quantile], or from your own with [Func] or [Values]. Combine terms with
// [Affine], [Residuals], [Sum], [Scale] and [Max]. Then [Term.Problem] returns an ordinary
// optimize.Problem for any optimize.Method, or reports a mismatch of shapes.
//
// These run the solver themselves:
//
//   - [Curve] fits a model to data, with standard errors.
//   - [Constrained] minimises a term under nonlinear constraints, given as terms or as a [Vector].
//   - [Decomposition] minimises a sum block by block, as for a two-stage program.
//   - [Relaxation] solves a Lagrangian dual, and recovers a primal solution.
//
// For any problem, [CheckGradient] tests a subgradient that you wrote, [History] and [Progress]
// record a run, and [WithContext] cancels one.
package adapters
