// Package adapters builds ordinary optimize.Problem values for any optimize.Method.
//
// A [Term] is a function with a subgradient. Start from a norm or a loss, or
// from your own with [Func] or [Values]; combine terms with [Affine], [Residuals], [Sum],
// [Scale] and [Max]; then call [Term.Problem], which reports any mismatch of shapes.
// [Curve] fits a model to data, with standard errors.
// [Constrained] adds nonlinear constraints, [Decomposition] minimises a sum block by
// block, and [Relaxation] solves Lagrangian duals. [CheckGradient] tests a subgradient that you wrote.
package adapters
