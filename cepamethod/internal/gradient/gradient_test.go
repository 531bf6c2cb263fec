package gradient_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
)

var (
	quadratic     = oracletest.Func(oracletest.Bowl).Rotated(3, 1).About(1, 2, 3)
	polyhedral    = oracletest.Func(oracletest.Kinks).Rotated(3, 1).About(1, 2, 3)
	start         = []float64{3, -1, 2}
	unconstrained = region.New(3, nil, nil)
)

// begun is a source that has evaluated its start.
type begun struct {
	gradient.Source
	oracle *oracletest.Oracle
	centre *oracle.Sample
	ending oracle.Ending
}

func begin(f oracletest.Func, hasGrad bool, r *region.Region, x ...float64) begun {
	s, scales := begun{oracle: oracletest.New(3, f, hasGrad), centre: oracletest.Point(x...)}, scaling.New(x, oracletest.Fill(3, 1))
	if s.Source = gradient.NewDifferenced(3, s.oracle, r, scales); hasGrad {
		s.Source = gradient.NewUser(s.oracle, r, scales)
	}
	s.ending = s.Begin(s.centre)
	return s
}

func bothSources(t *testing.T, test func(t *testing.T, hasGrad bool)) {
	t.Helper()
	t.Run("user", func(t *testing.T) { test(t, true) })
	t.Run("differenced", func(t *testing.T) { test(t, false) })
}

func TestGradientsAreRightInAnyUnits(t *testing.T) {
	bothSources(t, func(t *testing.T, hasGrad bool) {
		for scale, u := range map[float64][]float64{1: {1, 1, 1}, 1e-20: {1e-12, 1, 1e9}, 1e20: {1e6, 1e-6, 1e-6}} {
			f := quadratic.InUnits(u...).Affine(scale, 0)
			s, next := begin(f, hasGrad, unconstrained, oracletest.Times(start, u)...), oracletest.Point(u...)
			require.Equal(t, oracle.None, s.ending)
			require.True(t, s.Value(next) && s.Gradient(gradient.Step{From: s.centre, Predicted: scale, Smooth: true}, next))
			for _, p := range []*oracle.Sample{s.centre, next} {
				assert.InDeltaSlice(t, oracletest.Times(f.At(p.X...).G, u), oracletest.Times(p.G, u), 1e-4*scale)
			}
			assert.Equal(t, gradient.Consistent, s.Check(s.centre, true, 1e-3*scale))
			assert.Equal(t, hasGrad, s.Quality().Exact)
			assert.Equal(t, hasGrad, s.Quality().FromUser)
		}
	})
}

func TestValuesThatMarkAHiddenConstraint(t *testing.T) {
	bothSources(t, func(t *testing.T, hasGrad bool) {
		assert.Equal(t, oracle.BadStart, begin(quadratic.Affine(1, math.NaN()), hasGrad, unconstrained, start...).ending)
		assert.Equal(t, oracle.Unbounded, begin(quadratic.Affine(1, math.Inf(-1)), hasGrad, unconstrained, start...).ending)
		s := begin(quadratic, hasGrad, unconstrained, start...)
		for _, mark := range []float64{math.NaN(), math.Inf(1), math.MaxFloat64} {
			assert.False(t, s.InDomain(mark))
		}
		assert.True(t, s.Value(oracletest.Point(1e3, 0, 0)))
		s.SetCeiling(1e3)
		assert.False(t, s.Value(oracletest.Point(1e3, 0, 0)))
	})
	assert.Equal(t, oracle.NoGradient, begin(quadratic.WithGradTimes(math.NaN()), true, unconstrained, start...).ending)
}

// excess returns how far the cut at p is found above the polyhedral function. Differences
// at a kink itself mix the pieces into a cut that is far above it.
func excess(p *oracle.Sample) (most float64) {
	r := oracletest.Random(1)
	for range 50 {
		q := polyhedral.At(floats.AddTo(make([]float64, 3), p.X, oracletest.Normal(r, 3))...)
		alpha, _ := p.LinearisationError(q.X, q.F)
		most = max(most, -alpha)
	}
	return most
}

func TestGradientsAtAKinkAreSubgradientsAndStayInTheBox(t *testing.T) {
	bothSources(t, func(t *testing.T, hasGrad bool) {
		for _, lower := range [][]float64{{-9, -9, -9}, {1, 2, 0}} {
			upper := []float64{9, 9, 9}
			s := begin(polyhedral, hasGrad, region.New(3, lower, upper), 1, 2, 3)
			require.Equal(t, oracle.None, s.ending)
			assert.Less(t, excess(s.centre), 1e-4, "a gradient error of %g above %g", s.centre.GradientError, lower)

			// The search's gradients need not be checked, so a few may cross the kink.
			var excesses []float64
			for range 15 {
				p, step := oracletest.Point(1, 2, 3), gradient.Step{From: s.centre, Predicted: 1, OnKink: true}
				s.Perturb(step, p.X)
				require.True(t, s.Value(p) && s.Gradient(step, p))
				excesses = append(excesses, excess(p))
			}
			assert.Less(t, dense.Median(excesses), 1e-4, "above %g", lower)
			assert.Empty(t, s.oracle.Outside(lower, upper))
		}
	})
}

func TestCheckOfGrad(t *testing.T) {
	for _, f := range []oracletest.Func{quadratic, polyhedral} {
		for factor, want := range map[float64]gradient.CheckResult{1: gradient.Consistent, 1e-3: gradient.Rescaled, 2: gradient.Rescaled, -1: gradient.Wrong} {
			s := begin(f.WithGradTimes(factor), true, unconstrained, start...)
			require.Equal(t, want, s.Check(s.centre, false, 0), "Grad times %g", factor)
			if want == gradient.Rescaled {
				later := oracletest.Point(0, 0, 0)
				require.True(t, s.Value(later))
				assert.InEpsilon(t, factor, s.Quality().Factor, 1e-3)
				assert.InEpsilonSlice(t, f.At(start...).G, s.centre.G, 1e-3)
				assert.InEpsilonSlice(t, f.At(0, 0, 0).G, later.G, 1e-3)
			}
		}
	}
}

func TestCheckTellsNoiseFromAWrongGradient(t *testing.T) {
	bothSources(t, func(t *testing.T, hasGrad bool) {
		s := begin(quadratic.Noisy(1e-6), hasGrad, unconstrained, start...)
		assert.Contains(t, []gradient.CheckResult{gradient.Consistent, gradient.Improved}, s.Check(s.centre, true, 1e-9))
		assert.True(t, s.Quality().Noisy)
		assert.InDelta(t, -6, math.Log10(s.centre.NoiseLevel), 1.5)
	})
}

func TestCheckImprovesDifferencesAtASmoothMinimum(t *testing.T) {
	f := quadratic.Affine(1, 1)
	s := begin(f, false, unconstrained, start...)
	p := oracletest.Point(1+1e-7, 2, 3)
	require.True(t, s.Value(p) && s.GradientAtBest(s.centre, p))
	require.Equal(t, gradient.Improved, s.Check(p, true, 1e-10))
	assert.InDeltaSlice(t, f.At(p.X...).G, p.G, 1e-9)
}
