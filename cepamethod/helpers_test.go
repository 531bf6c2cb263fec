package cepamethod_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

// endless is more evaluations than any run of these tests may take.
const endless = 200_000

// run minimises with no limit but endless, which it requires not to be reached.
func run(t *testing.T, p optimize.Problem, start []float64, method optimize.Method) (*optimize.Result, error) {
	t.Helper()
	result, err := optimize.Minimize(p, start, &optimize.Settings{FuncEvaluations: endless}, method)
	require.NotEqual(t, optimize.FunctionEvaluationLimit, result.Status, "still running at f = %g", result.F)
	return result, err
}

// solve is run, and requires a normal end.
func solve(t *testing.T, p optimize.Problem, start []float64, method optimize.Method) *optimize.Result {
	t.Helper()
	result, err := run(t, p, start, method)
	require.NoError(t, err, "at f = %g, x = %v", result.F, result.X[:min(len(start), 10)])
	require.Equal(t, optimize.FunctionConvergence, result.Status)
	return result
}

// minimum is solve with a zero CEPA.
func minimum(t *testing.T, p optimize.Problem, start ...float64) *optimize.Result {
	t.Helper()
	return solve(t, p, start, &cepamethod.CEPA{})
}

// bothWays runs the test with Grad and without.
func bothWays(t *testing.T, p optimize.Problem, test func(t *testing.T, p optimize.Problem)) {
	t.Helper()
	t.Run("Grad", func(t *testing.T) { test(t, p) })
	t.Run("Func", func(t *testing.T) { test(t, optimize.Problem{Func: p.Func}) })
}

func build(tb testing.TB, term adapters.Term, dim int) optimize.Problem {
	tb.Helper()
	p, err := term.Problem(dim)
	require.NoError(tb, err)
	return p
}

// differenced gives f the gradient that a user gets from package fd.
func differenced(f func(x []float64) float64) optimize.Problem {
	return optimize.Problem{Func: f, Grad: func(grad, x []float64) { fd.Gradient(grad, f, x, nil) }}
}

// about returns the term t(x − centre).
func about(t adapters.Term, centre ...float64) adapters.Term {
	return adapters.Affine(t, mat.NewDiagDense(len(centre), repeat(len(centre), 1)), centre)
}

// outlierLine is the least-absolute-deviation fit of a line with one outlier. Its
// variables are the intercept and as many copies of the slope as are asked for.
func outlierLine(tb testing.TB, slopes int) optimize.Problem {
	tb.Helper()
	design := mat.NewDense(5, 1+slopes, nil)
	design.Apply(func(i, j int, _ float64) float64 { return math.Pow(float64(i), float64(min(j, 1))) }, design)
	return build(tb, adapters.Affine(adapters.L1(), design, []float64{1, 3, 5, 7, 100}), 1+slopes)
}

// affinely returns the problem scale·f + shift.
func affinely(p optimize.Problem, scale, shift float64) optimize.Problem {
	return optimize.Problem{
		Func: func(x []float64) float64 { return scale*p.Func(x) + shift },
		Grad: func(grad, x []float64) {
			p.Grad(grad, x)
			floats.Scale(scale, grad)
		},
	}
}

func repeat(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func normals(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

// catalogue returns the named problems of Lukšan and Vlček.
func catalogue(t *testing.T, names ...string) []conformance.Problem {
	t.Helper()
	found := slices.DeleteFunc(conformance.LuksanVlcek(), func(p conformance.Problem) bool { return !slices.Contains(names, p.Name) })
	require.Len(t, found, len(names))
	return found
}

// reporter is a method with a report.
type reporter interface {
	optimize.Method
	Report() cepamethod.Report
}
