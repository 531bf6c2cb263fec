package main

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestFitAgreesWithCoordinateDescent(t *testing.T) {
	a, y := generate()
	want, residual := make([]float64, features), slices.Clone(y)
	for range 200 {
		for j := range want {
			column := mat.Col(nil, j, a)
			floats.AddScaled(residual, want[j], column)
			pull := floats.Dot(column, residual)
			want[j] = math.Copysign(max(math.Abs(pull)-penalty, 0), pull) / floats.Dot(column, column)
			floats.AddScaled(residual, -want[j], column)
		}
	}
	result, err := fit(a, y)
	require.NoError(t, err)
	assert.InEpsilon(t, floats.Dot(residual, residual)/2+penalty*floats.Norm(want, 1), result.F, 1e-9)
	assert.InDeltaSlice(t, want, result.X, 1e-4)
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	assert.Regexp(t, "^Lasso: ", out.String())
	assert.Contains(t, out.String(), "feature  7: -1.81")
}
