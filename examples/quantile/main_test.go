package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/examples/internal/linprog"
	"example.com/cepa/examples/internal/stackloss"
)

// The program's variables are the coefficients, the two signs of the intercept, and the
// parts of each observation above and below the fit.
func TestFitAgreesWithSimplex(t *testing.T) {
	design, loss := stackloss.Data()
	m := len(loss)
	program := linprog.Program{Cost: slices.Concat(make([]float64, 5), slices.Repeat([]float64{tau}, m), slices.Repeat([]float64{1 - tau}, m))}
	for i, y := range loss {
		program.Equal(slices.Concat(design.RawRowView(i), []float64{-1}, linprog.Unit(m, i, 1), linprog.Unit(m, i, -1)), y)
	}
	want, err := program.Minimum()
	require.NoError(t, err)
	result, err := fit()
	require.NoError(t, err)
	assert.InDelta(t, want, result.F, 1e-8)
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	assert.Regexp(t, "^Quantile regression: ", out.String())
	assert.Contains(t, out.String(), "objective 16.252")
}
