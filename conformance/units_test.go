package conformance

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

func TestUnitsRestateTheSameProblem(t *testing.T) {
	t.Parallel()
	p, in, x := plantedLeastSquares(2, 1), units{variables: []float64{1e-3, 50}, value: 7}, []float64{1, -2}
	restated := in.restate(p.Objective(true))
	assert.InEpsilonSlice(t, []float64{1e-3, -100}, in.shown(x), 1e-15)
	assert.InEpsilon(t, 7*p.Func(x), restated.Func(in.shown(x)), 1e-14)
	require.NoError(t, adapters.CheckGradient(restated, in.shown(x)))
	assert.Nil(t, in.restate(p.Objective(false)).Grad)
}

// It is the units that make these checks hard.
func TestNelderMeadFailsOnlyInOtherUnits(t *testing.T) {
	t.Parallel()
	p, factory := PlantedLasso(3, 1), func() optimize.Method { return &optimize.NelderMead{} }
	require.NoError(t, accuracyCheck("", p, ownUnits(p), nil, WithoutGrad).within(patience, factory))
	in := units{variables: []float64{1e12, 1, 1e-12}, value: 1e-12}
	assert.Error(t, accuracyCheck("", p, in, nil, WithoutGrad).within(patience, factory))
}
