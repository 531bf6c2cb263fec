package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/examples/internal/linprog"
)

// The program's variables are the holdings, the two signs of t, and the excess losses.
func TestAllocationAgreesWithSimplex(t *testing.T) {
	losses := generate()
	program := linprog.Program{Cost: slices.Concat(make([]float64, assets), []float64{1, -1}, slices.Repeat([]float64{1 / (tail * scenarios)}, scenarios))}
	for s := range scenarios {
		program.AtMost(slices.Concat(losses.RawRowView(s), []float64{-1, 1}, linprog.Unit(scenarios, s, -1)), 0)
	}
	for j := range assets {
		program.AtMost(linprog.Unit(assets, j, 1), most)
	}
	program.Equal(slices.Repeat([]float64{1}, assets), 1)
	want, err := program.Minimum()
	require.NoError(t, err)

	result, err := allocate(losses)
	require.NoError(t, err)
	assert.InDelta(t, want, result.F, 1e-10)
	assert.InDelta(t, 1, floats.Sum(result.X[:assets]), 1e-12)
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	assert.Regexp(t, "^Choosing the portfolio", out.String())
	assert.Contains(t, out.String(), "conditional 0.0139")
}
