package main

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/conformance"
)

func TestConstrainedTable(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(output(t, "-set", "linear", "-maxn", "2", "-methods", "CEPA,BFGS", "-format", "csv"))).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, []string{"problem", "n", "method", "value", "error", "violation", "points", "end", "status"}, rows[0])
	assert.Equal(t, []string{"HS4", "2", "CEPA"}, rows[1][:3])
	assert.Equal(t, string(clean), rows[1][7])
	assert.Equal(t, "BFGS", rows[2][2])
	assert.Regexp(t, `\nCEPA +6/6 +6 +0 +[\d.]+ +1\.00\n`, output(t, "-set", "linear", "-maxn", "2", "-methods", "CEPA", "-summary"))
}

func TestTheConstrainedSetHasTwoParts(t *testing.T) {
	_, parts, err := chooseProblems("linear,nonlinear", 0)
	require.NoError(t, err)
	assert.Len(t, parts, len(conformance.Constrained()))
}

func TestAPointCountsOnce(t *testing.T) {
	seen, grad := points{}, make([]float64, 2)
	p := seen.watch(constrainedSets()["nonlinear"]()[0])
	for range 2 {
		p.Func([]float64{1, 2})
		p.Grad(grad, []float64{1, 2})
		p.Inequalities[0](grad, []float64{1, 2})
		p.Inequalities[0](grad, []float64{1, 2 + 1e-15})
	}
	assert.Len(t, seen, 2)
}

func TestAClaimShortOfTheOptimumIsAFalseEnd(t *testing.T) {
	p, cepa := conformance.Constrained()[0], conformance.Contender{Name: "CEPA", New: knownMethods()["CEPA"]}
	assert.Equal(t, clean, measure(p, cepa, 1e-6).verdict)
	p.Optimum--
	assert.Equal(t, falseEnd, measure(p, cepa, 1e-6).verdict)
	p.Upper = []float64{-1, -1} // They cross the lower bounds.
	assert.Equal(t, failed, measure(p, cepa, 1e-6).verdict)
}

func TestConstrainedSummary(t *testing.T) {
	group := func(first, second verdict, points int) []constrainedRun {
		return []constrainedRun{{method: "A", verdict: first, points: 10}, {method: "B", verdict: second, points: points}}
	}
	cells := constrainedResults{group(clean, clean, 20), group(clean, unsure, 80), group(falseEnd, clean, 5), group(clean, failed, 1)}.summary()
	assert.Equal(t, [][]string{{"A", "3/4", "3", "1", "10.00", "1.00"}, {"B", "3/4", "2", "0", "20.00", "4.00"}}, cells[1:])
}
