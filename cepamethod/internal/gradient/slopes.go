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
	// Allowed tells the objective's values from those that mark a wall.
	Allowed(f float64) bool
	// Forbid makes the values from the ceiling up mark a wall.
	Forbid(ceiling float64)

	// Resolves reports whether the slopes can guide the step to x.
	Resolves(s Step, x []float64) bool
	// Place moves the end of the step a little, to where a slope will be of use.
	Place(s Step, x []float64)
	// Follow may replace p, the end of the step, by a better point on its line before
	// a slope is paid for. It returns the factor on the step.
	Follow(s Step, p *oracle.Sample) float64
	// Slope completes p, which has its value, and reports whether it could. It may
	// move p a little.
	Slope(s Step, p *oracle.Sample) bool
	// Adopt is Slope for a copy of the oracle's best point.
	Adopt(centre, p *oracle.Sample) bool
	// Review tests the slope at a centre where the search has ended or gone astray,
	// which looks smooth or not. It sets centre.Blur, and tries for at most want.
	Review(centre *oracle.Sample, smooth bool, want float64) Review
	// Quality says what is known of the slopes.
	Quality() Quality
}

// Step is the step of the search that led to a point.
type Step struct {
	From     *oracle.Sample
	Decrease float64 // what was predicted
	Guide    Guide   // nil if no model proposed it
	Smooth   bool    // the objective looks smooth
	OnKink   bool    // it does not, and several cuts shaped the step
	Fresh    bool    // the step's length is a guess
}

// Guide is what the search expects of the objective.
type Guide interface {
	// Frame returns conjugate directions of curvature 1, or nil.
	Frame() *mat.Dense
	// Foretell sets p.G to the slope expected at p.X, and returns the value expected.
	Foretell(p *oracle.Sample) float64
}

// Review is the result of a test of the slopes.
type Review int

// The results.
const (
	Sound     Review = iota // they are as good as they will get
	Sharpened               // the centre now has a better one, and later ones will be too
	Rescaled                // all so far were off by a factor, and the centre's is mended
	Wrong                   // they contradict the values
)

// Quality is what is known of the slopes.
type Quality struct {
	Exact     bool    // nothing is known against them
	Noisy     bool    // errors far above rounding have been measured
	Bent      bool    // values alone have shown that the objective is not convex
	Cheap     bool    // one comes with each value, so the search's cuts are sound evidence
	Error     float64 // the relative error to allow for in each
	Reach     float64 // how far from a point its slope is taken, relative to the sizes
	Factor    float64 // Grad over the true slope, or 0 if they are the same
	Confirmed bool    // they have never been reviewed, and several steps have borne them out
	Astray    bool    // the latest ones did not fit the values, and want a review
}
