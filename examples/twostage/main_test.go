package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/cepamethod"
	"example.com/cepa/examples/internal/capacity"
	"example.com/cepa/examples/internal/linprog"
)

// extensive returns the model as one linear program, in the capacities and then each scenario's flows.
func extensive(m capacity.Model) *linprog.Program {
	program := &linprog.Program{Cost: slices.Clone(m.Prices)}
	n := len(m.Prices) + len(m.Scenarios)*len(m.Links)
	for _, s := range m.Scenarios {
		first := len(program.Cost)
		for _, link := range m.Links {
			program.Cost = append(program.Cost, link.Cost/float64(len(m.Scenarios)))
		}
		for j, share := range s.Working {
			row := linprog.Unit(n, j, -share)
			for k, link := range m.Links {
				if link.Plant == j {
					row[first+k] = 1
				}
			}
			program.AtMost(row, 0)
		}
		for i, demand := range s.Demands {
			row := make([]float64, n)
			for k, link := range m.Links {
				if link.Region == i {
					row[first+k] = 1
				}
			}
			program.Equal(row, demand)
		}
	}
	return program
}

// The simplex method is too slow for the extensive form of all the scenarios.
func TestPlanAgreesWithSimplex(t *testing.T) {
	for seed := range uint64(3) {
		model := capacity.Generate(seed, plants, regions, 5)
		result, err := plan(model, nil)
		require.NoError(t, err)
		program := extensive(model)
		want, err := program.Minimum()
		require.NoError(t, err)
		assert.InEpsilon(t, want, result.F, 1e-7)

		// The capacities found, with room for rounding, must allow that cost.
		for j, size := range result.X {
			program.AtMost(linprog.Unit(len(program.Cost), j, 1), size+1e-5)
		}
		within, err := program.Minimum()
		require.NoError(t, err)
		assert.InEpsilon(t, want, within, 1e-7)
	}
}

// Each region needs at least 10, and there are more regions than plants.
func TestPlantsThatAreTooSmall(t *testing.T) {
	_, err := plan(capacity.Generate(1, plants, regions, scenarios), slices.Repeat([]float64{10}, plants))
	require.ErrorIs(t, err, cepamethod.ErrInfeasible)
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	assert.Regexp(t, "^Two-stage capacity planning: ", out.String())
	assert.Contains(t, out.String(), "expected cost 1949.8")
}
