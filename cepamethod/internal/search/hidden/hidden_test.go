package hidden

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

func TestLocateFindsThePlane(t *testing.T) {
	for seed := range uint64(50) {
		r := rand.New(rand.NewPCG(seed, 0))
		n := 1 + r.IntN(8)
		normal, in, out := make([]float64, n), make([]float64, n), make([]float64, n)
		for j := range normal {
			normal[j], in[j] = r.NormFloat64(), r.NormFloat64()
		}
		floats.Scale(1/floats.Norm(normal, 2), normal)
		limit := floats.Dot(normal, in) // The point inside is on the boundary.
		floats.AddScaledTo(out, in, 0.01, normal)
		domain := Domain{Inside: func(x []float64) bool { return floats.Dot(normal, x) <= limit }, Stopped: func() bool { return false }}

		plane, found := Locate(domain, in, out, in, 0.01)
		require.True(t, found, "seed %d", seed)
		assert.InDeltaSlice(t, normal, plane.Normal, 10*Accuracy)
		assert.True(t, domain.Inside(plane.Point))
		assert.InDelta(t, limit, floats.Dot(normal, plane.Point), 1e-10)
	}
}

func TestLocateGivesUpWithoutAnInside(t *testing.T) {
	point := Domain{Inside: func(x []float64) bool { return x[0] == 0 }, Stopped: func() bool { return false }}
	_, found := Locate(point, []float64{0}, []float64{1}, []float64{0}, 1)
	assert.False(t, found)
}
