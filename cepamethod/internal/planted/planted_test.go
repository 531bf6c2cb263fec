package planted

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// near returns a random point about radius units from the minimiser.
func near(r *rand.Rand, p *Problem, radius float64) []float64 {
	x := slices.Clone(p.Minimiser)
	for i := range x {
		x[i] += radius * p.units[i] * r.NormFloat64()
	}
	return x
}

func TestPlantedPointIsTheMinimum(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(0, 0))
	for seed := range uint64(500) {
		p := New(seed, Draw(seed))
		require.Zero(t, p.Excess(p.Minimiser), "seed %d", seed)
		require.Less(t, p.value(p.Start), outsideValues[Huge], "seed %d", seed)
		for range 100 {
			require.Positive(t, p.Excess(near(r, p, math.Pow(10, between(r, -3, 2)))), "seed %d", seed)
		}
		for k, row := range p.rows {
			require.InDelta(t, row.violation(p.displacement(p.Start)), floats.Dot(p.A.RawRowView(k), p.Start)-p.B[k], 1e-8, "seed %d", seed)
		}
	}
}

func TestGradientMatchesTheValues(t *testing.T) {
	t.Parallel()
	const step = 1e-6
	r := rand.New(rand.NewPCG(0, 0))
	for seed := range uint64(500) {
		f := Draw(seed)
		f.Gradient, f.Noise, f.FOffset = Exact, "", false
		p := New(seed, f)
		x, grad := near(r, p, 1), make([]float64, p.N)
		if p.violatesHidden(p.displacement(x)) {
			floats.AddScaledTo(x, p.Minimiser, -1, floats.SubTo(grad, x, p.Minimiser))
		}
		objective := p.Objective()
		objective.Grad(grad, x)
		for i := range x {
			above, below := slices.Clone(x), slices.Clone(x)
			above[i] += step * p.units[i]
			below[i] -= step * p.units[i]
			want, scale := (objective.Func(above)-objective.Func(below))/(above[i]-below[i]), p.unit/p.units[i]
			require.InDelta(t, want, grad[i], 1e-4*(scale+math.Abs(want)), "seed %d: %v", seed, f)
		}
	}
}
