package cepamethod_test

import (
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

// smallModel is a cap that leaves a few dozen coordinates for a thousand variables.
const smallModel = 1_500_000

func TestLimitedMemory(t *testing.T) {
	t.Parallel()
	for _, p := range conformance.Haarala(600) {
		if strings.HasPrefix(p.Name, "Chained") && !math.IsNaN(p.Optimum) {
			t.Run(p.Name, func(t *testing.T) {
				t.Parallel()
				// Scattering breaks the symmetry that hides the dimension. With a kink in every
				// link and no convexity, that is beyond a limited model: see docs/benchmarks.md.
				start := slices.Clone(p.Start)
				if p.Name != "ChainedCrescentII-600" {
					floats.AddScaled(start, 0.05, normals(seeded(1), len(start)))
				}
				result := solve(t, p.Objective(true), start, &cepamethod.CEPA{MaxMemory: smallModel})
				assert.Less(t, p.Gap(result.F), 1e-5)
			})
		}
	}
}

// coupled returns a smooth problem with unequal curvatures and coupled neighbours,
// whose gradient at centre is the one given.
func coupled(centre, gradient []float64) optimize.Problem {
	return adapters.Fused(func(grad, x []float64) (f float64) {
		for j := range x {
			d, weight := x[j]-centre[j], float64(1+j%20)
			f += gradient[j]*d + weight*d*d/2
			grad[j] += gradient[j] + weight*d
			if j > 0 {
				d -= x[j-1] - centre[j-1]
				f += d * d
				grad[j] += 2 * d
				grad[j-1] -= 2 * d
			}
		}
		return f
	})
}

// The minimum is planted with about half of the variables on their bounds.
func TestLimitedMemoryWithConstraints(t *testing.T) {
	t.Parallel()
	const n = 800
	for _, budget := range []bool{false, true} {
		centre, gradient := normals(seeded(2), n), make([]float64, n)
		for j, v := range centre {
			centre[j], gradient[j] = max(v, 0), max(-v, 0)
		}
		m := &cepamethod.CEPA{Lower: make([]float64, n), MaxMemory: smallModel}
		if budget {
			floats.AddConst(0.7, gradient)
			m.Equalities = cepamethod.Linear{A: mat.NewDense(1, n, repeat(n, 1)), B: []float64{floats.Sum(centre)}}
		}
		result := solve(t, checkingBounds(t, coupled(centre, gradient), m), repeat(n, 1), m)
		requireFeasible(t, m, result.X)
		assert.InDelta(t, 0, result.F, 1e-6)
		assert.True(t, m.Report().Certificate.Proof)
		assert.LessOrEqual(t, result.F, m.Report().Certificate.Gap(floats.Distance(result.X, centre, 2)))
	}
}

// The minimum is planted at a vertex of the unit box, cut by two rows.
func TestLimitedMemoryLinearProgram(t *testing.T) {
	t.Parallel()
	const n = 400
	r := seeded(5)
	a, x, cost := mat.NewDense(2, n, normals(r, 2*n)), make([]float64, n), normals(r, n)
	for j, c := range cost {
		x[j] = (1 - math.Copysign(1, c)) / 2
	}
	m := &cepamethod.CEPA{Lower: make([]float64, n), Upper: repeat(n, 1), Inequalities: cepamethod.Linear{A: a}, MaxMemory: smallModel}
	for i := range 2 {
		floats.AddScaled(cost, -0.5, a.RawRowView(i))
		m.Inequalities.B = append(m.Inequalities.B, floats.Dot(a.RawRowView(i), x))
	}
	result := solve(t, checkingBounds(t, build(t, adapters.Linear(cost, 0), n), m), make([]float64, n), m)
	requireFeasible(t, m, result.X)
	assert.InEpsilon(t, floats.Dot(cost, x), result.F, 1e-6)
}

func TestLimitedMemoryWithKinksAndBounds(t *testing.T) {
	t.Parallel()
	const n = 600
	target := normals(seeded(3), n)
	want := slices.Clone(target)
	for j, v := range target {
		want[j] = max(0, v-0.25) // The minimiser of (x − v)² + |x|/2 over x ≥ −0.1, for v ≥ −0.25.
		if v < -0.25 {
			want[j] = max(-0.1, v+0.25)
		}
	}
	p := build(t, adapters.Sum(about(adapters.SquaredError(), target...), adapters.Scale(0.5, adapters.L1())), n)
	m := &cepamethod.CEPA{Lower: repeat(n, -0.1), MaxMemory: smallModel}
	assert.InEpsilon(t, p.Func(want), solve(t, checkingBounds(t, p, m), repeat(n, 1), m).F, 1e-5)
}

// ring returns a sum of n coupled kinks and a smooth term, which takes many calls.
// It allocates nothing.
func ring(n int) optimize.Problem {
	target := normals(seeded(4), n)
	link := func(x []float64, j int) float64 { return x[j] - target[j] + 0.9*(x[(j+1)%n]-target[(j+1)%n]) }
	return optimize.Problem{
		Func: func(x []float64) (f float64) {
			for j := range x {
				f += math.Abs(link(x, j))/2 + math.Cosh(x[j]/float64(1+j%3))
			}
			return f
		},
		Grad: func(grad, x []float64) {
			clear(grad)
			for j := range x {
				sign := math.Copysign(0.5, link(x, j))
				grad[j] += sign + math.Sinh(x[j]/float64(1+j%3))/float64(1+j%3)
				grad[(j+1)%n] += 0.9 * sign
			}
		},
	}
}

// The test is not parallel, since it reads the process's allocation counters.
func TestMemoryStaysUnderTheCapAndStopsGrowing(t *testing.T) {
	const memory, early, late = 3_000_000, 200, 400
	for _, n := range []int{80, 3000} {
		p, calls := ring(n), 0
		var stats [3]runtime.MemStats
		p.Status = func() (optimize.Status, error) {
			if calls%early == 0 {
				runtime.ReadMemStats(&stats[calls/early])
			}
			calls++
			return optimize.NotTerminated, nil
		}
		result, err := optimize.Minimize(p, make([]float64, n), &optimize.Settings{FuncEvaluations: late}, &cepamethod.CEPA{MaxMemory: memory})
		require.NoError(t, err)
		require.Equal(t, late, result.FuncEvaluations)
		assert.Less(t, stats[2].TotalAlloc-stats[0].TotalAlloc, uint64(memory), "n = %d", n)
		assert.Less(t, stats[2].Mallocs-stats[1].Mallocs, uint64((late-early)/10), "n = %d", n)
	}
}
