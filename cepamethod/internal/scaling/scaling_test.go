package scaling_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
)

func scalesAt(s *scaling.Scales, x ...float64) []float64 {
	scales := make([]float64, len(x))
	for j, v := range x {
		scales[j] = s.Of(j, v)
	}
	return scales
}

func TestScalesComeFromTheStartOrThePrior(t *testing.T) {
	s := scaling.New([]float64{-3e-9, 0, 5e6}, []float64{1, 7, 1})
	assert.Equal(t, []float64{3e-9, 7, 5e6}, scalesAt(s, 0, 0, 0))
	assert.Equal(t, []float64{2, 7, 6e6}, scalesAt(s, -2, 1, 6e6))
	assert.Equal(t, []float64{0x1p-28, 8, 0x1p22}, s.Units())
}

func TestSimilarScalesShareOneUnit(t *testing.T) {
	assert.Equal(t, []float64{2, 2, 2}, scaling.New([]float64{0.5, -2, 8}, nil).Units())
	assert.Equal(t, []float64{0.125, 2, 8}, scaling.New([]float64{0.125, -2, 8}, nil).Units())
}

func TestScalesHaveFiniteSquares(t *testing.T) {
	s := scaling.New([]float64{1}, nil)
	for _, scale := range []float64{0, 1e-300, math.NaN(), 1e300, math.Inf(1)} {
		s.Set(0, scale)
		square := s.Of(0, 0) * s.Of(0, 0)
		assert.True(t, dense.Finite(square, 1/square), "%g", scale)
	}
}

func TestMeasuresDoNotDependOnUnits(t *testing.T) {
	f, start := oracletest.Func(oracletest.Bowl).About(1, 2, 3), []float64{3, -1, 2}
	measure := func(scale float64, u ...float64) []float64 {
		p := f.InUnits(u...).Affine(scale, 0).At(oracletest.Times(start, u)...)
		s := scaling.New(p.X, nil)
		s.Guess(p.X, p.G, make([]float64, 3))
		s.Update(p, 0)
		return []float64{s.Distance(p.X, u), s.Change(p) / scale, s.CancellationError(p) / scale, s.MoveFor(2, scale) / u[2]}
	}
	want := measure(1, 1, 1, 1)
	assert.InEpsilonSlice(t, want, measure(1e-30, 1, 1, 1), 1e-12)
	assert.InEpsilonSlice(t, want, measure(1e30, 1e-9, 1e-9, 1e-9), 1e-12)
	assert.InEpsilonSlice(t, want, measure(1e5, 1e-9, 1, 1e12), 0.9, "the guess may be off, but by a small factor")
}

func TestGuessCombinesItsEstimates(t *testing.T) {
	for name, c := range map[string]struct{ start, grad, span, low, high float64 }{
		"both say small":          {1e-8, 1e8, 0, 1e-9, 1e-7},
		"both say large":          {1e8, 1e-8, 0, 1e7, 1e9},
		"happens to be near zero": {1e-8, 1, 0, 0.1, 10},
		"near its optimum":        {1, 1e-8, 0, 0.1, 10},
		"zero, and steep":         {0, 1e12, 0, 1e-13, 1e-8},
		"zero, in a narrow box":   {0, 1, 1e-6, 1e-7, 1e-6},
	} {
		start := []float64{c.start, 1, -1, 1}
		s := scaling.New(start, oracletest.Fill(4, 1))
		s.Guess(start, []float64{c.grad, 1, 1, -1}, []float64{c.span, 0, 0, 0})
		assert.GreaterOrEqual(t, s.Of(0, 0), c.low, name)
		assert.LessOrEqual(t, s.Of(0, 0), c.high, name)
		assert.InEpsilon(t, 1, s.Of(1, 0), 0.5, name)
	}
}

func TestScalesShrinkAndGrowWithTheEvidence(t *testing.T) {
	p := oracletest.Func(oracletest.Kinks).About(1, 1).InUnits(1e-12, 1).At(0, 3)
	s := scaling.New(p.X, []float64{1, 1})
	for range 20 {
		s.Update(p, 0)
	}
	assert.Less(t, s.Of(0, 0), 1e-8)
	assert.InEpsilon(t, 3, s.Of(1, 0), 0.5)

	s.Limit(p.G, 1)
	assert.InEpsilonSlice(t, []float64{1e-12, 0.5}, scalesAt(s, 0, 0), 1e-12)
	s.Widen([]float64{-1e-3, 0.1})
	assert.InEpsilonSlice(t, []float64{1e-3, 0.5}, scalesAt(s, 0, 0), 1e-12, "a short move shrinks nothing")
}

func TestNegligibleUntilADerivativeIsSeen(t *testing.T) {
	s := scaling.New([]float64{1, 1, 1}, nil)
	s.Update(&oracle.Sample{X: []float64{1, 1, 1}, G: []float64{0, 1e-3, 2}, GradientError: 0.01}, 0)
	assert.True(t, s.Negligible(0, 1e9, 1e-9))
	assert.True(t, s.Negligible(1, 1e9, 1e-9), "a derivative within the gradient error is no evidence")
	assert.False(t, s.Negligible(2, 1, 1))
	assert.True(t, s.Negligible(2, 1, 3))
}

func TestRescalerFindsTheScalesOfColumnsOnce(t *testing.T) {
	for name, u := range map[string][]float64{"far off": {1e-6, 1e-3, 1, 1e3, 1e6}, "right": oracletest.Fill(5, 1)} {
		r, f := oracletest.Random(1), oracletest.Func(oracletest.Bowl).InUnits(u...)
		s := scaling.New(oracletest.Fill(5, 1), nil)
		rescaler, corrections := scaling.NewRescaler(s), 0
		for range 30 {
			p, q := f.At(oracletest.Times(oracletest.Normal(r, 5), u)...), f.At(oracletest.Times(oracletest.Normal(r, 5), u)...)
			alpha, _ := p.LinearisationError(q.X, q.F)
			if rescaler.Add(p, q, 2*alpha); rescaler.Correct() > 0 {
				corrections++
			}
		}
		assert.Equal(t, map[string]int{"far off": 1}[name], corrections, name)
		for j, unit := range u {
			assert.InDelta(t, math.Log10(unit), math.Log10(s.Of(j, 0)), 2, name)
		}
	}
}
