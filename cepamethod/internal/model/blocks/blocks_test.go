package blocks

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle/oracletest"
)

// ample is more bytes than any of these tests can fill.
const ample = 1 << 30

// fixture is a sum of convex terms of n variables.
type fixture struct {
	*rand.Rand
	n     int
	terms []func(x []float64) Term
}

// newFixture returns dense terms, sparse ones with repeats, and constants. Each is
// |a·x − b| or its square, and its primal vector is its cut's intercept.
func newFixture(seed uint64, n, count int) *fixture {
	f := &fixture{Rand: oracletest.Random(seed), n: n}
	for range count {
		var index []int
		for range f.IntN(7) {
			index = append(index, f.IntN(n))
		}
		a, b, power := oracletest.Normal(f.Rand, len(index)), f.NormFloat64(), float64(1+f.IntN(2))
		if index == nil && f.IntN(2) == 0 {
			a = f.point()
		}
		f.terms = append(f.terms, func(x []float64) Term {
			r := floats.Dot(expand(Term{Index: index, Slope: a}, n), x) - b
			t := Term{Value: math.Pow(math.Abs(r), power), Index: index, Slope: slices.Clone(a)}
			floats.Scale(math.Copysign(power*math.Pow(math.Abs(r), power-1), r), t.Slope)
			t.Primal = []float64{t.Value - floats.Dot(expand(t, n), x)}
			return t
		})
	}
	return f
}

// expand returns the term's subgradient with an element for each of n variables.
func expand(t Term, n int) []float64 {
	full := make([]float64, n)
	for k, v := range t.Slope {
		if t.Index != nil {
			k = t.Index[k]
		}
		full[k] += v
	}
	return full
}

func (f *fixture) point() []float64 { return oracletest.Normal(f.Rand, f.n) }

func (f *fixture) value(x []float64) (sum float64) {
	for _, term := range f.terms {
		sum += term(x).Value
	}
	return sum
}

func (f *fixture) pass(s *Set, x []float64) {
	for i, term := range f.terms {
		s.Add(i, x, term(x))
	}
}

// set returns a set of the bytes after passes at so many random points, and those points.
func (f *fixture) set(bytes, passes int) (s *Set, points [][]float64) {
	s = New(f.n, len(f.terms), bytes)
	for range passes {
		points = append(points, f.point())
		f.pass(s, points[len(points)-1])
	}
	return s, points
}

// requireBelow requires that the set's highest sum at a random point has the height that
// it gave, and is below the function. It returns that sum.
func (f *fixture) requireBelow(t *testing.T, s *Set) Sum {
	t.Helper()
	x := f.point()
	height := s.Highest(x)
	sum := s.Chosen()
	require.InDelta(t, height, sum.Intercept+floats.Dot(sum.Slope, x), 1e-9)
	for _, y := range [][]float64{x, f.point(), f.point()} {
		require.LessOrEqual(t, sum.Intercept+floats.Dot(sum.Slope, y), f.value(y)+sum.Noise)
	}
	return sum
}

func eachSeed(t *testing.T, test func(t *testing.T, seed uint64)) {
	t.Helper()
	for seed := range uint64(20) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, seed) })
	}
}

func TestSumsAreBelowTheFunctionAndTouchIt(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 9, 15)
		s, points := f.set(ample, 12)
		require.False(t, s.Nonconvex())
		for _, x := range points {
			assert.InDelta(t, f.value(x), s.Highest(x), 1e-10)
			sum := f.requireBelow(t, s)
			assert.False(t, sum.Inherited)
			assert.InDelta(t, sum.Intercept, floats.Sum(sum.Primal[:15]), 1e-10)
			assert.Equal(t, sum.Slope, sum.Primal[15:])
		}
	})
}

func TestHighestIsTheBestOfAllCombinations(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 8, 4)
		s, points := f.set(ample, 4)
		y, heights := f.point(), []float64{0}
		for _, term := range f.terms {
			var longer []float64
			for _, x := range points {
				cut := term(x)
				for _, height := range heights {
					longer = append(longer, height+cut.Primal[0]+floats.Dot(expand(cut, f.n), y))
				}
			}
			heights = longer
		}
		assert.InDelta(t, floats.Max(heights), s.Highest(y), 1e-11)
	})
}

func TestPassThatEndsEarlyOrHasNoValueLeavesValidCuts(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 5, 6)
		s, _ := f.set(ample, 0)
		x := f.point()
		s.Add(0, x, f.terms[0](x))
		assert.True(t, math.IsInf(s.Highest(x), -1))
		f.pass(s, f.point())
		for _, bad := range []Term{{Value: math.NaN()}, {Value: math.Inf(1)}, {Index: []int{2}, Slope: []float64{math.Inf(-1)}}} {
			for i := range f.terms {
				s.Add(i, x, bad)
			}
			f.pass(s, f.point())
			require.False(t, s.Closed())
			f.requireBelow(t, s)
		}
	})
}

func TestNonconvexTermIsNoticed(t *testing.T) {
	// With the value 0 at 0 and at 1, one of the two cuts is above the other point.
	for name, slopes := range map[string][2]float64{"old cut": {1e-3, 1}, "new cut": {-1, -1e-3}} {
		s := New(1, 2, ample)
		for x, slope := range slopes {
			require.False(t, s.Nonconvex(), name)
			s.Add(0, []float64{float64(x)}, Term{Value: 100 * float64(x*x), Slope: []float64{200 * float64(x)}})
			s.Add(1, []float64{float64(x)}, Term{Slope: []float64{slope}})
		}
		assert.True(t, s.Nonconvex(), name)
		s.Add(0, []float64{2}, Term{})
		assert.True(t, s.Closed(), name)
		assert.True(t, math.IsInf(s.Highest([]float64{0}), -1), name)
	}
}

func TestRoundingIsNotTakenForNonconvexity(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 6, 10)
		s, _ := f.set(ample, 0)
		centre := f.point()
		floats.Scale(math.Pow(10, 12*f.Float64()-6), centre)
		for digits := range 20 {
			f.pass(s, floats.AddScaledTo(make([]float64, f.n), centre, math.Pow10(-digits), f.point()))
		}
		assert.False(t, s.Nonconvex())
	})
}

func TestInheritedCutsAreMarkedAndCanBeDropped(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 6, 12)
		earlier, points := f.set(ample, 5)
		s, _ := f.set(ample, 1)
		x := points[0]
		own := s.Highest(x)
		s.Inherit(earlier)
		assert.InDelta(t, f.value(x), s.Highest(x), 1e-10)
		assert.True(t, s.Chosen().Inherited)
		f.requireBelow(t, s)

		s.DropInherited()
		assert.InDelta(t, own, s.Highest(x), 0)
		assert.False(t, s.Chosen().Inherited)
		assert.InDelta(t, f.value(x), earlier.Highest(x), 1e-10)
		assert.False(t, earlier.Chosen().Inherited)
	})
}

func TestCutsOfAnotherFunctionAreDropped(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		f := newFixture(seed, 6, 12)
		for _, count := range []int{12, 11} {
			earlier, _ := newFixture(seed+100, 6, count).set(ample, 10)
			s, _ := f.set(ample, 1)
			s.Inherit(earlier)
			require.False(t, s.Nonconvex())
			assert.False(t, f.requireBelow(t, s).Inherited)
		}
	})
}
