package gradient

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
)

// convexityCheck keeps the pair of samples with the most negative linearisation error.
// Inexact differences also give negative errors, so only values can confirm nonconvexity.
type convexityCheck struct {
	pair      [2]*oracle.Sample // the first one's cut is above the second's value
	excess    float64           // by this much, or 0 if there is no pair
	nonconvex bool              // a pair has been confirmed
}

func (c *convexityCheck) observe(p, q *oracle.Sample) {
	errorAtTrial, _ := p.LinearisationError(q.X, q.F)
	errorAtCentre, _ := q.LinearisationError(p.X, p.F)
	if excess := -min(errorAtTrial, errorAtCentre); excess > c.excess && !c.nonconvex {
		if c.excess, c.pair = excess, [2]*oracle.Sample{p.Clone(), q.Clone()}; errorAtCentre < errorAtTrial {
			slices.Reverse(c.pair[:])
		}
	}
}

// confirm tests the pair (a, b) with one more value, and then forgets it. With λ = chordShare,
// f is nonconvex if f(a + λ(b − a)) > f(a) + λ(f(b) − f(a)) + margin. The margin is the
// cancellation error of both values, or half of λ·excess if that is more.
func (c *convexityCheck) confirm(value func(*oracle.Sample) bool, rounding func(*oracle.Sample) float64) {
	if c.excess == 0 {
		return
	}
	from, to := c.pair[0], c.pair[1]
	between := from.Clone()
	floats.Scale(1-chordShare, between.X)
	if floats.AddScaled(between.X, chordShare, to.X); value(between) {
		c.nonconvex = between.F > from.F+chordShare*(to.F-from.F)+max(rounding(from)+rounding(to), chordShare*c.excess/2)
	}
	c.excess = 0
}
