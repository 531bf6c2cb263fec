package cepamethod_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// checkingBounds returns p with a check that it is never called outside the method's box.
func checkingBounds(t *testing.T, p optimize.Problem, m *cepamethod.CEPA) optimize.Problem {
	t.Helper()
	inner := p.Func
	p.Func = func(x []float64) float64 {
		for j, v := range x {
			if m.Lower != nil && !(v >= m.Lower[j]) || m.Upper != nil && !(v <= m.Upper[j]) {
				t.Errorf("called at x[%d] = %v, outside the box", j, v)
			}
		}
		return inner(x)
	}
	return p
}

func TestBounds(t *testing.T) {
	t.Parallel()
	inf := math.Inf(1)
	target := []float64{-1, 5, 0.5, 9, -7, 3}
	want := []float64{0, 2, 0.5, 4, -7, 1e-9}
	for name, loss := range map[string]adapters.Term{"smooth": adapters.SquaredError(), "kinked": adapters.L1()} {
		for _, start := range [][]float64{repeat(6, 1), repeat(6, -50), {0, 2, 0, 4, 0, 0}} {
			t.Run(name, func(t *testing.T) {
				bothWays(t, build(t, about(loss, target...), 6), func(t *testing.T, p optimize.Problem) {
					m := &cepamethod.CEPA{Lower: []float64{0, -inf, 0, 4, -inf, 0}, Upper: []float64{inf, 2, 1, 4, inf, 1e-9}}
					result := solve(t, checkingBounds(t, p, m), start, m)
					assert.InDelta(t, p.Func(want), result.F, 1e-7)
					assert.InDeltaSlice(t, want, result.X, 1e-4)
				})
			})
		}
	}
}

func TestEveryVariableFixed(t *testing.T) {
	t.Parallel()
	bothWays(t, build(t, adapters.L1(), 2), func(t *testing.T, p optimize.Problem) {
		m := &cepamethod.CEPA{Lower: []float64{1, -2}, Upper: []float64{1, -2}}
		assert.Equal(t, []float64{1, -2}, solve(t, checkingBounds(t, p, m), []float64{0, 0}, m).X)
	})
}

func TestInitValuesOfAStartThatIsMovedAreNotUsed(t *testing.T) {
	t.Parallel()
	p := build(t, adapters.SquaredError(), 1)
	settings := &optimize.Settings{InitValues: &optimize.Location{F: 0, Gradient: []float64{0}}}
	result, err := optimize.Minimize(p, []float64{0}, settings, &cepamethod.CEPA{Lower: []float64{2}})
	require.NoError(t, err)
	assert.InDelta(t, 4, result.F, 0)
}

// randomProgram returns a feasible, bounded linear program: minimise cost·x over
// x ≥ 0 and the method's other constraints. Its optimum is by gonum's simplex.
func randomProgram(t *testing.T, seed uint64, n int) (cost []float64, m *cepamethod.CEPA, optimum float64) {
	t.Helper()
	r := seeded(seed)
	inequalities, equalities := 1+r.IntN(2*n), r.IntN(n/2+1)
	inside := make([]float64, n)
	for j := range inside {
		inside[j] = r.Float64()
	}
	// In standard form each inequality has a slack. The first bounds the sum of x.
	rows := inequalities + equalities
	standard, b := mat.NewDense(rows, n+inequalities, nil), make([]float64, rows)
	for i := range rows {
		row := normals(r, n)
		if i == 0 {
			row = repeat(n, 1)
		}
		copy(standard.RawRowView(i), row)
		if b[i] = floats.Dot(row, inside); i < inequalities {
			b[i] += r.Float64()
			standard.Set(i, n+i, 1)
		}
	}
	cost = normals(r, n)
	optimum, _, err := lp.Simplex(slices.Concat(cost, make([]float64, inequalities)), standard, b, 1e-12, nil)
	require.NoError(t, err)
	m = &cepamethod.CEPA{Lower: make([]float64, n), Inequalities: cepamethod.Linear{A: standard.Slice(0, inequalities, 0, n), B: b[:inequalities]}}
	if equalities > 0 {
		m.Equalities = cepamethod.Linear{A: standard.Slice(inequalities, rows, 0, n), B: b[inequalities:]}
	}
	return cost, m, optimum
}

func requireFeasible(t *testing.T, m *cepamethod.CEPA, x []float64) {
	t.Helper()
	for i, b := range m.Inequalities.B {
		require.LessOrEqual(t, floats.Dot(mat.Row(nil, i, m.Inequalities.A), x), b+1e-9)
	}
	for i, b := range m.Equalities.B {
		require.InDelta(t, b, floats.Dot(mat.Row(nil, i, m.Equalities.A), x), 1e-9)
	}
}

func TestLinearProgramsAgreeWithSimplex(t *testing.T) {
	t.Parallel()
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n := 2 + int(seed%25)
			cost, m, optimum := randomProgram(t, seed, n)
			p, tolerance := build(t, adapters.Linear(cost, 0), n), 1e-8
			if seed%5 == 0 {
				p.Grad, tolerance = nil, 1e-6
			}
			result := solve(t, checkingBounds(t, p, m), floats.ScaleTo(make([]float64, n), 10, normals(seeded(seed), n)), m)
			requireFeasible(t, m, result.X)
			assert.InDelta(t, optimum, result.F, tolerance)
			assert.Less(t, m.Report().Certificate.Gap(float64(n)), 100*tolerance)
		})
	}
}

func TestRedundantAndTrivialRows(t *testing.T) {
	t.Parallel()
	m := &cepamethod.CEPA{
		Equalities:   cepamethod.Linear{A: mat.NewDense(3, 3, []float64{1, 1, 1, 0.1, 0.1, 0.1, 0, 0, 0}), B: []float64{3, 0.3, 0}},
		Inequalities: cepamethod.Linear{A: mat.NewDense(2, 3, []float64{1, 1, 1, 1, 0, 0}), B: []float64{3, math.Inf(1)}},
	}
	bothWays(t, build(t, adapters.MaxNorm(), 3), func(t *testing.T, p optimize.Problem) {
		assert.InDeltaSlice(t, repeat(3, 1), solve(t, p, []float64{9, 0, -4}, m).X, 1e-7)
	})
}

func TestBadFields(t *testing.T) {
	t.Parallel()
	row, nan := mat.NewDense(1, 2, []float64{1, 1}), math.NaN()
	type linear = cepamethod.Linear
	for _, c := range []struct {
		method *cepamethod.CEPA
		is     error
		says   string
	}{
		{&cepamethod.CEPA{Lower: []float64{0}}, cepamethod.ErrInvalid, "Lower has length 1"},
		{&cepamethod.CEPA{Upper: []float64{0, nan}}, cepamethod.ErrInvalid, "Upper[1] is NaN"},
		{&cepamethod.CEPA{Lower: []float64{0, 2}, Upper: []float64{1, 1}}, cepamethod.ErrInfeasible, "variable 1 are crossed"},
		{&cepamethod.CEPA{Lower: []float64{math.Inf(1), 0}}, cepamethod.ErrInfeasible, "variable 0"},
		{&cepamethod.CEPA{Equalities: linear{A: row.T(), B: []float64{1, 1}}}, cepamethod.ErrInvalid, "Equalities.A has 1 columns"},
		{&cepamethod.CEPA{Inequalities: linear{A: row}}, cepamethod.ErrInvalid, "Inequalities.B has length 0"},
		{&cepamethod.CEPA{Inequalities: linear{A: (*mat.Dense)(nil), B: []float64{1}}}, cepamethod.ErrInvalid, "A has 0 rows"},
		{&cepamethod.CEPA{Inequalities: linear{A: row, B: []float64{nan}}}, cepamethod.ErrInvalid, "row 0 of Inequalities holds NaN"},
		{&cepamethod.CEPA{Equalities: linear{A: mat.NewDense(1, 2, nil), B: []float64{1}}}, cepamethod.ErrInfeasible, "row 0 of Equalities"},
		{&cepamethod.CEPA{Lower: []float64{0, 0}, Inequalities: linear{A: row, B: []float64{-1}}}, cepamethod.ErrInfeasible, "empty"},
		{&cepamethod.CEPA{MaxMemory: 1000}, cepamethod.ErrMemory, "need at least"},
		{&cepamethod.CEPA{MaxMemory: -1}, cepamethod.ErrMemory, "not -1"},
	} {
		result, err := run(t, build(t, adapters.L1(), 2), []float64{1, 1}, c.method)
		require.ErrorIs(t, err, c.is)
		require.ErrorContains(t, err, c.says)
		assert.Equal(t, optimize.Failure, result.Status)
		assert.Zero(t, result.FuncEvaluations)
	}
}

func TestPrimalOfChangingLength(t *testing.T) {
	t.Parallel()
	var vector []float64
	m := &cepamethod.CEPA{Primal: func([]float64) []float64 {
		vector = append(vector, 1)
		return vector
	}}
	_, err := run(t, build(t, adapters.L1(), 2), []float64{1, 2}, m)
	require.ErrorIs(t, err, cepamethod.ErrInvalid)
}
