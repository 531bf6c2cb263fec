package bundle

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// Two models get the same cuts and updates. One knows its rays for bounds, and eliminates them.
func TestEliminatingBoundsChangesNoStep(t *testing.T) {
	var eliminated, released int
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 4))
		models := [2]*Bundle{New(dim, 3*dim, dim), New(dim, 3*dim, dim)}
		steps := [2]Projection{NewProjection(dim), NewProjection(dim)}
		outward := normals(r)
		for j := range dim - int(seed%3) {
			normal := make([]float64, dim)
			normal[j] = float64(1 - 2*r.IntN(2))
			outward[j] -= normal[j]
			models[0].Rays.Add(normal, 0, j)
			models[1].Rays.AddBound(j, normal[j], 0, j)
		}
		for _, b := range models {
			b.AddCut(Cut{Offset: make([]float64, dim), Subgradient: outward})
			b.MoveCentre(make([]float64, dim), 0, 0)
		}
		for round := range 35 {
			g, err, before := floats.AddTo(make([]float64, dim), outward, normals(r)), r.Float64(), len(models[1].bounds.list)
			var seen [2][]float64
			for i, b := range models {
				p := &steps[i]
				p.Decrease = 0
				require.True(t, b.Subproblem.Solve(p, 0.1, 1, 1))
				weights, aggregate, normal := make([]float64, dim+1), make([]float64, dim), make([]float64, dim)
				for ray := range b.Rays.All {
					weights[ray.Face] = ray.Weight
				}
				b.factor.rows.Combine(aggregate, p.Aggregate)
				b.Rays.AggregateNormal(normal)
				seen[i] = slices.Concat(p.Offset, weights, aggregate, normal, []float64{p.Decrease}, gram(&b.factor, g))

				b.AddCut(Cut{Offset: make([]float64, dim), Subgradient: g, Rise: -err, Noise: 1})
				y := floats.SubTo(make([]float64, dim), b.Metric.NewestImage(), b.Metric.CentreImage())
				if length := floats.Norm(p.Step, 2); length > 1e-3 {
					b.Metric.UpdateBFGS(p, floats.AddScaledTo(y, p.Step, 0.2*length/floats.Norm(y, 2), y), 1)
				}
				switch round {
				case 12:
					b.Rays.SetSlacks(func(face int) (float64, bool) { return 0.01, face%4 == 0 })
				case 18:
					b.Rays.Drop(func(ray Ray) bool { return ray.Face%5 == 1 })
				case 24:
					b.Metric.Reset(0.5)
				case 32:
					b.Rays.AddLinearised(g, -0.01, dim)
				}
			}
			require.InDeltaSlice(t, seen[0], seen[1], 1e-8, "seed %d, round %d", seed, round)
			change := len(models[1].bounds.list) - before
			eliminated, released = eliminated+max(change, 0), released+max(-change, 0)
		}
	}
	require.Greater(t, min(eliminated, released), 100)
}

// With the identity for a metric and one cut, the step is −t·g in the free coordinates, and μₖ = gₖ in the others.
func TestManyBoundsAreEliminatedAtOnce(t *testing.T) {
	const n, bounds = 3 * manyBounds, 2 * manyBounds
	r := rand.New(rand.NewPCG(1, 5))
	b, p, g := New(n, 3*n, n), NewProjection(n), make([]float64, n)
	for j := range g {
		g[j] = 1 + r.Float64()
	}
	for j := range bounds {
		b.Rays.AddBound(j, -1, 0, j)
	}
	for range eliminateAfter + 3 {
		b.AddCut(Cut{Offset: make([]float64, n), Subgradient: g})
		b.MoveCentre(make([]float64, n), 0, 0)
		p.Decrease = 0
		require.True(t, b.Subproblem.Solve(&p, 0.1, 1, 1))
		want := floats.ScaleTo(make([]float64, n), -p.T, g)
		clear(want[:bounds])
		require.InDeltaSlice(t, want, p.Offset, 1e-10)
		for ray := range b.Rays.All {
			require.InDelta(t, g[ray.Face], ray.Weight, 1e-10)
		}
	}
	require.Len(t, b.bounds.list, bounds)
}
