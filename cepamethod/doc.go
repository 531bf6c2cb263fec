// Package cepamethod minimises nonsmooth functions with gonum's optimize package,
// by Nurminski's conjugate epi-projection algorithm.
//
//	result, err := optimize.Minimize(problem, start, nil, &cepamethod.CEPA{})
//
// [CEPA] is the method for practical use. It takes convex and nonconvex, smooth and nonsmooth
// functions, with any subgradient in Grad or with no Grad, and bounds and linear constraints.
// [Conceptual] is the paper's algorithm as published. After a run, either gives a [Report]
// with a [Certificate] of optimality. Package adapters adds nonlinear constraints and sums of
// blocks.
//
// A normal end has the status FunctionConvergence, or GradientThreshold if the
// Settings have one, and a nil error. Result is the best point evaluated, however
// the run ends, except among values that tie within rounding. Runs are deterministic.
package cepamethod
