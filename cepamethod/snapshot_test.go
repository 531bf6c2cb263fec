package cepamethod_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// regression returns the loss of the residuals of a seeded linear model, whose columns
// are correlated and whose coefficients are mostly zero.
func regression(seed uint64, m, n int, loss adapters.Term) adapters.Term {
	r := seeded(seed)
	a, truth := mat.NewDense(m, n, normals(r, m*n)), normals(r, n)
	clear(truth[n/3:])
	y := normals(r, m)
	for i := range y {
		row := a.RawRowView(i)
		floats.AddConst(r.NormFloat64(), row)
		y[i] += floats.Dot(row, truth)
	}
	return adapters.Affine(loss, a, y)
}

func TestResumedRunCostsLittleMore(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		loss   adapters.Term
		n      int
		method cepamethod.CEPA
		most   float64
	}{
		"smooth":  {adapters.Huber(1), 20, cepamethod.CEPA{}, 1.2},
		"bounded": {adapters.L1(), 20, cepamethod.CEPA{Lower: repeat(20, 0)}, 1.2},
		"limited": {adapters.Huber(1), 150, cepamethod.CEPA{MaxMemory: 1 << 20}, 1.2},
		// The manual's limit: these runs take a few calls for each cut of their vertex, and the
		// resumed one must find again those that it inherited.
		"kinked":  {adapters.L1(), 20, cepamethod.CEPA{}, 1.3},
		"minimax": {adapters.MaxNorm(), 20, cepamethod.CEPA{}, 1.3},
	} {
		t.Run(name, func(t *testing.T) {
			var unbroken, broken int
			for seed := uint64(0); float64(seed)*float64(c.n) < 600; seed++ { // Enough that rounding does not move the mean.
				p, method := build(t, regression(seed, 3*c.n, c.n, c.loss), c.n), c.method
				whole := solve(t, p, repeat(c.n, 0), &method)
				require.Nil(t, method.Snapshot(), "none was asked for")

				method.KeepSnapshot = true
				first, err := optimize.Minimize(p, repeat(c.n, 0), &optimize.Settings{FuncEvaluations: whole.FuncEvaluations / 2}, &method)
				require.NoError(t, err)
				method.WarmStart = method.Snapshot()
				second := solve(t, p, first.X, &method)
				assert.InEpsilon(t, whole.F, second.F, 1e-7)
				unbroken, broken = unbroken+whole.FuncEvaluations, broken+first.FuncEvaluations+second.FuncEvaluations
			}
			t.Logf("%.2f of the calls", float64(broken)/float64(unbroken))
			assert.LessOrEqual(t, float64(broken), c.most*float64(unbroken))
		})
	}
}

func TestWarmStartUnderOtherBounds(t *testing.T) {
	t.Parallel()
	const n = 20
	var cold, warm int
	for seed := range uint64(9) {
		loss := []adapters.Term{adapters.L1(), adapters.MaxNorm(), adapters.Huber(1)}[seed%3]
		p, root := build(t, regression(seed, 3*n, n, loss), n), &cepamethod.CEPA{KeepSnapshot: true}
		x := solve(t, p, repeat(n, 0), root).X
		for j := range 3 { // Each branch starts from the one snapshot.
			upper := repeat(n, math.Inf(1))
			upper[j] = x[j] - 0.2
			want := solve(t, p, x, &cepamethod.CEPA{Upper: upper})
			got := solve(t, p, x, &cepamethod.CEPA{Upper: upper, WarmStart: root.Snapshot()})
			assert.InEpsilon(t, want.F, got.F, 1e-8)
			cold, warm = cold+want.FuncEvaluations, warm+got.FuncEvaluations
		}
	}
	t.Logf("%.2f of the calls", float64(warm)/float64(cold))
	assert.Less(t, warm, cold)
}

func TestLassoPath(t *testing.T) {
	t.Parallel()
	for _, n := range []int{10, 30} {
		var cold, warm int
		for seed := range uint64(2) {
			fit, x, method := regression(seed, 3*n, n, adapters.SquaredError()), repeat(n, 0), &cepamethod.CEPA{KeepSnapshot: true}
			for k := range 20 {
				p := build(t, adapters.Sum(fit, adapters.Scale(float64(3*n)*math.Pow(0.75, float64(k)), adapters.L1())), n)
				want := solve(t, p, x, &cepamethod.CEPA{})
				got := solve(t, p, x, method)
				assert.InEpsilon(t, want.F, got.F, 1e-7)
				cold, warm, x, method.WarmStart = cold+want.FuncEvaluations, warm+got.FuncEvaluations, got.X, method.Snapshot().Nearby()
			}
		}
		t.Logf("%d variables: %.2f of the calls", n, float64(warm)/float64(cold))
		assert.Less(t, warm, cold, "%d variables", n)
	}
}

func TestSnapshotOfAnotherFunctionGivesTheRightAnswer(t *testing.T) {
	t.Parallel()
	for seed := range uint64(12) {
		n := 2 + int(seed)
		earlier := &cepamethod.CEPA{KeepSnapshot: true}
		p := build(t, regression(seed, 3*n, n, adapters.L1()), n)
		x := solve(t, p, repeat(n, 0), earlier).X
		other := build(t, regression(seed+100, 3*n, n, adapters.L1()), n)
		tilted := build(t, adapters.Sum(regression(seed, 3*n, n, adapters.L1()), adapters.Scale(3, about(adapters.L1(), repeat(n, 1)...))), n)
		for _, q := range []optimize.Problem{other, tilted, affinely(other, 1e-9, 0), affinely(other, 1e9, 0), affinely(p, 1, -1e3)} {
			want := minimum(t, q, x...).F
			bothWays(t, q, func(t *testing.T, q optimize.Problem) {
				method := &cepamethod.CEPA{WarmStart: earlier.Snapshot()}
				assert.InEpsilon(t, want, solve(t, q, x, method).F, 1e-6, "seed %d", seed)
				assert.False(t, method.Report().Nonconvex)
			})
		}
	}
}

// The units differ by too little for the first gradient to show it, and limited memory would take
// hundreds of calls to unlearn them.
func TestSnapshotThatDoesNotFitIsGivenUp(t *testing.T) {
	t.Parallel()
	const n = 36
	forInputs(t, []uint64{0, 1, 2, 3, 4, 5}, func(t *testing.T, seed uint64) {
		r := seeded(seed)
		centre, units := normals(r, n), make([]float64, n)
		for j := range units {
			units[j] = math.Pow(10, 2*r.Float64()-1)
		}
		solveIn := func(units []float64, from *cepamethod.Snapshot) (*optimize.Result, *cepamethod.Snapshot) {
			lower := floats.ScaleTo(make([]float64, n), -1, units)
			method := &cepamethod.CEPA{Lower: lower, Upper: units, MaxMemory: 500_000, KeepSnapshot: true, WarmStart: from}
			return solve(t, adapters.Fused(func(grad, x []float64) (f float64) {
				for j, unit := range units {
					e := x[j]/unit - centre[j]
					f, grad[j] = f+e*e, 2*e/unit
				}
				return f
			}), repeat(n, 0), method), method.Snapshot()
		}
		for _, pair := range [][2][]float64{{units, repeat(n, 1)}, {repeat(n, 1), units}} {
			earlier, snapshot := solveIn(pair[0], nil)
			cold, _ := solveIn(pair[1], nil)
			warm, _ := solveIn(pair[1], snapshot)
			assert.InEpsilon(t, cold.F, warm.F, 1e-6)
			assert.LessOrEqual(t, warm.FuncEvaluations, 2*earlier.FuncEvaluations+3*cold.FuncEvaluations)
		}
	})
}

func TestSnapshotIsOnlyRead(t *testing.T) {
	t.Parallel()
	const n = 8
	p, method := build(t, regression(1, 3*n, n, adapters.L1()), n), &cepamethod.CEPA{KeepSnapshot: true}
	first := solve(t, p, repeat(n, 0), method)
	again := solve(t, p, repeat(n, 0), method)
	assert.Equal(t, first.FuncEvaluations, again.FuncEvaluations, "plain reuse starts cold")

	results := make(chan []float64)
	for range 2 {
		own := build(t, regression(1, 3*n, n, adapters.L1()), n)
		go func() {
			result, _ := optimize.Minimize(own, repeat(n, 1), nil, &cepamethod.CEPA{WarmStart: method.Snapshot()})
			results <- result.X
		}()
	}
	assert.True(t, slices.Equal(<-results, <-results))

	_, err := run(t, build(t, adapters.L1(), 3), repeat(3, 1), &cepamethod.CEPA{WarmStart: method.Snapshot()})
	require.ErrorIs(t, err, cepamethod.ErrInvalid)
	assert.InDelta(t, first.F, solve(t, p, repeat(n, 0), &cepamethod.CEPA{WarmStart: &cepamethod.Snapshot{}}).F, 0)
}

func TestTolerance(t *testing.T) {
	t.Parallel()
	const n = 30
	for _, tolerance := range []float64{1e-2, 1e-4} {
		var full, rough int
		for seed := range uint64(5) {
			p := build(t, adapters.Sum(regression(seed, 3*n, n, adapters.L1()), adapters.SquaredError()), n)
			for _, scale := range []float64{1e-9, 1e9} {
				q := affinely(p, scale, 0)
				want, got := minimum(t, q, repeat(n, 0)...), solve(t, q, repeat(n, 0), &cepamethod.CEPA{Tolerance: tolerance})
				assert.InEpsilon(t, want.F, got.F, tolerance)
				full, rough = full+want.FuncEvaluations, rough+got.FuncEvaluations
			}
		}
		t.Logf("%g: %.2f of the calls", tolerance, float64(rough)/float64(full))
		assert.Less(t, rough, full)
	}
	for _, bad := range []float64{-1e-3, 1, math.NaN()} {
		_, err := run(t, build(t, adapters.L1(), 1), []float64{1}, &cepamethod.CEPA{Tolerance: bad})
		require.ErrorIs(t, err, cepamethod.ErrInvalid)
	}
}

// Most of this start is like 1e-17, as an earlier run leaves the variables that belong at 0.
func TestStartWithTinyValuesIsAsGoodAsOneWithZeros(t *testing.T) {
	t.Parallel()
	const n = 12
	for seed := range uint64(5) {
		p := build(t, adapters.Sum(regression(seed, 3*n, n, adapters.SquaredError()), adapters.L1()), n)
		zeros, tiny := normals(seeded(seed), n), normals(seeded(seed), n)
		clear(zeros[n/3:])
		floats.Scale(1e-17, tiny[n/3:])
		want, got := minimum(t, p, zeros...), minimum(t, p, tiny...)
		assert.InEpsilon(t, want.F, got.F, 1e-8)
		assert.Less(t, got.FuncEvaluations, 3*want.FuncEvaluations/2)
	}
}

func TestSnapshotRefusesJSON(t *testing.T) {
	problem, err := adapters.L1().Problem(2)
	require.NoError(t, err)
	method := &cepamethod.CEPA{KeepSnapshot: true}
	_, err = optimize.Minimize(problem, []float64{1, 2}, nil, method)
	require.NoError(t, err)

	_, err = json.Marshal(method.Snapshot())
	require.ErrorContains(t, err, "cannot be encoded")
	_, err = json.Marshal(*method.Snapshot())
	require.ErrorContains(t, err, "cannot be encoded")

	text, err := json.Marshal((*cepamethod.Snapshot)(nil))
	require.NoError(t, err)
	assert.Equal(t, "null", string(text))
}
