package region

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

func around(r *rand.Rand, centre []float64) []float64 {
	v := slices.Clone(centre)
	for j := range v {
		v[j] += r.NormFloat64()
	}
	return v
}

// The projection is known by construction: x is the nearest point to z exactly when
// z − x is a nonnegative sum of the normals of faces that are active at x.
func TestProjectFindsAKnownProjection(t *testing.T) {
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 0))
		n := 1 + r.IntN(30)
		origin, far := make([]float64, n), math.Pow(10, float64(r.IntN(10)-3))
		x := around(r, origin)
		z, lower, upper := slices.Clone(x), slices.Clone(x), slices.Clone(x)
		for j := range x {
			switch r.IntN(4) {
			case 0:
				z[j] -= far * r.Float64()
				upper[j] += r.Float64()
			case 1:
				lower[j], upper[j] = math.Inf(-1), math.Inf(1)
			default:
				lower[j] -= r.Float64()
				upper[j] += r.Float64()
			}
		}
		region := New(n, lower, upper)
		for range r.IntN(2 * n) {
			a := around(r, origin)
			b := floats.Dot(a, x)
			switch r.IntN(4) {
			case 0:
				floats.AddScaled(z, far*r.Float64(), a)
			case 1: // an equality
				floats.AddScaled(z, far*r.NormFloat64(), a)
				region.AddRow(floats.ScaleTo(make([]float64, n), -1, a), -b)
			default:
				b += r.Float64()
			}
			region.AddRow(a, b)
		}
		require.True(t, region.Project(z), "seed %d", seed)
		require.True(t, region.Contains(z), "seed %d", seed)
		require.InDeltaSlice(t, x, z, 1e-9*(1+far), "seed %d", seed)
	}
}

func TestProjectOntoALargeSimplex(t *testing.T) {
	const n = 5000
	region := New(n, make([]float64, n), nil)
	region.AddRow(slices.Repeat([]float64{1}, n), 1)
	x := around(rand.New(rand.NewPCG(1, 1)), make([]float64, n))
	require.True(t, region.Project(x))
	assert.InDelta(t, 1, floats.Sum(x), 1e-12)
	assert.Zero(t, floats.Min(x))
}

func TestProjectOntoTheOrigin(t *testing.T) {
	for n := 1; n < 50; n++ {
		region, x := New(n, nil, nil), slices.Repeat([]float64{2}, n)
		region.AddRow(slices.Repeat([]float64{1}, n), 0)
		region.AddRow(slices.Repeat([]float64{-1}, n), 0)
		require.True(t, region.Project(x), "n = %d", n)
		assert.InDeltaSlice(t, make([]float64, n), x, 1e-14)
	}
}

func TestProjectReportsAnEmptySet(t *testing.T) {
	for _, gap := range []float64{1e-7, 1, 1e7} {
		box := New(2, []float64{0, 0}, []float64{1, 1})
		box.AddRow([]float64{-1, -1}, -2-gap)
		assert.False(t, box.Project([]float64{0, 0}), "row beyond the box by %g", gap)

		rows := New(2, nil, nil)
		rows.AddRow([]float64{1, 0}, 1)
		rows.AddRow([]float64{0, 1}, 1)
		rows.AddRow([]float64{-1, -1}, -2-gap)
		assert.False(t, rows.Project([]float64{5, -3}), "rows apart by %g", gap)
	}
}
