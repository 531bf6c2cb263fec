package finitediff_test

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
)

var (
	quadratic = oracletest.Func(oracletest.Bowl).Rotated(3, 1).About(1, 2, 3)
	point     = []float64{3, -1, 2}
)

func estimator(f oracletest.Func, x, lower, upper []float64) (*finitediff.Estimator, *oracletest.Oracle, *oracle.Sample) {
	o, p := oracletest.New(len(x), f, false), oracletest.Point(x...)
	o.Evaluate(p)
	scales := scaling.New(x, oracletest.Fill(len(x), 1))
	return finitediff.New(len(x), o, region.New(len(x), lower, upper), scales, func(f float64) bool { return dense.Finite(f) }), o, p
}

// axial are the differences along the axes.
var axial = map[string]func(e *finitediff.Estimator, p *oracle.Sample) bool{
	"forward":    func(e *finitediff.Estimator, p *oracle.Sample) bool { return e.Forward(p, finitediff.Usual) },
	"calibrated": (*finitediff.Estimator).Calibrate,
	"central":    (*finitediff.Estimator).Central,
}

func TestGradientsAreAccurateInAnyUnits(t *testing.T) {
	for name, take := range axial {
		for scale, u := range map[float64][]float64{1: {1, 1, 1}, 1e-20: {1e-12, 1, 1e9}, 1e20: {1e6, 1e-6, 1e-6}} {
			e, _, p := estimator(quadratic.InUnits(u...).Affine(scale, 0), oracletest.Times(point, u), nil, nil)
			require.True(t, take(e, p), name)
			assert.InDeltaSlice(t, quadratic.Affine(scale, 0).At(point...).G, oracletest.Times(p.G, u), 1e-5*scale, name)
			e.Check(p)
			assert.Less(t, p.GradientError, 1e-4*scale, name)
			assert.GreaterOrEqual(t, p.GradientError, e.NoiseError(p), name)
		}
	}
}

// Each variable is at random on a bound, next to one, or fixed.
func TestDifferencesStayWithinTheBounds(t *testing.T) {
	r, room := oracletest.Random(1), []float64{0, 0, 1e-13, 1e-7, 1e-3, 1}
	for range 100 {
		x, lower, upper := oracletest.Normal(r, 3), make([]float64, 3), make([]float64, 3)
		for j, v := range x {
			lower[j], upper[j] = v-room[r.IntN(len(room))], v+room[r.IntN(len(room))]
		}
		e, o, p := estimator(quadratic, x, lower, upper)
		for _, name := range slices.Sorted(maps.Keys(axial)) {
			require.True(t, axial[name](e, p), name)
			for j, want := range quadratic.At(x...).G {
				if upper[j]-lower[j] > 1e-8 {
					assert.InDelta(t, want, p.G[j], 1e-3, name)
				}
			}
			e.Check(p)
			e.Remember(p.G)
		}
		e.MeasureNoise(p)
		e.Conjugate(p, mat.NewDense(3, 3, oracletest.Normal(r, 9)), 1e-5)
		if stencil := e.Stencil(x, 1e-6, 1e-6, 1); stencil != nil {
			e.OnStencil(p, stencil, 0)
		}
		require.Empty(t, o.Outside(lower, upper))
	}
}

func TestDifferencesAvoidAHiddenConstraint(t *testing.T) {
	for name, take := range axial {
		for _, mark := range []float64{math.NaN(), math.Inf(1), 1e30} {
			e, _, p := estimator(quadratic.Where(func(x []float64) bool { return x[0] <= point[0] }, mark), point, nil, nil)
			require.True(t, take(e, p), name)
			assert.InDeltaSlice(t, quadratic.At(point...).G, p.G, 1e-5, "%s, %g", name, mark)
		}
		e, _, p := estimator(quadratic.Where(func(x []float64) bool { return x[0] == point[0] }, math.NaN()), point, nil, nil)
		assert.False(t, take(e, p), "%s found a gradient between two hidden constraints", name)
	}
}

func TestCheckShowsAKinkInsideTheDifferences(t *testing.T) {
	for apart, crossed := range map[float64]bool{0: true, 1e-3: false} {
		e, _, p := estimator(oracletest.Func(oracletest.Kinks).Rotated(3, 1).About(3+apart, -1, 2), point, nil, nil)
		require.True(t, e.Forward(p, finitediff.Usual))
		e.Check(p)
		assert.Equal(t, crossed, p.GradientError > 1e-3, "a gradient error of %g", p.GradientError)
	}
}

func TestNoiseIsMeasuredAndStepsWidenToSuitIt(t *testing.T) {
	for _, noise := range []float64{1e-11, 1e-8, 1e-6} {
		e, _, p := estimator(quadratic.Noisy(noise), point, nil, nil)
		e.MeasureNoise(p)
		assert.InDelta(t, math.Log10(noise), math.Log10(p.NoiseLevel), 1)
		require.True(t, e.Central(p))
		assert.InDeltaSlice(t, quadratic.At(point...).G, p.G, 10*math.Sqrt(noise))
	}
}

func TestConjugateDifferencesHaveNoBias(t *testing.T) {
	e, _, p := estimator(oracletest.Bowl, point, nil, nil)
	require.True(t, e.Forward(p, finitediff.Usual))
	a, b := math.Sqrt(1.0/2), math.Sqrt(1.0/3)
	require.True(t, e.Conjugate(p, mat.NewDense(3, 3, []float64{0.6, 0.8 * a, 0, -0.8, 0.6 * a, 0, 0, 0, b}), 1e-2))
	assert.InDeltaSlice(t, []float64{3, -2, 6}, p.G, 1e-10)
}

// The derivative along the valley is 1e-9 of that across it, and lost in differences along the axes.
func TestStencilResolvesTheDerivativeAlongAValley(t *testing.T) {
	f := oracletest.Linear(1e9+1, -1e9+1)
	e, _, p := estimator(f, []float64{1.1, 1.1}, nil, nil)
	e.Remember([]float64{1e9, -1e9})
	e.Remember([]float64{-1e9, 1e9})
	stencil := e.Stencil(p.X, 1, 1e-3, 1)
	require.NotNil(t, stencil)
	require.True(t, e.OnStencil(p, stencil, 1e-4))
	assert.InDelta(t, 2, p.G[0]+p.G[1], 1e-2)
	assert.InEpsilon(t, 1e9, p.G[0], 1e-5)
}
