package cepamethod_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// squaredDistance returns ‖x − target‖².
func squaredDistance(target ...float64) optimize.Problem {
	return optimize.Problem{
		Func: func(x []float64) float64 { return math.Pow(floats.Distance(x, target, 2), 2) },
		Grad: func(g, x []float64) { floats.Scale(2, floats.SubTo(g, x, target)) },
	}
}

func TestMultipliersAtADegenerateVertex(t *testing.T) {
	t.Parallel()
	a, p := mat.NewDense(2, 4, []float64{6, 7, 7, 7, 1, 5, 3, 8}), squaredDistance(-9, 10, -3, 3)
	for _, start := range []float64{0, 1, -5} {
		m := &cepamethod.CEPA{Lower: repeat(4, 0), Equalities: cepamethod.Linear{A: a, B: []float64{27, 17}}}
		result, slope := solve(t, p, repeat(4, start), m), make([]float64, 4)
		p.Grad(slope, result.X)
		multipliers := m.Report().Multipliers
		floats.Sub(slope, multipliers.Lower)
		for i, weight := range multipliers.Equalities {
			floats.AddScaled(slope, weight, a.RawRowView(i))
		}
		assert.InDeltaSlice(t, repeat(4, 0), slope, 1e-3)
	}
}

func TestMultiplierOfAFixedVariableNeedsGrad(t *testing.T) {
	t.Parallel()
	p, m := squaredDistance(3, 2), &cepamethod.CEPA{Lower: []float64{1, -9}, Upper: []float64{1, 1}}
	solve(t, p, []float64{1, 0}, m)
	assert.InDeltaSlice(t, []float64{4, 2}, m.Report().Multipliers.Upper, 1e-4)
	p.Grad = nil
	solve(t, p, []float64{1, 0}, m)
	assert.InDeltaSlice(t, []float64{math.NaN(), 2}, m.Report().Multipliers.Upper, 1e-4)
	assert.InDeltaSlice(t, []float64{math.NaN(), 0}, m.Report().Multipliers.Lower, 1e-4)
}

// The second row forces two variables to 0, below their bounds.
func TestRowsMayMissByRoundingOnly(t *testing.T) {
	t.Parallel()
	for _, unit := range []float64{1e-12, 1, 1e6} {
		rows := cepamethod.Linear{A: mat.NewDense(2, 4, []float64{1, 1, 1, 1, 0, 0, 1, 1}), B: []float64{unit, 0}}
		p := squaredDistance(unit, unit, unit, unit)
		result := solve(t, p, repeat(4, unit/10), &cepamethod.CEPA{Lower: repeat(4, 1e-12*unit), Equalities: rows})
		assert.InDeltaSlice(t, []float64{unit / 2, unit / 2, 0, 0}, result.X, 1e-4*unit)
		_, err := run(t, p, repeat(4, unit/10), &cepamethod.CEPA{Lower: repeat(4, 1e-8*unit), Equalities: rows})
		assert.ErrorIs(t, err, cepamethod.ErrInfeasible)
	}
}

// differences is the sparse matrix of the rows xⱼ − xⱼ₊₁, which refuses to be read densely.
type differences int

func (d differences) Dims() (r, c int)  { return int(d) - 1, int(d) }
func (differences) At(_, _ int) float64 { panic("read as a dense matrix") }
func (d differences) T() mat.Matrix     { return mat.Transpose{Matrix: d} }

func (d differences) DoNonZero(visit func(i, j int, v float64)) {
	for i := range int(d) - 1 {
		visit(i, i+1, -1)
		visit(i, i, 1)
	}
}

// isotonic returns a target, and the nearest rising sequence. That has level runs of four, in which
// the target falls.
func isotonic(n int) (target, nearest []float64) {
	for j := range n {
		level := float64(j / 4)
		target, nearest = append(target, level+3-2*float64(j%4)), append(nearest, level)
	}
	return target, nearest
}

// Hundreds of faces are active, in the full space and in limited memory.
func TestSparseRowsHoldAtTheMinimum(t *testing.T) {
	t.Parallel()
	for _, n := range []int{200, 2000} {
		target, want := isotonic(n)
		m := &cepamethod.CEPA{Inequalities: cepamethod.Linear{A: differences(n), B: repeat(n-1, 0)}}
		result := solve(t, squaredDistance(target...), repeat(n, 0), m)
		assert.InDeltaSlice(t, want, result.X, 1e-2)
		for j, x := range result.X[1:] {
			require.LessOrEqual(t, result.X[j], x+1e-10*(1+math.Abs(x)))
		}
		assert.InDeltaSlice(t, slices.Repeat([]float64{6, 8, 6, 0}, n/4)[:n-1], m.Report().Multipliers.Inequalities, 0.1)
	}
}

// A staircase of equalities, some stated twice, with most of the bounds active and degenerate.
func TestRowsOfADegenerateProgramHold(t *testing.T) {
	t.Parallel()
	const n, count, band = 120, 90, 6
	for seed := range uint64(3) {
		r := seeded(seed)
		want, a, b := make([]float64, n), mat.NewDense(count, n, nil), make([]float64, count)
		for j := range want {
			want[j] = max(0, 100*r.NormFloat64())
		}
		target := slices.Clone(want)
		for i := range b {
			row := a.RawRowView(i)
			if copy(row[i*(n-band)/count:], normals(r, band)); i%10 == 9 {
				floats.ScaleTo(row, 3, a.RawRowView(i-1))
			}
			b[i] = floats.Dot(row, want)
			floats.AddScaled(target, 10*r.NormFloat64(), row)
		}
		m := &cepamethod.CEPA{Lower: repeat(n, 0), Equalities: cepamethod.Linear{A: a, B: b}}
		result := solve(t, squaredDistance(target...), repeat(n, 0), m)
		assert.InDeltaSlice(t, want, result.X, 1e-2)
		for i := range b {
			require.InDelta(t, b[i], floats.Dot(a.RawRowView(i), result.X), 1e-7)
		}
	}
}

// tangents returns so many planes that touch the unit ball in 5 variables, and a target outside
// whose nearest point is on the first.
func tangents(count int) (m *cepamethod.CEPA, p optimize.Problem, nearest []float64) {
	r, a := seeded(1), mat.NewDense(count, 5, nil)
	for i := range count {
		row := normals(r, 5)
		floats.ScaleTo(a.RawRowView(i), 1/floats.Norm(row, 2), row)
	}
	m = &cepamethod.CEPA{Inequalities: cepamethod.Linear{A: a, B: repeat(count, 1)}, MaxMemory: 16 << 20}
	return m, squaredDistance(floats.ScaleTo(make([]float64, 5), 3, a.RawRowView(0))...), a.RawRowView(0)
}

//nolint:paralleltest // It counts what the process allocates.
func TestManyRowsOnFewVariablesTakeLittleMemory(t *testing.T) {
	m, p, want := tangents(10000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	result := solve(t, p, repeat(5, 7), m)
	runtime.ReadMemStats(&after)
	assert.InDeltaSlice(t, want, result.X, 1e-4)
	// This includes all garbage. The products of each pair of rows would take 800 MB.
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(80<<20))

	m.Lower = repeat(5, 2)
	_, err := run(t, p, repeat(5, 7), m)
	assert.ErrorIs(t, err, cepamethod.ErrInfeasible)
}

func BenchmarkManyRows(b *testing.B) {
	for _, count := range []int{1000, 10000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			m, p, _ := tangents(count)
			b.ReportAllocs()
			for range b.N {
				_, err := optimize.Minimize(p, repeat(5, 7), nil, m)
				require.NoError(b, err)
			}
		})
	}
}

func BenchmarkSparseRows(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			target, _ := isotonic(n)
			m := &cepamethod.CEPA{Inequalities: cepamethod.Linear{A: differences(n), B: repeat(n-1, 0)}}
			b.ReportAllocs()
			for range b.N {
				_, err := optimize.Minimize(squaredDistance(target...), repeat(n, 0), nil, m)
				require.NoError(b, err)
			}
		})
	}
}
