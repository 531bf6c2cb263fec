package capacity_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/examples/internal/capacity"
)

// One region needs 10. Half of the cheap plant works, and all of the dear one.
func TestCutsOfAScenario(t *testing.T) {
	block := capacity.Model{
		Prices:    []float64{1, 1},
		Links:     []capacity.Link{{Plant: 0, Cost: 2}, {Plant: 1, Cost: 5}},
		Scenarios: []capacity.Scenario{{Working: []float64{0.5, 1}, Demands: []float64{10}}},
	}.Decomposition().Block

	short, err := block(0, []float64{8, 3})
	require.NoError(t, err)
	assert.True(t, short.Infeasible)
	assert.InDeltaSlice(t, []float64{3, -0.5, -1}, append([]float64{short.Value}, short.Slope...), 1e-12)

	met, err := block(0, []float64{8, 20})
	require.NoError(t, err)
	assert.False(t, met.Infeasible)
	assert.InDeltaSlice(t, []float64{4*2 + 6*5, -1.5, 0}, append([]float64{met.Value}, met.Slope...), 1e-12)
}
