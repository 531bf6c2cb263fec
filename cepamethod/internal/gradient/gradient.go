// Package gradient supplies values and subgradients, from the user's Grad or from
// finite differences, and estimates their errors. It knows nothing of cuts or the metric.
//
// In formulas, x, f and g are the point, value and subgradient of the sample at hand,
// y is a trial point, v the predicted decrease, sⱼ the scale of variable j and σ the
// noise level. A hidden constraint is a boundary beyond which f is NaN, infinite or huge.
package gradient

import (
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/oracle"
)

// Source is the objective as the search sees it: User or Differenced.
type Source interface {
	// Begin evaluates the start, which it may move a little, and guesses the scales.
	// It returns the ending if the run cannot begin, and else oracle.None.
	Begin(p *oracle.Sample) oracle.Ending
	// Value evaluates p.X, and reports whether it is in the objective's domain.
	Value(p *oracle.Sample) bool
	// Prefer makes the point evaluated last the best, though rounding may have made
	// another lower.
	Prefer(p *oracle.Sample)
	// InDomain reports whether f is a value of the objective, and not the mark of a hidden constraint.
	InDomain(f float64) bool
	// SetCeiling makes the values from the ceiling up mark a hidden constraint.
	SetCeiling(ceiling float64)

	// Resolves reports whether the gradients are accurate enough for a step as short as that to x.
	Resolves(s Step, x []float64) bool
	// Perturb moves the end of the step a little, so that differences there cross no kink.
	Perturb(s Step, x []float64)
	// Backtrack may replace the trial point p by a better one on the same line, before
	// calls are spent on a subgradient. It returns the factor on the step.
	Backtrack(s Step, p *oracle.Sample) float64
	// Gradient sets the subgradient of p, which has its value, and reports whether it could.
	// It may move p a little.
	Gradient(s Step, p *oracle.Sample) bool
	// GradientAtBest is Gradient for a copy of the oracle's best point.
	GradientAtBest(centre, p *oracle.Sample) bool
	// Check compares the subgradient with values near a centre where the search has ended
	// or Quality is Suspect. smooth is whether the objective looks smooth there. Check
	// sets centre.GradientError, and tries to bring it down to want.
	Check(centre *oracle.Sample, smooth bool, want float64) CheckResult
	// Quality says what is known of the gradients.
	Quality() Quality
}

// Step is the step of the search that led to a point.
type Step struct {
	From      *oracle.Sample // the stability centre
	Predicted float64        // the predicted decrease v
	Predictor Predictor      // nil if no model proposed it
	Smooth    bool           // the objective looks smooth
	OnKink    bool           // it does not, and several cuts are active at the trial point
	Fresh     bool           // the metric has just been reset, so the proximal parameter t is a guess
}

// Predictor is the search's model of the objective.
type Predictor interface {
	// ConjugateDirections returns conjugate directions uᵢ as rows, with uᵢᵀH⁻¹uᵢ = 1, or nil.
	ConjugateDirections() *mat.Dense
	// Predict sets p.G to the model's subgradient at p.X, and returns the model's value.
	Predict(p *oracle.Sample) float64
}

// CheckResult is the result of a test of the gradients.
type CheckResult int

// The results.
const (
	Consistent CheckResult = iota // they are as good as they will get
	Improved                      // the centre now has a better one, and later ones will be too
	Rescaled                      // all so far were off by a factor, and the centre's has been corrected
	Wrong                         // they contradict the values
)

// Quality is what is known of the gradients.
type Quality struct {
	Exact     bool    // no error has been found in them
	Noisy     bool    // errors far above rounding have been measured
	Nonconvex bool    // values alone have shown that the objective is not convex
	FromUser  bool    // they come from Grad, so the search's cuts are reliable
	Error     float64 // the relative error to allow for in each
	Offset    float64 // how far from a point its gradient is taken, relative to the scales
	Factor    float64 // Grad over the true gradient, or 0 if they are the same
	Confirmed bool    // they have never been checked, but agreed with the values on several steps
	Suspect   bool    // the latest ones did not fit the values, and need a check
}
