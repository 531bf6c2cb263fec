package subspace

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

func TestCoordinatesKeepVectorsAndProducts(t *testing.T) {
	for _, n := range []int{301, splitFrom + 1} {
		checkCoordinates(t, n)
	}
}

func checkCoordinates(t *testing.T, n int) {
	t.Helper()
	const dim = 8
	r := rand.New(rand.NewPCG(1, 1))
	random := func() []float64 {
		v := make([]float64, n)
		for j := range v {
			v[j] = 0.1 + r.Float64()
		}
		return v
	}
	s := NewLimited(n, dim)
	s.Clear(random())
	g, d, back := random(), random(), make([]float64, n)
	gradient, step, other := make([]float64, dim), make([]float64, dim), make([]float64, dim)
	s.GradientCoords(other, random())
	s.GradientCoords(gradient, g)
	s.StepCoords(step, d)
	s.GradientCoords(other, g)
	assert.Equal(t, 3, s.Used(), "a vector in the span extended the basis")
	assert.InEpsilon(t, floats.Dot(g, d), floats.Dot(gradient, step), 1e-13)
	s.Step(back, step)
	assert.InDeltaSlice(t, d, back, 1e-13)

	keep := dense.NewRows(dim, 1)
	floats.ScaleTo(keep.Grow(), 1/dense.Norm(gradient), gradient)
	s.Restrict(&keep)
	s.Gradient(back, []float64{dense.Norm(gradient)})
	assert.Equal(t, 1, s.Used())
	assert.InDeltaSlice(t, g, back, 1e-13)
}

func TestLocateDoesNotExtendTheBasisForNoise(t *testing.T) {
	s, coords := NewLimited(3, 3), make([]float64, 3)
	s.Clear([]float64{2, 1, 1})
	s.GradientCoords(coords, []float64{1, 0, 0})
	s.Locate(coords, []float64{4, 1e-9, 0}, 1e-8)
	assert.Equal(t, []float64{2, 0, 0}, coords)
	s.Locate(coords, []float64{4, 1e-7, 0}, 1e-8)
	assert.InDeltaSlice(t, []float64{2, 1e-7, 0}, coords, 1e-20)
}

// Each subgradient has a little over half of its length outside the space, and the oldest direction makes room for it.
func TestBasisStaysOrthonormalAsItIsRenewed(t *testing.T) {
	const n, dim = 40, 12
	r := rand.New(rand.NewPCG(1, 1))
	random := func(n int, length float64) []float64 {
		v := make([]float64, n)
		for j := range v {
			v[j] = r.NormFloat64()
		}
		return floats.ScaleTo(v, length/dense.Norm(v), v)
	}
	s, newest := NewLimited(n, dim), dense.NewRows(dim, dim)
	s.Clear(slices.Repeat([]float64{1}, n))
	for i := 1; i < dim; i++ {
		newest.Grow()[i] = 1
	}
	g, coords := make([]float64, n), make([]float64, dim)
	for range 1000 {
		if s.Used() == dim {
			s.Restrict(&newest)
		}
		s.Gradient(g, random(dim, 1))
		floats.Add(g, random(n, 0.8))
		s.GradientCoords(coords, g)
		require.InEpsilon(t, dense.Norm(g), dense.Norm(coords), 1e-11)
	}
}
