package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRobustFitsStayNearTheTruth(t *testing.T) {
	data := readings()
	curves, err := fitAll(data)
	require.NoError(t, err)
	miss := func(c curve) (mean float64) {
		for _, point := range data {
			mean += math.Abs(decay(point.X, c.fit.Parameters)-decay(point.X, truth)) / samples
		}
		return mean
	}
	assert.Greater(t, miss(curves[0]), 3*noise, curves[0].name)
	for j, want := range truth {
		assert.InDelta(t, want, curves[0].fit.Parameters[j], 3*curves[0].fit.StandardErrors[j])
	}
	for _, c := range curves[1:] {
		assert.Less(t, miss(c), noise, c.name)
	}
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "robustfit.png")
	require.NoError(t, run(&out, picture))
	assert.Regexp(t, "^Fitting amplitude", out.String())
	assert.Contains(t, out.String(), "standard error")
	assert.Contains(t, out.String(), "wrote "+picture)
	assert.FileExists(t, picture)
}
