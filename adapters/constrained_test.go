package adapters_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

type terms = []adapters.Term

// disc returns scale·(‖x‖² − 1), for two variables.
func disc(scale float64) adapters.Term {
	return adapters.Scale(scale, adapters.Sum(adapters.SquaredError(), adapters.Linear([]float64{0, 0}, -1)))
}

func line(a, b, constant float64) adapters.Term { return adapters.Linear([]float64{a, b}, constant) }

func TestConstrainedFindsItsWeights(t *testing.T) {
	for name, c := range map[string]struct {
		adapters.Constrained
		f float64
	}{
		"inequality":       {adapters.Constrained{Objective: line(3, 4, 0), Inequalities: terms{disc(1)}}, -5},
		"equality":         {adapters.Constrained{Objective: line(3, 4, 0), Equalities: terms{disc(1)}}, -5},
		"tiny constraint":  {adapters.Constrained{Objective: line(3e6, 4e6, 0), Inequalities: terms{disc(1e-6)}}, -5e6},
		"inactive":         {adapters.Constrained{Objective: adapters.Sum(adapters.L1(), line(0, 0, 1)), Inequalities: terms{disc(1)}}, 1},
		"large multiplier": {adapters.Constrained{Objective: line(-1, 0, 0), Inequalities: terms{line(1e-4, 1, -1e-4), line(1e-4, -1, -1e-4)}}, -1},
		"both kinds": {adapters.Constrained{
			Objective: line(0, 1, 0), Inequalities: terms{disc(1)}, Equalities: terms{line(1, 0, -0.6)},
		}, -0.8},
	} {
		for _, start := range [][]float64{{0, 0}, {30, -20}} {
			result, err := c.Minimize(context.Background(), start, nil, nil)
			require.NoError(t, err, name)
			assert.InEpsilon(t, c.f, result.F, 1e-7, name)
			assert.Less(t, result.Violation, 1e-8, name)
		}
	}
}

func TestConstrainedWithBounds(t *testing.T) {
	c := adapters.Constrained{Objective: line(3, 4, 0), Inequalities: terms{disc(1)}}
	result, err := c.Minimize(context.Background(), []float64{0, 0}, nil, &cepamethod.CEPA{Lower: []float64{0, math.Inf(-1)}})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0, -1}, result.X, 1e-7)
}

func TestConstrainedFailures(t *testing.T) {
	origin := []float64{0, 0}
	apart := adapters.Constrained{Objective: line(1, 1, 0), Inequalities: terms{disc(1), line(-1, 0, 3)}}
	result, err := apart.Minimize(context.Background(), origin, nil, nil)
	require.ErrorIs(t, err, adapters.ErrNoFeasiblePoint)
	assert.Greater(t, result.Violation, 1.0)
	assert.Less(t, result.FuncEvaluations, 200, "the error comes soon")

	result, err = apart.Minimize(context.Background(), origin, &optimize.Settings{FuncEvaluations: 6}, nil)
	require.ErrorIs(t, err, adapters.ErrNoFeasiblePoint)
	assert.Equal(t, 6, result.FuncEvaluations)
	assert.Equal(t, optimize.FunctionEvaluationLimit, result.Status)

	_, err = adapters.Constrained{Objective: line(1, 0, 0), Inequalities: terms{line(0, 1, 0)}}.Minimize(context.Background(), origin, nil, nil)
	require.ErrorIs(t, err, cepamethod.ErrUnbounded)

	_, err = apart.Minimize(context.Background(), []float64{0}, nil, nil)
	require.ErrorIs(t, err, adapters.ErrShape)

	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	_, err = apart.Minimize(cancelled, origin, nil, nil)
	require.ErrorIs(t, err, context.Canceled)
}
