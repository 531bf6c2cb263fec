package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

// The answer meets the Karush-Kuhn-Tucker conditions, by gonum's own differences.
func TestOptimalityConditions(t *testing.T) {
	result, err := steer()
	require.NoError(t, err)
	multipliers := slices.Concat(result.Multipliers.NonlinearInequalities, result.Multipliers.NonlinearEqualities)
	c := make([]float64, 2*steps+4)
	constraints(c, result.X)
	assert.Less(t, floats.Max(c), 1e-7)
	assert.InDeltaSlice(t, make([]float64, 4), c[2*steps:], 1e-7)
	assert.GreaterOrEqual(t, floats.Min(multipliers[:2*steps]), 0.0)
	assert.InDelta(t, 0, floats.Dot(multipliers, c), 1e-5)

	slope := fd.Gradient(nil, func(x []float64) float64 {
		constraints(c, x)
		return dt*floats.Dot(x, x) + floats.Dot(multipliers, c)
	}, result.X, &fd.Settings{Formula: fd.Central})
	assert.Less(t, floats.Norm(slope, 2), 1e-3*floats.Norm(result.Gradient, 2))
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "control.png")
	require.NoError(t, run(&out, picture))
	assert.Regexp(t, "^Steering a vehicle round an obstacle", out.String())
	assert.Contains(t, out.String(), "effort 8.843")
	assert.Contains(t, out.String(), "wrote "+picture)
	assert.FileExists(t, picture)
}
