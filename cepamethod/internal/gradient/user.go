package gradient

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// enoughSteps is how many steps confirm the gradients, or in a row suggest a wrong factor by
// disagreeing with them on the same side. A nonconvex function seldom does that.
const enoughSteps = 3

// User is the Source of a problem that has a Grad.
type User struct {
	evaluator
	factor        float64 // Grad over the true gradient
	noiseLevel    float64 // σ, as found by Check
	gradientError float64 // as found by Check
	mismatches    int     // steps in a row on which f changed more than the gradients allow, or if negative less
	matches       int     // steps on which the gradients gave the change in f closely
	checked       bool

	rescalings int // how often the factor has changed
}

// NewUser returns the source that takes its gradients from the oracle.
func NewUser(o oracle.Oracle, r *region.Region, scales *scaling.Scales) *User {
	return &User{evaluator: newEvaluator(o, r, scales), factor: 1}
}

// Begin implements Source.
func (g *User) Begin(p *oracle.Sample) oracle.Ending {
	if ending := g.begin(p, g.Value); ending != oracle.Interrupted {
		return ending
	}
	if !g.ensureFinite(p, nil) {
		return oracle.BadGradient
	}
	g.scales.Guess(g.start, p.G, g.region.Spans())
	return oracle.Interrupted
}

// Value implements Source.
func (g *User) Value(p *oracle.Sample) bool {
	if g.oracle.Evaluate(p); g.factor != 1 {
		floats.Scale(1/g.factor, p.G)
	}
	p.NoiseLevel, p.GradientError = g.noiseLevel, g.gradientError
	return g.InDomain(p.F)
}

// Prefer implements Source. A rescaled gradient is not the oracle's, and cannot be reported.
func (g *User) Prefer(p *oracle.Sample) {
	if g.factor == 1 {
		g.oracle.Prefer(p)
	}
}

// Resolves implements Source.
func (*User) Resolves(Step, []float64) bool { return true }

// Perturb implements Source.
func (*User) Perturb(Step, []float64) {}

// Backtrack implements Source.
func (*User) Backtrack(Step, *oracle.Sample) float64 { return 1 }

// Gradient implements Source.
func (g *User) Gradient(s Step, p *oracle.Sample) bool {
	if !g.ensureFinite(p, s.From) {
		return false
	}
	if !g.checked {
		g.compareWithValues(s.From, p)
	}
	return true
}

// GradientAtBest implements Source.
func (g *User) GradientAtBest(centre, p *oracle.Sample) bool {
	floats.Scale(1/g.factor, p.G)
	p.NoiseLevel, p.GradientError = g.noiseLevel, g.gradientError
	return g.ensureFinite(p, centre)
}

// ensureFinite replaces a gradient that is not finite, as x/‖x‖ at 0 or that of √x at its
// bound, by moving p to a point nearby, toward from if there is one. It reports whether it could.
func (g *User) ensureFinite(p, from *oracle.Sample) bool {
	if dense.Finite(p.G...) {
		return true
	}
	if from != nil {
		// The argument of a square root then falls to this share of itself in a step.
		floats.Scale(1-chordShare, p.X)
		floats.AddScaled(p.X, chordShare, from.X)
		if g.region.Project(p.X) && g.Value(p) && dense.Finite(p.G...) {
			return true
		}
	}
	for _, share := range [...]float64{1e-12, 1e-9, 1e-6} {
		g.scatter(p.X, share)
		if g.stepInside(p.X); g.Value(p) && dense.Finite(p.G...) {
			return true
		}
	}
	return false
}

// compareWithValues counts the steps on which f(y) − f lies outside the interval between g·d and
// g(y)·d. The linearisation errors at the two ends then have opposite signs.
func (g *User) compareWithValues(from, to *oracle.Sample) {
	rise := to.F - from.F
	errorAtTrial, _ := from.LinearisationError(to.X, to.F)
	errorAtCentre, _ := to.LinearisationError(from.X, from.F)
	errorBound := from.ErrorBound() + to.ErrorBound()
	smallerError := min(math.Abs(errorAtTrial), math.Abs(errorAtCentre))
	if max(min(math.Abs(errorAtTrial-errorAtCentre), smallerError), errorBound) < slightError*math.Abs(rise) {
		g.matches++ // One of the gradients gives the rise, or their mean does.
	}
	switch {
	case errorAtTrial*errorAtCentre >= 0 || smallerError <= errorBound:
		g.mismatches = 0
	case (errorAtTrial > 0) == (rise > 0):
		g.mismatches = max(g.mismatches, 0) + 1
	default:
		g.mismatches = min(g.mismatches, 0) - 1
	}
}

// Quality implements Source.
func (g *User) Quality() Quality {
	noisy := g.gradientError > 0 || g.noiseLevel > 0
	q := Quality{
		Exact: g.factor == 1 && !noisy, Noisy: noisy, FromUser: true,
		Confirmed: !g.checked && g.matches >= enoughSteps, Suspect: max(g.mismatches, -g.mismatches) >= enoughSteps,
	}
	if g.factor != 1 {
		q.Factor, q.Error = g.factor, slightError
	}
	return q
}
