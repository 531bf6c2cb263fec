package bundle

import "math"

type kind uint8

const (
	sampled kind = iota // a cut from the oracle, or an aggregate of such
	virtual             // a cut predicted by a quadratic piece
	summed              // a sum of the cuts of several terms, which were taken at several points
	ray                 // a constraint
)

// bound is the constraint sign·d[coordinate] ≤ bₖ. The sign is 0 for any other entry.
type bound struct {
	coordinate int
	sign       float64
}

// entry is what the store knows of a cut or a ray, apart from its vectors.
type entry struct {
	kind       kind
	linearised bool  // the ray's slack may be negative, and the step must make up for it
	inherited  bool  // it is from an earlier run
	shared     bool  // another cut has been seen on its quadratic piece
	streak     uint8 // in how many successive steps a bound has had a multiplier
	face       int   // of a ray
	bound            // of a ray that is one

	err      float64 // αᵢ of a cut, bₖ of a ray
	rounding float64 // bounds the rounding error that αᵢ has accumulated
	norm     float64 // ‖gᵢ‖

	along float64 // gᵢ·d, for the offset d of the newest cut

	rise         float64 // f(x + dᵢ) − f
	noise        float64 // bounds the error of rise
	cancellation float64 // the same, if there is cancellation inside the objective
	excess       float64 // its largest violation of convexity that cancellation could explain

	distance float64 // from x to the cut's point; negative until computed
	spread   float64 // how far that point may be from x + dᵢ, after aggregation or compression

	addedAt  int // the store's clock when a cut was added; its count of projections for a ray
	activeAt int // the clock when it last had a multiplier
	piece    int // addedAt of the first cut seen on the same quadratic piece
	primal   []float64
}

// absorb sets the scalars of e to those of the aggregate (1 − λ)·e + λ·from, where λ is
// the share. The points of the two lie the given distance apart.
func (e *entry) absorb(from *entry, share, apart float64) {
	// The aggregate is a cut at no one point. Its spread is the standard deviation of
	// the points: spread² = λ·from.spread² + (1 − λ)·(e.spread² + λ·apart²).
	e.spread = math.Sqrt(share*from.spread*from.spread + (1-share)*(e.spread*e.spread+share*apart*apart))
	e.spread = max(e.spread, math.SmallestNonzeroFloat64)
	e.err += share * (from.err - e.err)
	e.along += share * (from.along - e.along)
	e.rounding, e.noise, e.distance = max(e.rounding, from.rounding), max(e.noise, from.noise), -1
	e.cancellation, e.excess = max(e.cancellation, from.cancellation), max(e.excess, from.excess)
	e.inherited = e.inherited || from.inherited
	e.kind, e.face = max(e.kind, from.kind), min(e.face, from.face, Derived)
}
