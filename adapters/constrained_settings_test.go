package adapters_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// atOnce is a Converger that accepts any point.
type atOnce struct{}

func (atOnce) Init(int)                                     {}
func (atOnce) Converged(*optimize.Location) optimize.Status { return optimize.Success }

func TestConvergenceTestsWaitForAFeasiblePoint(t *testing.T) {
	halfPlane := adapters.Constrained{Objective: adapters.SquaredError(), Inequalities: terms{line(-1, -1, 1)}}
	circle := adapters.Constrained{Objective: line(3, 4, 0), Equalities: terms{disc(1)}}
	for _, settings := range []optimize.Settings{{GradientThreshold: 1e-8}, {Converger: &optimize.FunctionConverge{Absolute: 1e-10, Iterations: 10}}} {
		result, err := halfPlane.Minimize(context.Background(), []float64{0, 0}, &settings, nil)
		require.NoError(t, err)
		assert.InDelta(t, 0.5, result.F, 1e-7)
	}
	// The feasible start stays the best point until the search is back on the circle.
	result, err := circle.Minimize(context.Background(), []float64{1, 0}, &optimize.Settings{Converger: &optimize.FunctionConverge{Iterations: 2}}, nil)
	require.NoError(t, err)
	assert.InDelta(t, -5, result.F, 1e-6)

	for status, settings := range map[optimize.Status]optimize.Settings{optimize.Success: {Converger: atOnce{}}, optimize.GradientThreshold: {GradientThreshold: 9}} {
		result, err := circle.Minimize(context.Background(), []float64{30, 20}, &settings, nil)
		require.NoError(t, err)
		assert.Equal(t, status, result.Status)
		assert.Less(t, result.Violation, 1e-8)
	}
}

func TestLimitsAtAnInfeasiblePoint(t *testing.T) {
	c := adapters.Constrained{Objective: line(3, 4, 0), Equalities: terms{disc(1)}}
	for status, settings := range map[optimize.Status]optimize.Settings{
		optimize.IterationLimit: {MajorIterations: 2}, optimize.RuntimeLimit: {Runtime: 1}, optimize.FunctionEvaluationLimit: {FuncEvaluations: 2},
	} {
		result, err := c.Minimize(context.Background(), []float64{30, 20}, &settings, nil)
		require.ErrorIs(t, err, adapters.ErrNoFeasiblePoint)
		assert.Equal(t, status, result.Status)
		assert.Equal(t, []float64{3, 4}, result.Gradient)
		assert.InEpsilon(t, floats.Dot(result.X, result.X)-1, result.Violation, 1e-12)
	}
}

func TestLimitAtAStartWithNoValue(t *testing.T) {
	c := adapters.Constrained{Objective: line(3, 4, 0), Inequalities: terms{adapters.Func(2, func(_, _ []float64) float64 { return math.NaN() })}}
	eitherWay(t, cepamethod.CEPA{}, func(t *testing.T, method optimize.Method) {
		result, err := c.Minimize(context.Background(), []float64{1, 2}, &optimize.Settings{FuncEvaluations: 1}, method)
		require.ErrorIs(t, err, adapters.ErrNoFeasiblePoint)
		assert.Equal(t, []float64{1, 2}, result.X)
	})
}

func TestLimitAndCancelStopTheDifferences(t *testing.T) {
	start := slices.Repeat([]float64{0.1}, 30)
	eitherWay(t, cepamethod.CEPA{}, func(t *testing.T, method optimize.Method) {
		for _, last := range []int{1, 5, 200} {
			for _, byLimit := range []bool{true, false} {
				ctx, cancel := context.WithCancel(context.Background())
				calls, settings := 0, &optimize.Settings{}
				if byLimit {
					settings.FuncEvaluations = last
				}
				ball := adapters.Values(0, func(x []float64) float64 {
					if calls++; calls == last && !byLimit {
						cancel()
					}
					return floats.Dot(x, x) - 1
				})
				result, err := adapters.Constrained{Objective: adapters.Values(0, floats.Sum), Inequalities: terms{ball}}.Minimize(ctx, start, settings, method)
				cancel()
				if byLimit {
					require.NoError(t, err)
					assert.Equal(t, optimize.FunctionEvaluationLimit, result.Status)
				} else {
					require.ErrorIs(t, err, context.Canceled)
				}
				assert.Equal(t, last, calls)
				assert.Equal(t, last, result.FuncEvaluations)
				assert.LessOrEqual(t, result.F, floats.Sum(start))
			}
		}
	})
}

func TestValuesAtAZeroMinimum(t *testing.T) {
	const n, m = 4, 12
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		var points [m + 1][n]float64 // the rows of the fit, and its solution
		for i := range (m + 1) * n {
			points[i/n][i%n] = r.NormFloat64()
		}
		fit := adapters.Values(n, func(x []float64) (sum float64) {
			for _, row := range points[:m] {
				sum += math.Abs(floats.Dot(row[:], x) - floats.Dot(row[:], points[m][:]))
			}
			return sum
		})
		ball := adapters.Sum(adapters.SquaredError(), adapters.Linear(make([]float64, n), -100))
		result, err := adapters.Constrained{Objective: fit, Inequalities: terms{ball}}.Minimize(context.Background(), make([]float64, n), nil, nil)
		if assert.NoError(t, err, "seed %d: %g after %d", seed, result.F, result.FuncEvaluations) {
			assert.InDeltaSlice(t, points[m][:], result.X, 1e-6, "seed %d", seed)
		}
	}
}
