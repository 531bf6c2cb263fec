package blocks

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// newTestAscent returns an ascent about the origin, with an uneven h, in the box |yⱼ| ≤ bound.
func newTestAscent(f *fixture, s *Set, bound float64) *ascent {
	x, h := make([]float64, f.n), make([]float64, f.n)
	for j := range h {
		h[j] = 0.1 + f.Float64()
	}
	s.Highest(x)
	return newAscent(s, x, h, func(y []float64) {
		for j, v := range y {
			y[j] = dense.Clamp(v, -bound, bound)
		}
	})
}

// The solution is the projection of x − h∘ĝ, where the aggregate touches the model.
func TestAscentMeetsTheOptimalityConditions(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 9, 15)
		s, _ := f.set(ample, 12)
		a := newTestAscent(f, s, []float64{0.2, math.Inf(1)}[seed%2])
		for range 3 {
			a.solve(math.Inf(-1)) // No gap is small enough.
		}
		height, sum := s.Highest(a.y), s.weighted()
		assert.InDelta(t, height, sum.Intercept+floats.Dot(sum.Slope, a.y), 1e-4)
		y := floats.MulTo(make([]float64, f.n), a.h, sum.Slope)
		floats.Scale(-1, y)
		a.project(y)
		assert.InDeltaSlice(t, y, a.y, 1e-10)
	})
}

func TestWeightedSumIsACutWithItsPrimal(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 9, 15)
		s, points := f.set(ample, 6)
		for round := range 4 {
			a := newTestAscent(f, s, math.Inf(1))
			value := f.value(a.x)
			require.True(t, a.solve(value))
			height, sum := s.Highest(a.y), s.weighted()
			weighted := sum.Intercept + floats.Dot(sum.Slope, a.y)
			assert.LessOrEqual(t, height-weighted, gapShare*(value-weighted)+1e-10)
			for _, y := range append(points, a.y) {
				assert.LessOrEqual(t, sum.Intercept+floats.Dot(sum.Slope, y), f.value(y)+sum.Noise)
			}
			assert.InDelta(t, sum.Intercept, floats.Sum(sum.Primal[:15]), 1e-10)
			assert.Equal(t, sum.Slope, sum.Primal[15:])
			s.drop(func(c *cut) bool { return round == 1 && c.weight > 0.5 })
			f.pass(s, a.y)
		}
	})
}

func TestMemoryOfAnAscentIsTakenFromTheCuts(t *testing.T) {
	f := newFixture(1, 40, 61)
	s, _ := f.set(1<<20, 20)
	s.reserved = s.limit - s.held*3/4
	f.pass(s, f.point())
	assert.LessOrEqual(t, s.held+s.reserved, s.limit)
	f.requireBelow(t, s)
}

// The sum is |2x₀| + x₁ − x₁, and does not depend on x₂.
func TestNarrowSeesTheKinksThatAnAggregateHides(t *testing.T) {
	s := New(3, 2, ample)
	for _, x0 := range []float64{-1, 1} {
		x := []float64{x0, 0, 0}
		s.Add(0, x, Term{Value: 2, Index: []int{0, 1}, Slope: []float64{2 * x0, 1}})
		s.Add(1, x, Term{Index: []int{1}, Slope: []float64{-1}})
	}
	widths := slices.Repeat([]float64{math.Inf(1)}, 3)
	s.Narrow(widths, []float64{0.5, 0, 0}, 6)
	assert.InDelta(t, 2*(6+2)/4, widths[0], 1e-12)
	assert.Greater(t, widths[1], 1e10)
	assert.True(t, dense.Finite(widths[1]))
	assert.True(t, math.IsInf(widths[2], 1))
}
