package cepamethod_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// errorSequence returns f − min f at each iteration from the origin, for a term
// whose minimum is 0. It checks the first theorem: ξ = −f rises to −min f.
func errorSequence(t *testing.T, term adapters.Term, dim int) []float64 {
	t.Helper()
	history := &adapters.History{}
	_, err := optimize.Minimize(build(t, term, dim), make([]float64, dim), &optimize.Settings{Recorder: history}, &cepamethod.Conceptual{})
	require.NoError(t, err)
	var errs []float64
	for _, e := range history.Entries {
		errs = append(errs, e.F)
	}
	require.IsDecreasing(t, errs)
	require.InDelta(t, 0, errs[len(errs)-1], 1e-14)
	return errs
}

// centres are minimisers in one and in several dimensions, all 3 from the origin.
func centres() [][]float64 { return [][]float64{{3}, {1, -2, 2}} }

// The sequence is that of the exact maximisers of (−ξ − f(x))/√(1 + ‖x‖²) for
// ½(x − 3)². By symmetry it is the same in any dimension.
func TestConceptualFollowsTheExactSequence(t *testing.T) {
	t.Parallel()
	exact := []float64{4.5, 1.191714417, 0.06960006142, 2.190539753e-4, 2.159342e-9}
	for _, centre := range centres() {
		errs := errorSequence(t, adapters.Scale(0.5, about(adapters.SquaredError(), centre...)), len(centre))
		assert.InEpsilonSlice(t, exact, errs[:len(exact)], 5e-4)
	}
}

func TestConceptualIsSuperlinear(t *testing.T) {
	t.Parallel()
	quartic := adapters.Func(0, func(grad, x []float64) (f float64) {
		for j, v := range x {
			f += v * v * v * v
			grad[j] = 4 * v * v * v
		}
		return f
	})
	for _, centre := range centres() {
		errs := errorSequence(t, about(quartic, centre...), len(centre))
		var ratios []float64
		for k := 2; k < len(errs) && errs[k] > 1e-24; k++ {
			ratios = append(ratios, errs[k]/errs[k-1])
		}
		require.Greater(t, len(ratios), 5)
		assert.IsDecreasing(t, ratios)
		assert.Less(t, ratios[len(ratios)-1], 1e-4)
	}
}

func TestConceptualIsQuadratic(t *testing.T) {
	t.Parallel()
	const tau = 2
	for _, centre := range centres() {
		n := len(centre)
		bowl := adapters.Scale(tau/2, adapters.SquaredError())
		// The kink is one-sided, so that the minimum is not sharp.
		for _, term := range []adapters.Term{bowl, adapters.Sum(bowl, adapters.Slice(adapters.PositivePart(), n, n-1, n))} {
			errs, checked := errorSequence(t, about(term, centre...), n), 0
			for k := 1; k < len(errs) && errs[k-1] > 1e-7; k++ {
				if errs[k-1] < 1 {
					assert.LessOrEqual(t, errs[k], errs[k-1]*errs[k-1]/tau)
					checked++
				}
			}
			assert.GreaterOrEqual(t, checked, 2)
		}
	}
}

func TestConceptualIsFiniteAtASharpMinimum(t *testing.T) {
	t.Parallel()
	for _, centre := range centres() {
		for _, term := range []adapters.Term{adapters.L1(), adapters.MaxNorm(), adapters.Sum(adapters.L1(), adapters.SquaredError())} {
			errs := errorSequence(t, about(term, centre...), len(centre))
			last := 0
			for errs[last+1] > 1e-13 {
				last++
			}
			assert.Less(t, last, 6)
			assert.Greater(t, errs[last], 1e-3, "the error should drop to rounding in one step")
		}
	}
}

func TestConceptualMeasuresFromItsStart(t *testing.T) {
	t.Parallel()
	p := build(t, adapters.Scale(0.5, about(adapters.SquaredError(), 103)), 1)
	result, err := optimize.Minimize(affinely(p, 1, 7), []float64{100}, &optimize.Settings{MajorIterations: 2}, &cepamethod.Conceptual{})
	require.NoError(t, err)
	assert.Equal(t, 2, result.MajorIterations)
	assert.InDelta(t, 7+1.191714417, result.F, 1e-5)
}

func TestConceptualAtAnyScaleAndDistance(t *testing.T) {
	t.Parallel()
	for _, p := range catalogue(t, "DEM", "Shor") {
		for _, scale := range []float64{1e-12, 1e12} {
			assert.Less(t, p.Gap(p.Func(solve(t, affinely(p.Objective(true), scale, 0), p.Start, &cepamethod.Conceptual{}).X)), 1e-9)
		}
		far := floats.ScaleTo(make([]float64, len(p.Start)), 1e7, normals(seeded(1), len(p.Start)))
		assert.Less(t, p.Gap(solve(t, p.Objective(true), far, &cepamethod.Conceptual{}).F), 1e-9)
	}
}

func TestConceptualNeedsGrad(t *testing.T) {
	t.Parallel()
	_, err := (&cepamethod.Conceptual{}).Uses(optimize.Available{})
	require.ErrorIs(t, err, optimize.ErrMissingGrad)
}

func TestConceptualRefusesNonconvexity(t *testing.T) {
	t.Parallel()
	for _, p := range catalogue(t, "Rosenbrock", "Crescent") {
		method := &cepamethod.Conceptual{}
		result, err := run(t, p.Objective(true), p.Start, method)
		require.ErrorIs(t, err, cepamethod.ErrNotConvex)
		assert.LessOrEqual(t, result.F, p.Func(p.Start))
		assert.False(t, math.IsNaN(method.Report().Certificate.Epsilon))
		assert.True(t, method.Report().Nonconvex)
		assert.False(t, method.Report().Certificate.Proof)
	}
}
