// Package gradient gets a value and a slope at a point, from Grad or from differences,
// and knows how far they can be trusted. It knows nothing of cuts or the metric.
package gradient

import (
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/oracle"
)

// Source is the objective as the search sees it: Given or Differenced.
type Source interface {
	// Begin completes the start, which it may move a little, and guesses the sizes.
	// It returns the ending if the run cannot begin, and else oracle.Interrupted.
	Begin(p *oracle.Sample) oracle.Ending
	// Value evaluates p.X, and reports whether the objective is allowed there.
	Value(p *oracle.Sample) bool
	// Prefer makes the point evaluated last the best, though rounding may have made
	// another lower.
	Prefer(p *oracle.Sample)
	// InDomain tells the objective's values from those that mark a wall.
	InDomain(f float64) bool
	// SetCeiling makes the values from the ceiling up mark a wall.
	SetCeiling(ceiling float64)

	// Resolves reports whether the slopes can guide the step to x.
	Resolves(s Step, x []float64) bool
	// Perturb moves the end of the step a little, to where a slope will be of use.
	Perturb(s Step, x []float64)
	// Backtrack may replace p, the end of the step, by a better point on its line before
	// a slope is paid for. It returns the factor on the step.
	Backtrack(s Step, p *oracle.Sample) float64
	// Gradient completes p, which has its value, and reports whether it could. It may
	// move p a little.
	Gradient(s Step, p *oracle.Sample) bool
	// GradientAtBest is Slope for a copy of the oracle's best point.
	GradientAtBest(centre, p *oracle.Sample) bool
	// Check tests the slope at a centre where the search has ended or gone astray,
	// which looks smooth or not. It sets centre.Blur, and tries for at most want.
	Check(centre *oracle.Sample, smooth bool, want float64) CheckResult
	// Quality says what is known of the slopes.
	Quality() Quality
}

// Step is the step of the search that led to a point.
type Step struct {
	From      *oracle.Sample
	Predicted float64   // what was predicted
	Predictor Predictor // nil if no model proposed it
	Smooth    bool      // the objective looks smooth
	OnKink    bool      // it does not, and several cuts shaped the step
	Fresh     bool      // the step's length is a guess
}

// Predictor is what the search expects of the objective.
type Predictor interface {
	// Frame returns conjugate directions of curvature 1, or nil.
	Frame() *mat.Dense
	// Foretell sets p.G to the slope expected at p.X, and returns the value expected.
	Foretell(p *oracle.Sample) float64
}

// CheckResult is the result of a test of the slopes.
type CheckResult int

// The results.
const (
	Consistent CheckResult = iota // they are as good as they will get
	Improved                      // the centre now has a better one, and later ones will be too
	Rescaled                      // all so far were off by a factor, and the centre's is mended
	Wrong                         // they contradict the values
)

// Quality is what is known of the slopes.
type Quality struct {
	Exact     bool    // nothing is known against them
	Noisy     bool    // errors far above rounding have been measured
	Nonconvex bool    // values alone have shown that the objective is not convex
	FromUser  bool    // one comes with each value, so the search's cuts are sound evidence
	Error     float64 // the relative error to allow for in each
	Offset    float64 // how far from a point its slope is taken, relative to the sizes
	Factor    float64 // Grad over the true slope, or 0 if they are the same
	Confirmed bool    // they have never been reviewed, and several steps have borne them out
	Suspect   bool    // the latest ones did not fit the values, and want a review
}
