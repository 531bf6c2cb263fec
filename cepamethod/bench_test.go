package cepamethod_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

// BenchmarkScale reports the solver's own time for a call, and all the memory
// that a run allocates. The longer run at n = 10,000 shows that it does not grow.
func BenchmarkScale(b *testing.B) {
	for _, c := range [][2]int{{10, 300}, {100, 300}, {500, 300}, {1e3, 300}, {1e4, 300}, {1e4, 1200}, {1e5, 300}, {1e6, 300}} {
		n, limit := c[0], c[1]
		b.Run(fmt.Sprintf("n=%d/calls=%d", n, limit), func(b *testing.B) {
			var inOracle time.Duration
			timed, p, start, calls := optimize.Problem{}, ring(n), make([]float64, n), 0
			timed.Func = func(x []float64) float64 {
				defer func(began time.Time) { inOracle += time.Since(began) }(time.Now())
				return p.Func(x)
			}
			timed.Grad = func(grad, x []float64) {
				defer func(began time.Time) { inOracle += time.Since(began) }(time.Now())
				p.Grad(grad, x)
			}
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			for range b.N {
				result, err := optimize.Minimize(timed, start, &optimize.Settings{FuncEvaluations: limit}, &cepamethod.CEPA{})
				require.NoError(b, err)
				calls += result.FuncEvaluations
			}
			runtime.ReadMemStats(&after)
			b.ReportMetric(float64((b.Elapsed()-inOracle).Microseconds())/float64(calls), "µs/call")
			b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/1e6/float64(b.N), "MB/run")
		})
	}
}

// BenchmarkSmallFits solves one small fit over and over, as a bootstrap would.
func BenchmarkSmallFits(b *testing.B) {
	y := []float64{1, 3, 5, 7, 100}
	p := optimize.Problem{
		Func: func(x []float64) (f float64) {
			for i, v := range y {
				f += math.Abs(x[0] + x[1]*float64(i) - v)
			}
			return f
		},
		Grad: func(grad, x []float64) {
			clear(grad)
			for i, v := range y {
				sign := math.Copysign(1, x[0]+x[1]*float64(i)-v)
				grad[0], grad[1] = grad[0]+sign, grad[1]+sign*float64(i)
			}
		},
	}
	for _, c := range []struct {
		name    string
		problem optimize.Problem
		method  optimize.Method
	}{
		{"CEPA", p, &cepamethod.CEPA{}},
		{"CEPA-without-Grad", optimize.Problem{Func: p.Func}, &cepamethod.CEPA{}},
		{"Nelder-Mead", p, &optimize.NelderMead{}},
	} {
		b.Run(c.name, func(b *testing.B) {
			for range b.N {
				result, err := optimize.Minimize(c.problem, []float64{0, 0}, nil, c.method)
				require.NoError(b, err)
				require.InDelta(b, 91, result.F, 1e-5)
			}
		})
	}
}

// BenchmarkConcurrent differences a Func of 20 variables that computes for a millisecond or two.
func BenchmarkConcurrent(b *testing.B) {
	p := optimize.Problem{Func: func(x []float64) float64 {
		busy := 0.0
		for range 200_000 {
			busy = math.Sqrt(busy + 1)
		}
		return functions.ExtendedRosenbrock{}.Func(x) + 0*busy
	}}
	for _, workers := range []int{1, 2} {
		b.Run(fmt.Sprint("Concurrent=", workers), func(b *testing.B) {
			for range b.N {
				_, err := optimize.Minimize(p, repeat(20, 2), &optimize.Settings{Concurrent: workers}, &cepamethod.CEPA{})
				require.NoError(b, err)
			}
		})
	}
}

// BenchmarkLargeSmooth reports the evaluations to 1e-6 at n = 10,000, from scattered starts.
func BenchmarkLargeSmooth(b *testing.B) {
	const n = 10_000
	near := func(pattern ...float64) []float64 {
		x := normals(seeded(1), n)
		for j := range x {
			x[j] = pattern[j%len(pattern)] + x[j]/10
		}
		return x
	}
	quadratic, rosenbrock, powell := coupled(near(1), make([]float64, n)), functions.ExtendedRosenbrock{}, functions.ExtendedPowellSingular{}
	for _, p := range []conformance.Problem{
		{Name: "Quadratic", Func: quadratic.Func, Grad: quadratic.Grad, Start: make([]float64, n)},
		{Name: "Rosenbrock", Func: rosenbrock.Func, Grad: rosenbrock.Grad, Start: near(2)},
		{Name: "PowellSingular", Func: powell.Func, Grad: powell.Grad, Start: near(3, -1, 0, 3)},
	} {
		b.Run(p.Name, func(b *testing.B) {
			for range b.N {
				for _, row := range (conformance.Comparison{Problems: []conformance.Problem{p}, Methods: []conformance.Contender{
					{Name: "CEPA", New: func() optimize.Method { return &cepamethod.CEPA{} }},
					{Name: "LBFGS", New: func() optimize.Method { return &optimize.LBFGS{} }},
				}}).Run() {
					b.ReportMetric(float64(row.ToTolerance), row.Method+"-calls")
				}
			}
		})
	}
}

// plantedRows returns constraints on n variables, and a point with a gradient that they
// cancel there. Half of the variables are on their bounds, and the rows are equalities,
// or else inequalities of which half are tight.
func plantedRows(n, count int, equal bool) (m *cepamethod.CEPA, x, gradient []float64) {
	r := seeded(6)
	x, gradient = normals(r, n), make([]float64, n)
	for j, v := range x {
		x[j], gradient[j] = max(v, 0), max(-v, 0)
	}
	a, limits := mat.NewDense(max(count, 1), n, normals(r, max(count, 1)*n)), make([]float64, count)
	for i := range limits {
		if limits[i] = floats.Dot(a.RawRowView(i), x); equal || i%2 == 0 {
			floats.AddScaled(gradient, -r.Float64()/math.Sqrt(float64(count)), a.RawRowView(i))
		} else {
			limits[i] += 1 + r.Float64()
		}
	}
	m = &cepamethod.CEPA{Lower: make([]float64, n)}
	if equal {
		m.Equalities = cepamethod.Linear{A: a, B: limits}
	} else if count > 0 {
		m.Inequalities = cepamethod.Linear{A: a, B: limits}
	}
	return m, x, gradient
}

// BenchmarkConstrained solves large problems with many active bounds, with and without
// linear rows. The minimum is 0. With a kink in every tenth variable the last digits take
// thousands of calls, so each run has a budget and reports the value that it reached.
func BenchmarkConstrained(b *testing.B) {
	for _, c := range []struct {
		n, rows       int
		equal, kinked bool
	}{
		{400, 0, false, false}, {400, 0, false, true},
		{2000, 100, false, false}, {2000, 100, false, true}, {2000, 100, true, false}, {2000, 100, true, true},
	} {
		b.Run(fmt.Sprintf("n=%d/rows=%d/equal=%t/kinked=%t", c.n, c.rows, c.equal, c.kinked), func(b *testing.B) {
			m, best, gradient := plantedRows(c.n, c.rows, c.equal)
			smooth := coupled(best, gradient)
			p := adapters.Fused(func(grad, x []float64) float64 {
				f := smooth.Func(x)
				smooth.Grad(grad, x)
				for j := 0; c.kinked && j < c.n; j += 10 {
					f += math.Abs(x[j] - best[j])
					grad[j] += math.Copysign(1, x[j]-best[j])
				}
				return f
			})
			for range b.N {
				result, err := optimize.Minimize(p, repeat(c.n, 1), &optimize.Settings{FuncEvaluations: 500}, m)
				require.NoError(b, err)
				b.ReportMetric(math.Log10(max(result.F, 1e-16)), "log10(f)")
				b.ReportMetric(float64(result.FuncEvaluations), "calls")
			}
		})
	}
}
