package adapters_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

func saturation(x float64, p []float64) float64 { return p[0] * (1 - math.Exp(-p[1]*x)) }

func saturationGradient(grad []float64, x float64, p []float64) {
	grad[0], grad[1] = 1-math.Exp(-p[1]*x), p[0]*x*math.Exp(-p[1]*x)
}

// straight is a line whose least-squares fit is 1 + 2x, with Σr² = 0.1, Σ(x − mean)² = 10 and Σx² = 55.
func straight() adapters.Curve {
	return adapters.Curve{
		Model:    func(x float64, p []float64) float64 { return p[0] + p[1]*x },
		Gradient: func(grad []float64, x float64, _ []float64) { grad[0], grad[1] = 1, x },
		X:        []float64{1, 2, 3, 4, 5},
		Y:        []float64{3.1, 4.8, 7, 9.2, 10.9},
	}
}

// straightErrors returns the line's standard errors for a variance of the data.
func straightErrors(variance float64) []float64 {
	return []float64{math.Sqrt(variance * 55 / 50), math.Sqrt(variance / 10)}
}

// fitBothWays checks the fit with the curve's gradient and without.
func fitBothWays(t *testing.T, name string, c adapters.Curve, start []float64, check func(t *testing.T, fit *adapters.CurveResult)) {
	t.Helper()
	for _, way := range []string{"gradient", "differences"} {
		t.Run(name+"/"+way, func(t *testing.T) {
			fit, err := c.Fit(context.Background(), start, nil)
			require.NoError(t, err)
			check(t, fit)
		})
		c.Gradient = nil
	}
}

// The data and certified values are BoxBOD and Misra1a of NIST's Statistical Reference Datasets.
func TestCurveMatchesNIST(t *testing.T) {
	for name, set := range map[string]struct{ x, y, start, want, deviations []float64 }{
		"BoxBOD": {
			[]float64{1, 2, 3, 5, 7, 10}, []float64{109, 149, 149, 191, 213, 224},
			[]float64{100, 0.75}, []float64{2.1380940889e2, 5.4723748542e-1}, []float64{1.2354515176e1, 1.0455993237e-1},
		},
		"Misra1a": {
			[]float64{77.6, 114.9, 141.1, 190.8, 239.9, 289, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760},
			[]float64{10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.4, 75.47, 81.78},
			[]float64{500, 1e-4}, []float64{2.3894212918e2, 5.5015643181e-4}, []float64{2.7070075241, 7.2668688436e-6},
		},
	} {
		c := adapters.Curve{Model: saturation, Gradient: saturationGradient, X: set.x, Y: set.y}
		fitBothWays(t, name, c, set.start, func(t *testing.T, fit *adapters.CurveResult) {
			assert.InEpsilonSlice(t, set.want, fit.Parameters, 1e-5)
			assert.InEpsilonSlice(t, set.deviations, fit.StandardErrors, 5e-5)
			assert.Equal(t, len(set.x)-2, fit.DegreesOfFreedom)
			assert.Empty(t, fit.Undetermined)
		})
	}
}

func TestCurveWeights(t *testing.T) {
	start := []float64{0, 0}
	relative, absolute, dropped := straight(), straight(), straight()
	relative.Weights, relative.Loss = slices.Repeat([]float64{4}, 5), adapters.SquaredError()
	fitBothWays(t, "relative", relative, start, func(t *testing.T, fit *adapters.CurveResult) {
		assert.InEpsilonSlice(t, straightErrors(0.1/3), fit.StandardErrors, 1e-6)
		assert.InEpsilon(t, -0.1/3*15/50, fit.Covariance.At(1, 0), 1e-6)
		assert.InDeltaSlice(t, []float64{-0.1, 0.2, 0, -0.2, 0.1}, fit.Residuals, 1e-5)
		assert.InEpsilon(t, 0.4, fit.Loss, 1e-6)
	})
	absolute.Sigma = slices.Repeat([]float64{0.5}, 5)
	fitBothWays(t, "absolute", absolute, start, func(t *testing.T, fit *adapters.CurveResult) {
		assert.InEpsilonSlice(t, straightErrors(0.25), fit.StandardErrors, 1e-6)
	})
	dropped.X, dropped.Y, dropped.Weights = append(dropped.X, 6), append(dropped.Y, 113), []float64{1, 1, 1, 1, 1, 0}
	fitBothWays(t, "zero", dropped, start, func(t *testing.T, fit *adapters.CurveResult) {
		assert.InEpsilonSlice(t, straightErrors(0.1/3), fit.StandardErrors, 1e-6)
		assert.Equal(t, 3, fit.DegreesOfFreedom)
		assert.InDelta(t, -100, fit.Residuals[5], 1e-4)
	})
}

func TestCurveUndetermined(t *testing.T) {
	inf := math.Inf(1)
	product := straight()
	product.Model = func(x float64, p []float64) float64 { return p[0] + p[1]*p[2]*x }
	product.Gradient = func(g []float64, x float64, p []float64) { g[0], g[1], g[2] = 1, p[2]*x, p[1]*x }
	touching := product
	touching.Lower = []float64{-inf, 2, -inf}
	few, two, known, flat := straight(), straight(), straight(), straight()
	few.X, few.Y = few.X[:1], few.Y[:1]
	two.X, two.Y = two.X[:2], two.Y[:2]
	known.X, known.Y, known.Sigma = two.X, two.Y, []float64{1, 1}
	flat.Model, flat.Gradient, flat.Y = saturation, saturationGradient, []float64{5.1, 4.8, 5, 5.2, 4.9}
	line := straightErrors(0.1 / 3)
	for name, c := range map[string]struct {
		curve       adapters.Curve
		start, want []float64
	}{
		"product":                   {product, []float64{0, 1, 3}, []float64{line[0], inf, inf}},
		"product on a bound":        {touching, []float64{1, 2, 1}, []float64{line[0], math.NaN(), inf}},
		"unused":                    {straight(), []float64{0, 0, 7}, []float64{line[0], line[1], inf}},
		"few points":                {few, []float64{0, 0}, []float64{inf, inf}},
		"no freedom":                {two, []float64{0, 0}, []float64{inf, inf}},
		"no freedom, but for Sigma": {known, []float64{0, 0}, []float64{math.Sqrt(5), math.Sqrt(2)}},
		"plateau":                   {flat, []float64{1, 100}, []float64{math.Sqrt(0.1 / 4 / 5), inf}},
	} {
		fitBothWays(t, name, c.curve, c.start, func(t *testing.T, fit *adapters.CurveResult) {
			for j, want := range c.want {
				switch {
				case want < inf:
					assert.InEpsilon(t, want, fit.StandardErrors[j], 1e-5)
				case want == inf:
					assert.True(t, math.IsInf(fit.StandardErrors[j], 1) && math.IsInf(fit.Covariance.At(j, j), 1), fit.StandardErrors)
				default: // It may end on its bound or beside it.
					assert.Contains(t, slices.Concat(fit.AtBound, fit.Undetermined), j)
					assert.True(t, math.IsNaN(fit.StandardErrors[j]) || math.IsInf(fit.StandardErrors[j], 1))
					continue
				}
				assert.Equal(t, want == inf, slices.Contains(fit.Undetermined, j))
			}
		})
	}
}

func TestCurveOnABound(t *testing.T) {
	for name, lower := range map[string]float64{"active": -5, "fixed": 0} {
		c := straight()
		c.Lower, c.Upper = []float64{lower, -9}, []float64{0, 9}
		c.Model = func(x float64, p []float64) float64 {
			assert.True(t, lower <= p[0] && p[0] <= 0 && math.Abs(p[1]) <= 9, p)
			return p[0] + p[1]*x
		}
		fitBothWays(t, name, c, []float64{-1, 1}, func(t *testing.T, fit *adapters.CurveResult) {
			assert.Equal(t, []int{0}, fit.AtBound)
			assert.Empty(t, fit.Undetermined)
			assert.True(t, math.IsNaN(fit.StandardErrors[0]))
			assert.InEpsilon(t, math.Sqrt((0.1+50.0/55)/4/55), fit.StandardErrors[1], 1e-6)
		})
	}
}

func TestCurveWithARobustLoss(t *testing.T) {
	c := straight()
	c.Y, c.Loss = []float64{3, 5, 70, 9, 11}, adapters.L1()
	fitBothWays(t, "L1", c, []float64{0, 0, 0}, func(t *testing.T, fit *adapters.CurveResult) {
		assert.InDeltaSlice(t, []float64{1, 2}, fit.Parameters[:2], 1e-5)
		assert.Equal(t, []int{2}, fit.Undetermined)
		assert.Nil(t, fit.Covariance)
		assert.Nil(t, fit.StandardErrors)
	})
}

func TestCurveNamesBadInput(t *testing.T) {
	for want, spoil := range map[string]func(c *adapters.Curve){
		"Curve.Model is nil":         func(c *adapters.Curve) { c.Model = nil },
		"no data":                    func(c *adapters.Curve) { c.X, c.Y = nil, nil },
		"Curve.X has 4 values":       func(c *adapters.Curve) { c.X = c.X[:4] },
		"Curve.X[1] is +Inf":         func(c *adapters.Curve) { c.X[1] = math.Inf(1) },
		"Curve.Y[3] is NaN":          func(c *adapters.Curve) { c.Y[3] = math.NaN() },
		"Curve.Weights has 1 values": func(c *adapters.Curve) { c.Weights = []float64{1} },
		"Curve.Weights[2] is -1":     func(c *adapters.Curve) { c.Weights = []float64{1, 1, -1, 1, 1} },
		"Curve.Weights are 0":        func(c *adapters.Curve) { c.Weights = make([]float64, 5) },
		"Curve.Sigma[4] is 0":        func(c *adapters.Curve) { c.Sigma = []float64{1, 1, 1, 1, 0} },
		"not both":                   func(c *adapters.Curve) { c.Weights, c.Sigma = c.X, c.X },
		"Curve.Lower has 5 values":   func(c *adapters.Curve) { c.Lower = c.X },
		"delta of Huber":             func(c *adapters.Curve) { c.Loss = adapters.Huber(-1) },
	} {
		c := straight()
		spoil(&c)
		fit, err := c.Fit(context.Background(), []float64{0, 0}, nil)
		assert.Nil(t, fit, want)
		assert.ErrorContains(t, err, want)
	}
}

func TestCurveKeepsTheBestParametersAfterAnEarlyEnd(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	c, calls, start := straight(), 0, []float64{1, 1}
	c.Gradient = saturationGradient
	c.Model = func(x float64, p []float64) float64 {
		if calls++; calls == 3*len(c.X) {
			cancel()
		}
		return saturation(x, p)
	}
	cancelled, err := c.Fit(ctx, start, nil)
	require.ErrorIs(t, err, context.Canceled)
	limited, err := c.Fit(context.Background(), start, &optimize.Settings{FuncEvaluations: 3})
	require.Error(t, err)
	var first float64
	for i, x := range c.X {
		first += math.Pow(saturation(x, start)-c.Y[i], 2)
	}
	for _, fit := range []*adapters.CurveResult{cancelled, limited} {
		assert.Less(t, fit.Loss, first*(1+1e-12))
		assert.InDelta(t, saturation(c.X[0], fit.Parameters)-c.Y[0], fit.Residuals[0], 1e-12)
		assert.Nil(t, fit.StandardErrors)
	}
}

func TestPanicOfAModelWithTooFewParametersCanBeRecovered(t *testing.T) {
	curve := adapters.Curve{Model: func(x float64, p []float64) float64 { return p[0] + p[1]*x }, X: []float64{1, 2}, Y: []float64{1, 2}}
	assert.Panics(t, func() { _, _ = curve.Fit(context.Background(), []float64{0}, nil) })
}
