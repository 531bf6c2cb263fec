package adapters_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

func TestCountsPastTheirLimits(t *testing.T) {
	decompose := func(blocks, concurrent int) error {
		_, err := adapters.Decomposition{Blocks: blocks, Block: func(int, []float64) (adapters.Cut, error) {
			return adapters.Cut{}, errBroken
		}}.Minimize(context.Background(), []float64{0}, &optimize.Settings{Concurrent: concurrent}, nil)
		return err
	}
	relax := func(inequalities, equalities, blocks int) error {
		r := adapters.Relaxation{Inequalities: inequalities, Equalities: equalities, Blocks: blocks}
		r.Block = func(int, []float64) (adapters.Solution, error) { return adapters.Solution{}, errBroken }
		_, err := r.Solve(context.Background(), nil, nil)
		_, same := r.Problem()
		require.Equal(t, err, same)
		return err
	}
	fit := func(m, n int) error {
		_, err := adapters.Residuals(adapters.L1(), m, n, func(_, _ []float64) {}, nil).Problem(n)
		return err
	}
	for _, huge := range []int{100_000_001, math.MaxInt} {
		for field, err := range map[string]error{
			"Decomposition.Blocks":      decompose(huge, 0),
			"Settings.Concurrent":       decompose(2, huge),
			"Relaxation.Inequalities":   relax(huge, huge, 1),
			"Relaxation.Equalities":     relax(1, huge, 1),
			"Inequalities + Equalities": relax(10_000_000, 1, 1),
			"Relaxation.Blocks":         relax(1, 0, huge),
			"Residuals' m":              fit(huge, 1),
			"Residuals' n":              fit(1, huge),
			"Residuals' m·n":            fit(1<<16, 1<<16),
		} {
			require.ErrorIs(t, err, adapters.ErrInvalid, field)
			require.ErrorContains(t, err, field+" is")
		}
	}
	require.ErrorIs(t, decompose(2, 100_000), errBroken)
	require.NoError(t, fit(100_000_000, 10))
}
