package progress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// history is the path of the centres, and what it shows of how much the objective varies.
type history struct {
	sizes *scaling.Scales

	initial     float64 // the value at the start
	startChange float64 // how much the first slope could change it
	startScale  float64 // the largest size there
	radius      float64 // the same, or 1 if that is less: the distance that is nearby

	x         []float64 // the centre
	length    float64   // its norm
	value     float64   // there
	noise     float64   // in that value
	steepness float64   // the change that its slope gives within a pace
	nearby    float64   // the value about a pace back along the path
	path      float64   // the length of the path from there, in paces
}

func newHistory(start *oracle.Sample, sizes *scaling.Scales) history {
	t := history{
		sizes: sizes, initial: start.F, nearby: start.F, startChange: sizes.Change(start),
		x: slices.Clone(start.X),
	}
	for j, x := range start.X {
		t.startScale = max(t.startScale, sizes.Of(j, x))
	}
	t.radius = min(1, t.startScale)
	t.SetCentre(start)
	return t
}

// SetCentre takes in a new centre.
func (t *history) SetCentre(centre *oracle.Sample) {
	t.steepness = 0
	for j, x := range centre.X {
		t.steepness += math.Abs(centre.G[j]) * min(t.radius, t.sizes.Of(j, x))
	}
	floats.Sub(t.x, centre.X)
	if t.path += dense.Norm(t.x) / t.radius; t.path > 2 {
		// Take the drop to have been quadratic in the distance.
		t.nearby, t.path = centre.F+(t.nearby-centre.F)/(t.path*t.path), 1
	}
	copy(t.x, centre.X)
	t.length, t.value, t.noise = dense.Norm(t.x), centre.F, centre.ValueError()
}

// Variation returns how much the objective varies within a pace of the centre, as
// far as the decrease so far bears that out.
func (t *history) Variation() float64 {
	return min(max(t.nearby-t.value, t.steepness), t.TotalDecrease())
}

// TotalDecrease returns the decrease since the start.
func (t *history) TotalDecrease() float64 { return max(t.initial-t.value, 0) }

// magnitude returns the size against which a decrease is judged. That is |f|, but
// no more than the decrease so far or the variation at the centre's scale, which a
// constant in f does not change.
func (t *history) magnitude() float64 {
	return min(math.Abs(t.value), t.TotalDecrease(), t.Variation()*max(1, t.length/t.radius))
}

// AddDecrease tells of a fall that the values do not show, because the function has changed on the way.
func (t *history) AddDecrease(fall float64) { t.initial = max(t.initial, t.value+fall) }
