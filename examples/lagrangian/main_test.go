package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/examples/internal/linprog"
)

func TestBoundAndCoverAgreeWithSimplex(t *testing.T) {
	all := generate()
	dual, err := bound(all)
	require.NoError(t, err)

	var program linprog.Program
	uncovered := mat.NewDense(items, sets, nil)
	for j, s := range all {
		program.Cost = append(program.Cost, s.cost)
		for _, i := range s.covers {
			uncovered.Set(i, j, -1)
		}
	}
	for i := range items {
		program.AtMost(uncovered.RawRowView(i), -1)
		assert.LessOrEqual(t, floats.Dot(uncovered.RawRowView(i), dual.Primal.Z), -1+1e-8, "item %d", i)
	}
	want, err := program.Minimum()
	require.NoError(t, err)
	assert.InDelta(t, want, dual.Bound, 1e-7)
	assert.InDelta(t, want, floats.Dot(program.Cost, dual.Primal.Z), 1e-7)
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	assert.Regexp(t, "^Set covering: ", out.String())
	assert.Contains(t, out.String(), "no cover costs less than 77.399")
}
