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
func (u *User) Begin(p *oracle.Sample) oracle.Ending {
	if ending := u.begin(p, u.Value); ending != oracle.None {
		return ending
	}
	if !u.ensureFinite(p, nil) {
		return oracle.NoGradient
	}
	u.scales.Guess(u.start, p.G, u.region.Spans())
	return oracle.None
}

// Value implements Source.
func (u *User) Value(p *oracle.Sample) bool {
	if u.oracle.Evaluate(p); u.factor != 1 {
		floats.Scale(1/u.factor, p.G)
	}
	p.NoiseLevel, p.GradientError = u.noiseLevel, u.gradientError
	return u.InDomain(p.F)
}

// Prefer implements Source. A rescaled gradient is not the oracle's, and cannot be reported.
func (u *User) Prefer(p *oracle.Sample) {
	if u.factor == 1 {
		u.oracle.Prefer(p)
	}
}

// Resolves implements Source.
func (*User) Resolves(Step, []float64) bool { return true }

// Perturb implements Source.
func (*User) Perturb(Step, []float64) {}

// Backtrack implements Source.
func (*User) Backtrack(Step, *oracle.Sample) float64 { return 1 }

// Gradient implements Source.
func (u *User) Gradient(s Step, p *oracle.Sample) bool {
	if !u.ensureFinite(p, s.From) {
		return false
	}
	if !u.checked {
		u.compareWithValues(s.From, p)
	}
	return true
}

// GradientAtBest implements Source.
func (u *User) GradientAtBest(centre, p *oracle.Sample) bool {
	floats.Scale(1/u.factor, p.G)
	p.NoiseLevel, p.GradientError = u.noiseLevel, u.gradientError
	return u.ensureFinite(p, centre)
}

// ensureFinite replaces a gradient that is not finite, as x/‖x‖ at 0 or that of √x at its
// bound, by moving p to a point nearby, toward from if there is one. It reports whether it could.
func (u *User) ensureFinite(p, from *oracle.Sample) bool {
	if dense.Finite(p.G...) {
		return true
	}
	if from != nil {
		// The argument of a square root then falls to this share of itself in a step.
		floats.Scale(1-chordShare, p.X)
		floats.AddScaled(p.X, chordShare, from.X)
		if u.region.Project(p.X) && u.Value(p) && dense.Finite(p.G...) {
			return true
		}
	}
	for _, share := range [...]float64{1e-12, 1e-9, 1e-6} {
		u.scatter(p.X, share)
		if u.stepInside(p.X); u.Value(p) && dense.Finite(p.G...) {
			return true
		}
	}
	return false
}

// compareWithValues counts the steps on which f(y) − f lies outside the interval between g·d and
// g(y)·d. The linearisation errors at the two ends then have opposite signs.
func (u *User) compareWithValues(from, to *oracle.Sample) {
	rise := to.F - from.F
	errorAtTrial, _ := from.LinearisationError(to.X, to.F)
	errorAtCentre, _ := to.LinearisationError(from.X, from.F)
	errorBound := from.ErrorBound() + to.ErrorBound()
	smallerError := min(math.Abs(errorAtTrial), math.Abs(errorAtCentre))
	if max(min(math.Abs(errorAtTrial-errorAtCentre), smallerError), errorBound) < slightError*math.Abs(rise) {
		u.matches++ // One of the gradients gives the rise, or their mean does.
	}
	switch {
	case errorAtTrial*errorAtCentre >= 0 || smallerError <= errorBound:
		u.mismatches = 0
	case (errorAtTrial > 0) == (rise > 0):
		u.mismatches = max(u.mismatches, 0) + 1
	default:
		u.mismatches = min(u.mismatches, 0) - 1
	}
}

// Quality implements Source.
func (u *User) Quality() Quality {
	noisy := u.gradientError > 0 || u.noiseLevel > 0
	q := Quality{
		Exact: u.factor == 1 && !noisy, Noisy: noisy, FromUser: true,
		Confirmed: !u.checked && u.matches >= enoughSteps, Suspect: max(u.mismatches, -u.mismatches) >= enoughSteps,
	}
	if u.factor != 1 {
		q.Factor, q.Error = u.factor, slightError
	}
	return q
}
