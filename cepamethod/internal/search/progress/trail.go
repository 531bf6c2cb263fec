package progress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// trail is the path of the centres, and what it shows of how much the objective varies.
type trail struct {
	sizes *scaling.Sizes

	initial float64 // the value at the start
	reach   float64 // how much the first slope could change it
	home    float64 // the largest size there
	pace    float64 // the same, or 1 if that is less: the distance that is nearby

	x         []float64 // the centre
	length    float64   // its norm
	value     float64   // there
	noise     float64   // in that value
	steepness float64   // the change that its slope gives within a pace
	nearby    float64   // the value about a pace back along the path
	path      float64   // the length of the path from there, in paces
}

func newTrail(start *oracle.Sample, sizes *scaling.Sizes) trail {
	t := trail{
		sizes: sizes, initial: start.F, nearby: start.F, reach: sizes.Change(start),
		x: slices.Clone(start.X),
	}
	for j, x := range start.X {
		t.home = max(t.home, sizes.Of(j, x))
	}
	t.pace = min(1, t.home)
	t.Moved(start)
	return t
}

// Moved takes in a new centre.
func (t *trail) Moved(centre *oracle.Sample) {
	t.steepness = 0
	for j, x := range centre.X {
		t.steepness += math.Abs(centre.G[j]) * min(t.pace, t.sizes.Of(j, x))
	}
	floats.Sub(t.x, centre.X)
	if t.path += dense.Norm(t.x) / t.pace; t.path > 2 {
		// Take the drop to have been quadratic in the distance.
		t.nearby, t.path = centre.F+(t.nearby-centre.F)/(t.path*t.path), 1
	}
	copy(t.x, centre.X)
	t.length, t.value, t.noise = dense.Norm(t.x), centre.F, centre.Noise()
}

// Variation returns how much the objective varies within a pace of the centre, as
// far as the decrease so far bears that out.
func (t *trail) Variation() float64 { return min(max(t.nearby-t.value, t.steepness), t.Fall()) }

// Fall returns the decrease since the start.
func (t *trail) Fall() float64 { return max(t.initial-t.value, 0) }

// magnitude returns the size against which a decrease is judged. That is |f|, but
// no more than the decrease so far or the variation at the centre's scale, which a
// constant in f does not change.
func (t *trail) magnitude() float64 {
	return min(math.Abs(t.value), t.Fall(), t.Variation()*max(1, t.length/t.pace))
}

// Fell tells of a fall that the values do not show, because the function has changed on the way.
func (t *trail) Fell(fall float64) { t.initial = max(t.initial, t.value+fall) }
