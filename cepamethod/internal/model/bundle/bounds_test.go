package bundle

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// inMetric returns BᵀB·slope, which no rotation of B changes.
func inMetric(b *Bundle, slope []float64) []float64 {
	image, step := make([]float64, dim), make([]float64, dim)
	b.metric.Dots(image, slope)
	b.metric.Combine(step, image)
	return step
}

// Two models get the same cuts and updates. One knows its rays for bounds, and pins them.
func TestPinsChangeNoStep(t *testing.T) {
	var pinned, released int
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 4))
		models := [2]*Bundle{New(dim, 3*dim, dim), New(dim, 3*dim, dim)}
		steps := [2]Projection{NewProjection(dim), NewProjection(dim)}
		pressed := normals(r)
		for j := range dim - int(seed%3) {
			normal := make([]float64, dim)
			normal[j] = float64(1 - 2*r.IntN(2))
			pressed[j] -= normal[j]
			models[0].AddRay(normal, 0, j)
			models[1].AddBound(j, normal[j], 0, j)
		}
		for _, b := range models {
			b.AddCut(Cut{Offset: make([]float64, dim), Slope: pressed})
			b.Move(make([]float64, dim), 0, 0)
		}
		for round := range 35 {
			slope, err, before := floats.AddTo(make([]float64, dim), pressed, normals(r)), r.Float64(), len(models[1].pins)
			var seen [2][]float64
			for i, b := range models {
				p := &steps[i]
				p.Decrease = 0
				require.True(t, b.Project(p, 0.1, 1, 1))
				weights, mean, push := make([]float64, dim+1), make([]float64, dim), make([]float64, dim)
				for ray := range b.Rays {
					weights[ray.Face] = ray.Weight
				}
				b.metric.Combine(mean, p.Slope)
				b.Pressure(push)
				seen[i] = slices.Concat(p.Offset, weights, mean, push, []float64{p.Decrease}, inMetric(b, slope))

				b.AddCut(Cut{Offset: make([]float64, dim), Slope: slope, Rise: -err, Noise: 1})
				y := floats.SubTo(make([]float64, dim), b.NewestImage(), b.CentreImage())
				if length := floats.Norm(p.Step, 2); length > 1e-3 {
					b.Learn(p, floats.AddScaledTo(y, p.Step, 0.2*length/floats.Norm(y, 2), y), 1)
				}
				switch round {
				case 12:
					b.SetSlacks(func(face int) (float64, bool) { return 0.01, face%4 == 0 })
				case 18:
					b.DropRays(func(ray Ray) bool { return ray.Face%5 == 1 })
				case 24:
					b.SetRound(0.5)
				case 32:
					b.AddDemand(slope, -0.01, dim)
				}
			}
			require.InDeltaSlice(t, seen[0], seen[1], 1e-8, "seed %d, round %d", seed, round)
			change := len(models[1].pins) - before
			pinned, released = pinned+max(change, 0), released+max(-change, 0)
		}
	}
	require.Greater(t, min(pinned, released), 100)
}
