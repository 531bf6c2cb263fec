package adapters_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// boxProgram relaxes all the rows of a random feasible program: minimise cost·z
// over 0 ≤ z ≤ 1, with A·z ≤ b in the first rows and A·z = b in the others.
func boxProgram(inequalities, equalities int) (r adapters.Relaxation, evaluate func(z []float64) adapters.Solution) {
	random, rows := rand.New(rand.NewPCG(1, 1)), inequalities+equalities
	n := 3 * rows
	a, cost, b := mat.NewDense(rows, n, nil), make([]float64, n), make([]float64, rows)
	a.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, a)
	for j := range cost {
		cost[j] = random.NormFloat64()
		floats.AddScaled(b, random.Float64(), mat.Col(nil, j, a))
	}
	evaluate = func(z []float64) adapters.Solution {
		residuals := make([]float64, rows)
		mat.NewVecDense(rows, residuals).MulVec(a, mat.NewVecDense(n, z))
		floats.Sub(residuals, b)
		return adapters.Solution{Z: z, Cost: floats.Dot(cost, z), Residuals: residuals}
	}
	return adapters.Relaxation{
		Inequalities: inequalities, Equalities: equalities,
		Subproblem: func(multipliers []float64) (adapters.Solution, error) {
			var priced mat.VecDense
			priced.MulVec(a.T(), mat.NewVecDense(rows, multipliers))
			z := make([]float64, n)
			for j := range z {
				if cost[j]+priced.AtVec(j) < 0 {
					z[j] = 1
				}
			}
			return evaluate(z), nil
		},
	}, evaluate
}

// A feasible point that costs the bound proves both optimal.
func TestRelaxationRecoversAnOptimalPrimal(t *testing.T) {
	r, evaluate := boxProgram(12, 5)
	dual, err := r.Solve(context.Background(), nil, nil)
	require.NoError(t, err)
	primal := evaluate(dual.Primal.Z)
	assert.InDelta(t, dual.Bound, primal.Cost, 1e-8)
	assert.Less(t, floats.Max(primal.Residuals[:12]), 1e-8)
	assert.Less(t, floats.Norm(primal.Residuals[12:], 1), 1e-8)
	assert.GreaterOrEqual(t, floats.Min(slices.Concat(primal.Z, dual.Multipliers[:12])), 0.0)
	assert.LessOrEqual(t, floats.Max(primal.Z), 1+1e-15)
}

// Under a tight memory cap the cuts are merged again and again. The mean of the
// solutions must still have the certificate's slope for its residuals.
func TestPrimalSurvivesMerging(t *testing.T) {
	r, evaluate := boxProgram(0, 60)
	p, err := r.Problem()
	require.NoError(t, err)
	method := &cepamethod.CEPA{MaxMemory: 400_000, Primal: func(x []float64) []float64 {
		s, _ := r.Subproblem(x)
		return s.Z
	}}
	result, err := optimize.Minimize(p, make([]float64, 60), &optimize.Settings{FuncEvaluations: 1500}, method)
	require.NoError(t, err)
	report := method.Report()
	primal := evaluate(report.Primal)
	assert.InDeltaSlice(t, report.Certificate.Subgradient, floats.ScaleTo(make([]float64, 60), -1, primal.Residuals), 1e-9)
	assert.InDelta(t, -result.F, primal.Cost+floats.Dot(result.X, primal.Residuals), report.Certificate.Epsilon+1e-9)
	assert.InEpsilon(t, -result.F, primal.Cost, 0.05)
}

func TestRelaxationStoppedEarly(t *testing.T) {
	r, _ := boxProgram(6, 2)
	full, err := r.Solve(context.Background(), nil, nil)
	require.NoError(t, err)
	early, err := r.Solve(context.Background(), nil, &optimize.Settings{FuncEvaluations: 5})
	require.NoError(t, err)
	assert.Less(t, early.Bound, full.Bound)
	assert.Len(t, early.Primal.Z, 24)
}

func TestRelaxationFailures(t *testing.T) {
	answer := func(s adapters.Solution, err error) adapters.Relaxation {
		return adapters.Relaxation{Inequalities: 1, Subproblem: func([]float64) (adapters.Solution, error) { return s, err }}
	}
	broken := errors.New("broken")
	for _, c := range []struct {
		adapters.Relaxation
		start []float64
		is    error
	}{
		{adapters.Relaxation{Inequalities: 1}, nil, adapters.ErrInvalid},
		{answer(adapters.Solution{}, broken), nil, broken},
		{answer(adapters.Solution{}, nil), nil, adapters.ErrShape},
		{answer(adapters.Solution{}, nil), []float64{0, 0}, adapters.ErrShape},
		{answer(adapters.Solution{Residuals: []float64{1}}, nil), nil, cepamethod.ErrUnbounded},
	} {
		_, err := c.Solve(context.Background(), c.start, nil)
		require.ErrorIs(t, err, c.is)
	}
}
