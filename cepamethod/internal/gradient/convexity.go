package gradient

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
)

// convexityCheck keeps the pair of samples that contradicts convexity most. Poor differences
// do that too, so only their values can confirm it.
type convexityCheck struct {
	pair   [2]*oracle.Sample // the first one's cut is above the second's value
	excess float64           // by this much, or 0 if there is no pair
	bent   bool              // a pair has been confirmed
}

func (w *convexityCheck) observe(p, q *oracle.Sample) {
	ahead, _ := p.LinearisationError(q.X, q.F)
	behind, _ := q.LinearisationError(p.X, p.F)
	if excess := -min(ahead, behind); excess > w.excess && !w.bent {
		if w.excess, w.pair = excess, [2]*oracle.Sample{p.Clone(), q.Clone()}; behind < ahead {
			slices.Reverse(w.pair[:])
		}
	}
}

// confirm tests the pair with one value on its chord, and then forgets it. The
// functions evaluate a point, and give the rounding that a sample may hide.
func (w *convexityCheck) confirm(value func(*oracle.Sample) bool, hidden func(*oracle.Sample) float64) {
	if w.excess == 0 {
		return
	}
	from, to := w.pair[0], w.pair[1]
	between := from.Clone()
	floats.Scale(1-chordShare, between.X)
	if floats.AddScaled(between.X, chordShare, to.X); value(between) {
		w.bent = between.F > from.F+chordShare*(to.F-from.F)+max(hidden(from)+hidden(to), chordShare*w.excess/2)
	}
	w.excess = 0
}
