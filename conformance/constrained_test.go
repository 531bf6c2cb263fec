package conformance_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

// CEPA's own tests show that each optimum is reached, and not beaten.
func TestConstrainedProblemsAreAsDescribed(t *testing.T) {
	t.Parallel()
	names := map[string]bool{}
	for _, p := range conformance.Constrained() {
		require.False(t, names[p.Name], p.Name)
		names[p.Name] = true
		t.Run(p.Name, func(t *testing.T) {
			assert.Contains(t, p.Formula, " with ")
			assert.NotEmpty(t, p.Source)
			assert.False(t, p.Violation(p.Start) == 0 && p.Solved(p.Func(p.Start), 1e-3), "the start is a solution")
			random, near := rand.New(rand.NewPCG(1, 1)), slices.Clone(p.Start)
			for j := range near {
				near[j] += random.Float64()
			}
			require.NoError(t, adapters.CheckGradient(p.Objective(true), p.Start, near))
			for _, c := range slices.Concat(p.Inequalities, p.Equalities) {
				require.NoError(t, adapters.CheckGradient(adapters.Fused(c), p.Start, near))
			}
		})
	}
}

// eachKind has six variables that would be 0, each held at 1 or −1 by one kind of constraint.
func eachKind() conformance.ConstrainedProblem {
	squares, _ := adapters.SquaredError().Problem(6)
	inf := math.Inf(1)
	cubeLessOne := func(j int, sign float64) []adapters.Oracle {
		return []adapters.Oracle{func(grad, x []float64) float64 {
			grad[j] = sign * 3 * x[j] * x[j]
			return sign * (x[j]*x[j]*x[j] - 1)
		}}
	}
	return conformance.ConstrainedProblem{
		Problem: conformance.Problem{Func: squares.Func, Grad: squares.Grad, Start: []float64{2, -2, 2, 2, 2, 2}, Optimum: 6},
		Lower:   []float64{1, -inf, -inf, -inf, -inf, -inf}, Upper: []float64{inf, -1, inf, inf, inf, inf},
		LinearInequalities: cepamethod.Linear{A: mat.NewDense(1, 6, []float64{0, 0, -1, 0, 0, 0}), B: []float64{-1}},
		LinearEqualities:   cepamethod.Linear{A: mat.NewDense(1, 6, []float64{0, 0, 0, 1, 0, 0}), B: []float64{1}},
		Inequalities:       cubeLessOne(4, -1), Equalities: cubeLessOne(5, 1),
	}
}

func TestViolationSeesEachKindOfConstraint(t *testing.T) {
	t.Parallel()
	p, answer := eachKind(), []float64{1, -1, 1, 1, 1, 1}
	assert.Zero(t, p.Violation(answer))
	for j, outside := range []float64{0, 0, 0, 1, 0, 7} {
		x := slices.Clone(answer)
		x[j] = 0
		assert.InDelta(t, 1, p.Violation(x), 0, "variable %d", j)
		x[j] = 2 * answer[j]
		assert.InDelta(t, outside, p.Violation(x), 0, "variable %d", j)
		x[j] = math.NaN()
		assert.True(t, math.IsNaN(p.Violation(x)))
	}
}

// disguised is a CEPA that is not known for one, and so gets the penalty.
type disguised struct{ *cepamethod.CEPA }

func TestAnyMethodIsGivenEachKindOfConstraint(t *testing.T) {
	t.Parallel()
	for _, method := range []optimize.Method{nil, &cepamethod.CEPA{Upper: make([]float64, 6)}, disguised{&cepamethod.CEPA{}}} {
		result, err := eachKind().Minimize(context.Background(), nil, method)
		require.NoError(t, err, "%T", method)
		assert.InDeltaSlice(t, []float64{1, -1, 1, 1, 1, 1}, result.X, 1e-6, "%T", method)
	}
}

func TestAConstrainedProblemNeedsGrad(t *testing.T) {
	t.Parallel()
	p := eachKind()
	p.Grad = nil
	_, err := p.Minimize(context.Background(), nil, nil)
	assert.ErrorIs(t, err, adapters.ErrInvalid)
}
