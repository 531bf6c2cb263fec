package minnorm

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

func normalVector(r *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// requireOptimal checks the conditions that characterise the projection.
func requireOptimal(t *testing.T, s *Set) {
	t.Helper()
	const tol = 1e-11
	w := s.Normal()
	size := floats.Norm(w, 2)
	weights := make([]float64, s.Len())
	s.Weights(weights)
	z := make([]float64, len(w))
	var sum, spread float64
	for i, weight := range weights {
		a, bound := s.rows.Row(i), float64(s.generators[i].kind)
		allowed := tol * floats.Norm(a, 2) * size
		require.GreaterOrEqual(t, weight, 0.0)
		require.GreaterOrEqual(t, floats.Dot(a, w), bound-allowed, "generator %d is on the near side", i)
		if weight > 0 {
			require.InDelta(t, bound, floats.Dot(a, w), allowed, "generator %d has weight off the plane", i)
		}
		sum += weight * bound
		spread += weight * floats.Norm(a, 2)
		floats.AddScaled(z, weight, a)
	}
	require.InDelta(t, 1, sum, tol)
	floats.AddScaled(z, -1/(size*size), w)
	require.LessOrEqual(t, floats.Norm(z, 2), tol*spread, "the weights do not give the projection")
}

func TestProjectionIsOptimal(t *testing.T) {
	// Each shape turns a random tail into a hard one, given an earlier tail.
	shapes := map[string]func(r *rand.Rand, tail, earlier []float64){
		"generic": func(*rand.Rand, []float64, []float64) {},
		"duplicate": func(r *rand.Rand, tail, earlier []float64) {
			if r.IntN(2) == 0 {
				copy(tail, earlier)
			}
		},
		"nearly dependent": func(r *rand.Rand, tail, earlier []float64) {
			floats.AddScaledTo(tail, floats.ScaleTo(make([]float64, len(tail)), r.NormFloat64(), earlier),
				math.Pow(10, -6-10*r.Float64()), tail)
		},
		"scaled points": func(r *rand.Rand, tail, _ []float64) { floats.Scale(math.Pow(10, 12*r.Float64()-6), tail) },
		"scaled coordinates": func(_ *rand.Rand, tail, _ []float64) {
			for j := range tail {
				tail[j] *= math.Pow(10, float64(3*(j%5)-6))
			}
		},
		"lattice": func(r *rand.Rand, tail, _ []float64) {
			for j := range tail {
				tail[j] = float64(r.IntN(3) - 1)
			}
		},
	}
	for name, shape := range shapes {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(60) {
				r := rand.New(rand.NewPCG(seed, 1))
				dim := 1 + r.IntN(20)
				s := New(dim, 3*dim)
				earlier := normalVector(r, dim)
				for i := range 3 * dim {
					tail := normalVector(r, dim)
					shape(r, tail, earlier)
					if i > 0 && seed%2 == 0 && r.IntN(4) == 0 {
						s.Add(Ray, float64(r.IntN(2)), tail)
					} else {
						s.Add(Point, float64(1+r.IntN(2))*math.Pow(10, -float64(seed%5)), tail)
					}
					earlier = tail
				}
				require.True(t, s.Project(0), "seed %d", seed)
				requireOptimal(t, s)
			}
		})
	}
}

func TestWarmStartsFollowEveryChange(t *testing.T) {
	for seed := range uint64(10) {
		r := rand.New(rand.NewPCG(seed, 2))
		dim := 5 + r.IntN(25)
		s := New(dim, 2*dim)
		for range 200 {
			if s.Len() == 2*dim {
				s.Remove(r.IntN(s.Len()))
			}
			s.Add(Point, 1, normalVector(r, dim))
			u := normalVector(r, dim)
			floats.Scale(0.3/float64(dim), u)
			s.Transform(u, normalVector(r, dim))
			heights, scale := make([]float64, s.Len()), math.Pow(10, -4*r.Float64())
			for i := range heights {
				heights[i] = scale * (0.1 + r.Float64())
			}
			s.SetHeights(heights)
			require.True(t, s.Project(0))
			requireOptimal(t, s)
		}
	}
}

func TestWarmStartsFollowChangesOfCoordinates(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 3))
		dim := 2 + r.IntN(15)
		s, length := New(dim, 3*dim), dim
		for range 3 * dim {
			s.Add(Point, 0.01+r.Float64()/10, normalVector(r, dim))
		}
		for range 60 {
			require.True(t, s.Project(0))
			requireOptimal(t, s)
			if length == 0 || length < dim && r.IntN(2) == 0 {
				s.Widen(normalVector(r, s.Len()))
				length++
				continue
			}
			mirror := normalVector(r, length)
			floats.Scale(1/floats.Norm(mirror, 2), mirror)
			s.Reflect(mirror)
			s.Narrow(r.IntN(length))
			length--
		}
	}
}

func TestKnownProjection(t *testing.T) {
	s := New(1, 2)
	s.Add(Point, 1, []float64{3})
	s.Add(Ray, 1, []float64{-1})
	require.True(t, s.Project(0))
	assert.InDeltaSlice(t, []float64{0.25, 0.25}, s.Normal(), 1e-15) // z = (2, 2)
}

func TestSetsWithoutANormal(t *testing.T) {
	s := New(1, 3)
	assert.False(t, s.Project(0), "empty")
	s.Add(Point, 1, []float64{1})
	s.Add(Point, 1, []float64{-1})
	s.Add(Ray, -1, []float64{0})
	assert.False(t, s.Project(0), "holds the origin")
}
