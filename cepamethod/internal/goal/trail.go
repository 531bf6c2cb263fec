package goal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/units"
)

// stretchLength is the relative length of path over which the latest fall is measured.
// It is short enough to lie on a valley's floor, and long beside the steps across it.
const stretchLength = 0.02

// trail is the path of the centres, and what it shows of how much the objective varies.
type trail struct {
	sizes *units.Sizes

	initial float64   // the value at the start
	reach   float64   // how much the first slope could change it
	first   []float64 // the sizes there
	home    float64   // the largest of them
	pace    float64   // the same, or 1 if that is less: the distance that is nearby

	x         []float64 // the centre
	length    float64   // its norm
	value     float64   // there
	noise     float64   // in that value
	steepness float64   // the change that its slope gives within a pace
	nearby    float64   // the value about a pace back along the path
	path      float64   // the length of the path from there, in paces

	stretches [2]stretch // the last full one, and the one under way
}

// stretch is a part of the path: the value at its start, and its relative length.
type stretch struct{ from, length float64 }

func newTrail(start *oracle.Sample, sizes *units.Sizes) trail {
	t := trail{
		sizes: sizes, initial: start.F, nearby: start.F, reach: sizes.Change(start), first: sizes.Units(),
		x: slices.Clone(start.X), stretches: [2]stretch{{from: start.F}, {from: start.F}},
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
	var distance float64
	t.steepness = 0
	for j, x := range centre.X {
		distance = max(distance, math.Abs(x-t.x[j])/max(math.Abs(x), min(t.first[j], units.Chance)))
		t.steepness += math.Abs(centre.G[j]) * min(t.pace, t.sizes.Of(j, x))
	}
	if t.stretches[1].length += distance; t.stretches[1].length > stretchLength {
		t.stretches = [2]stretch{t.stretches[1], {from: centre.F}}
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
func (t *trail) Variation() float64 { return min(max(t.nearby-t.value, t.steepness), t.fall()) }

func (t *trail) fall() float64 { return max(t.initial-t.value, 0) }

// floorFall returns the fall along the latest path, for a length of one size.
func (t *trail) floorFall() float64 {
	if t.stretches[0].length == 0 {
		return 0
	}
	return (t.stretches[0].from - t.value) / (t.stretches[0].length + t.stretches[1].length)
}

// magnitude returns the size against which a decrease is judged. That is |f|, but
// no more than the decrease so far or the variation at the centre's scale, which a
// constant in f does not change.
func (t *trail) magnitude() float64 {
	return min(math.Abs(t.value), t.fall(), t.Variation()*max(1, t.length/t.pace))
}

// Fell tells of a fall that the values do not show, because the function has changed on the way.
func (t *trail) Fell(fall float64) { t.initial = max(t.initial, t.value+fall) }
