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
	scales *scaling.Scales

	initial     float64 // the value at the start
	startChange float64 // Σ|gⱼ|·sⱼ there
	startScale  float64 // the largest sⱼ there
	radius      float64 // min(1, startScale): the distance that counts as nearby

	x           []float64 // the centre
	length      float64   // ‖x‖
	value       float64   // f
	noise       float64   // the error of f
	localChange float64   // Σ|gⱼ|·min(radius, sⱼ)
	nearby      float64   // the value about one radius back along the path
	path        float64   // the length of the path from there, in radii
}

func newHistory(start *oracle.Sample, scales *scaling.Scales) history {
	h := history{
		scales: scales, initial: start.F, nearby: start.F, startChange: scales.Change(start),
		x: slices.Clone(start.X),
	}
	for j, x := range start.X {
		h.startScale = max(h.startScale, scales.Of(j, x))
	}
	h.radius = min(1, h.startScale)
	h.SetCentre(start)
	return h
}

// SetCentre takes in a new centre.
func (h *history) SetCentre(centre *oracle.Sample) {
	h.localChange = 0
	for j, x := range centre.X {
		h.localChange += math.Abs(centre.G[j]) * min(h.radius, h.scales.Of(j, x))
	}
	floats.Sub(h.x, centre.X)
	if h.path += dense.Norm(h.x) / h.radius; h.path > 2 {
		// Take the decrease to have been quadratic in the distance.
		h.nearby, h.path = centre.F+(h.nearby-centre.F)/(h.path*h.path), 1
	}
	copy(h.x, centre.X)
	h.length, h.value, h.noise = dense.Norm(h.x), centre.F, centre.ValueError()
}

// Variation returns how much the objective varies within one radius of the centre, but no more
// than the decrease since the start.
func (h *history) Variation() float64 {
	return min(max(h.nearby-h.value, h.localChange), h.TotalDecrease())
}

// TotalDecrease returns the decrease since the start.
func (h *history) TotalDecrease() float64 { return max(h.initial-h.value, 0) }

// magnitude returns the quantity against which a decrease is judged. That is |f|, but
// no more than the decrease so far or the variation at the centre's scale, which a
// constant in f does not change.
func (h *history) magnitude() float64 {
	return min(math.Abs(h.value), h.TotalDecrease(), h.Variation()*max(1, h.length/h.radius))
}

// AddDecrease records a decrease that the values do not show, because the function has changed on the way.
func (h *history) AddDecrease(decrease float64) { h.initial = max(h.initial, h.value+decrease) }
