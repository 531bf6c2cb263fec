package blocks

import (
	"math"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// footprint returns the bytes of the set's slices, but for the primal vectors.
func footprint(s *Set) int {
	bytes := workVectors*8*len(s.sum.Slope) + cap(s.groups)*int(unsafe.Sizeof(group{}))
	for _, g := range s.groups {
		bytes += cap(g.cuts) * int(unsafe.Sizeof(cut{}))
		for _, c := range g.cuts {
			bytes += 4*cap(c.index) + 8*cap(c.values)
		}
	}
	return bytes
}

func TestTightBudgetIsKeptByLargerGroups(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		const count = 61
		f := newFixture(seed, 40, count)
		bytes := 30_000 + f.IntN(40_000)
		s, _ := f.set(bytes, 0)
		for range 30 {
			f.pass(s, f.point())
			require.LessOrEqual(t, footprint(s), bytes)
		}
		assert.Less(t, len(s.groups), count)
		x := f.point()
		f.pass(s, x)
		assert.InDelta(t, f.value(x), s.Highest(x), 1e-9)
		sum := f.requireBelow(t, s)
		assert.Len(t, sum.Primal, count+f.n)
	})
}

func TestLongSubgradientsRegroupUntilNothingFits(t *testing.T) {
	const n, count = 400, 16
	after := func(bytes int) *Set {
		f := newFixture(1, n, 0)
		for range count {
			a := f.point()
			f.terms = append(f.terms, func(x []float64) Term {
				t := Term{Slope: make([]float64, n)}
				for j, v := range x {
					t.Value, t.Slope[j] = t.Value+(v-a[j])*(v-a[j]), 2*(v-a[j])
				}
				return t
			})
		}
		require.Len(t, New(n, count, bytes).groups, count)
		s, _ := f.set(bytes, 30)
		assert.LessOrEqual(t, footprint(s), bytes)
		assert.False(t, s.Nonconvex())
		return s
	}
	assert.Len(t, after(ample).groups, count)
	assert.InDelta(t, 5, len(after(300_000).groups), 3)
	assert.True(t, after(74_000).Closed())
	assert.Nil(t, New(n, count, 40_000))
}

func TestRepeatedAndStaleCutsTakeNoRoom(t *testing.T) {
	f := newFixture(1, 5, 8)
	s, points := f.set(ample, 1)
	first := s.held
	for range 10 {
		f.pass(s, f.point())
	}
	require.Greater(t, s.held, first)
	for range lifetime {
		f.pass(s, points[0])
	}
	assert.Equal(t, first, s.held)
}

func TestSparseCutsStaySparse(t *testing.T) {
	const n = 10_000
	s, x := New(n, 2, ample), make([]float64, n)
	empty := footprint(s)
	s.Add(0, x, Term{Index: []int{7, n - 1}, Slope: []float64{1, 2}})
	s.Add(1, x, Term{})
	assert.Less(t, footprint(s)-empty, 500)
}

func TestInheritanceBetweenAnyBudgets(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 40, 60)
		budget := func() int { return int(8000 * math.Pow(30, f.Float64())) }
		for range 5 {
			earlier, _ := f.set(budget(), 1+f.IntN(20))
			bytes := budget()
			s, _ := f.set(bytes, 1)
			require.NotPanics(t, func() { s.Inherit(earlier) })
			require.LessOrEqual(t, footprint(s), bytes)
			require.False(t, s.Nonconvex())
			if !math.IsInf(s.Highest(f.point()), -1) {
				f.requireBelow(t, s)
			}
		}
	})
}
