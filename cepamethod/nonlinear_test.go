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

// unitBall is the constraint ‖x‖² − 1.
func unitBall(_ int, grad, x []float64) float64 {
	floats.ScaleTo(grad, 2, x)
	return floats.Dot(x, x) - 1
}

func TestUnderFindsTheMinimumAndItsMultiplier(t *testing.T) {
	t.Parallel()
	c := &cepamethod.CEPA{}
	result, err := optimize.Minimize(build(t, adapters.Linear([]float64{3, 4}, 0), 2), []float64{2, 0},
		&optimize.Settings{Converger: optimize.NeverTerminate{}}, c.Under(cepamethod.Nonlinear{Inequalities: 1, At: unitBall}))
	require.NoError(t, err)
	assert.InDelta(t, -5, result.F, 1e-7)
	assert.InDeltaSlice(t, []float64{2.5}, c.Report().Multipliers.NonlinearInequalities, 1e-4)
	assert.Nil(t, c.Report().Primal)
}

func TestUnderRefusesBadInput(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		method      cepamethod.CEPA
		constraints cepamethod.Nonlinear
		says        string
	}{
		"no function":           {constraints: cepamethod.Nonlinear{Inequalities: 1}, says: "needs At"},
		"negative inequalities": {constraints: cepamethod.Nonlinear{Inequalities: -1, Equalities: 2, At: unitBall}, says: "not negative"},
		"negative equalities":   {constraints: cepamethod.Nonlinear{Equalities: -1, At: unitBall}, says: "not negative"},
		"short bounds":          {cepamethod.CEPA{Lower: []float64{0}}, cepamethod.Nonlinear{Equalities: 1, At: unitBall}, "Lower has length 1"},
	} {
		result, err := run(t, build(t, adapters.L1(), 2), []float64{3, 4}, c.method.Under(c.constraints))
		require.ErrorIs(t, err, cepamethod.ErrInvalid, name)
		require.ErrorContains(t, err, c.says, name)
		assert.Contains(t, c.method.Report().Reason, c.says, name)
		assert.Equal(t, []float64{3, 4}, result.X, name)
		assert.Zero(t, result.FuncEvaluations, name)
	}
}

// gonum turns the error of Uses into a panic, as for its own methods that need Grad.
func TestUnderNeedsGrad(t *testing.T) {
	t.Parallel()
	method := new(cepamethod.CEPA).Under(cepamethod.Nonlinear{Inequalities: 1, At: unitBall})
	_, err := method.Uses(optimize.Available{})
	require.ErrorIs(t, err, optimize.ErrMissingGrad)
	assert.Panics(t, func() {
		_, _ = optimize.Minimize(optimize.Problem{Func: floats.Sum}, []float64{3, 4}, nil, method)
	})
}

// ownUsesStatuser is a wrapper that answers Uses itself, around any method with a status.
type ownUsesStatuser struct {
	optimize.Method
	optimize.Statuser
}

func (ownUsesStatuser) Uses(has optimize.Available) (optimize.Available, error) { return has, nil }

func TestUnderProvesNothingIfGradGoesUnused(t *testing.T) {
	t.Parallel()
	c := &cepamethod.CEPA{}
	method := ownUsesStatuser{c.Under(cepamethod.Nonlinear{Inequalities: 1, At: unitBall}), c}
	_, err := run(t, build(t, adapters.Linear([]float64{3, 4}, 0), 2), []float64{0.5, 0}, method)
	require.Error(t, err)
	require.NotErrorIs(t, err, cepamethod.ErrBadGradient)
	assert.False(t, c.Report().Certificate.Proof)
}

// The minimum is at 1 in each variable. There the gradient of f cancels the multipliers times
// those of a lower bound, an upper bound, the first of two inequalities and an equality.
func TestMultipliersOfBoundsAndRows(t *testing.T) {
	t.Parallel()
	inf, below, on := math.Inf(1), []float64{1, 1, 2, 0, 1}, []float64{0, -1, 1, 3, 1}
	gradient := []float64{2, -3, 0, 0, 0}
	floats.AddScaled(gradient, -0.5, below)
	floats.AddScaled(gradient, 4, on)
	p := build(t, adapters.Sum(adapters.Linear(gradient, 0), about(adapters.SquaredError(), repeat(5, 1)...)), 5)
	bothWays(t, p, func(t *testing.T, p optimize.Problem) {
		method := &cepamethod.CEPA{
			Lower: []float64{1, -5, -inf, -inf, -inf}, Upper: []float64{9, 1, inf, inf, inf},
			Inequalities: rows(5, append(below, repeat(5, 1)...), 5, 20),
			Equalities:   rows(5, on, 4),
		}
		assert.InDeltaSlice(t, repeat(5, 1), solve(t, p, make([]float64, 5), method).X, 1e-4)
		m := method.Report().Multipliers
		assert.InDeltaSlice(t, []float64{2, 0, 0, 0, 0}, m.Lower, 1e-3)
		assert.InDeltaSlice(t, []float64{0, 3, 0, 0, 0}, m.Upper, 1e-3)
		assert.InDeltaSlice(t, []float64{0.5, 0}, m.Inequalities, 1e-3)
		assert.InDeltaSlice(t, []float64{-4}, m.Equalities, 1e-3)
		assert.Nil(t, m.NonlinearInequalities)
	})
}

func TestNoConstraintsHaveNoMultipliers(t *testing.T) {
	t.Parallel()
	method := &cepamethod.CEPA{}
	solve(t, outlierLine(t, 1), []float64{0, 0}, method)
	assert.Zero(t, method.Report().Multipliers)
}
