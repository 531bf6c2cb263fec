package adapters

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCovarianceTakesTheRankFromTheErrorsOfTheColumns(t *testing.T) {
	const angle = 1e-7 // between the first two columns
	for relative, want := range map[float64][]int{1e-12: nil, 1e-6: {0, 1}} {
		c, err := newCovariance([]column{
			{unit: []float64{1, 0, 0, 0}, norm: 1, error: relative},
			{unit: []float64{math.Cos(angle), math.Sin(angle), 0, 0}, norm: 1, error: relative},
			{unit: []float64{0, 0, 1, 0}, norm: 1e-200, error: 1e-3},
		}, 4)
		require.NoError(t, err)
		assert.Equal(t, want, c.list(undetermined))
		_, standardErrors := c.scaled(2)
		assert.Greater(t, standardErrors[0], 1/angle)
		assert.InEpsilon(t, 2e200, standardErrors[2], 1e-9)
	}
}
