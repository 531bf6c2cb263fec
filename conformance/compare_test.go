package conformance_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

func contenders() []conformance.Contender {
	return []conformance.Contender{
		{Name: "CEPA", New: func() optimize.Method { return &cepamethod.CEPA{} }},
		{Name: "BFGS", New: func() optimize.Method { return &optimize.BFGS{} }},
	}
}

func TestComparisonCountsEvaluations(t *testing.T) {
	t.Parallel()
	p := conformance.GonumSmooth()[0]
	var values []float64
	spied := p
	spied.Func = func(x []float64) float64 {
		values = append(values, p.Func(x))
		return p.Func(x)
	}
	row := conformance.Comparison{Problems: []conformance.Problem{spied}, Methods: contenders()[1:], Tolerance: 1e-3}.Run()[0]
	require.True(t, row.Solved)
	assert.Equal(t, len(values)-1, row.Evaluations) // The last call checks the point returned.
	assert.LessOrEqual(t, values[row.ToTolerance-1], 1e-3)
	for _, f := range values[:row.ToTolerance-1] {
		assert.Greater(t, f, 1e-3)
	}
	assert.Equal(t, conformance.Improvement{Evaluation: 1, Gap: values[0]}, row.Curve[0])
}

func TestFailuresAndLimitsAreRows(t *testing.T) {
	t.Parallel()
	var announced []string
	rows := conformance.Comparison{
		Problems: conformance.GonumSmooth()[:1], Methods: contenders(), FuncOnly: true, MaxEvaluations: 7,
		Progress: func(done, total int, _, method string) {
			announced = append(announced, fmt.Sprint(done, total, method))
		},
	}.Run()
	assert.Equal(t, []string{"0 2CEPA", "1 2BFGS"}, announced)
	assert.Equal(t, optimize.FunctionEvaluationLimit, rows[0].Status)
	assert.Equal(t, 7, rows[0].Evaluations)
	assert.False(t, rows[0].Solved)
	require.ErrorContains(t, rows[1].Err, optimize.ErrMissingGrad.Error())
	assert.True(t, math.IsNaN(rows[1].Value))
}
