package adapters_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

type namedLoss struct {
	name string
	term adapters.Term
}

func affineLosses() []namedLoss {
	return []namedLoss{
		{"L1", adapters.L1()}, {"Quantile", adapters.Quantile(0.3)}, {"Hinge", adapters.Hinge()}, {"Huber", adapters.Huber(1)},
		{"MaxNorm", adapters.MaxNorm()}, {"L2", adapters.L2()}, {"SquaredError", adapters.SquaredError()},
	}
}

// regression draws correlated columns, of which every third matters, and noisy observations.
func regression(seed uint64, rows, columns int) (a *mat.Dense, y []float64) {
	r := rand.New(rand.NewPCG(seed, 0))
	a, y = mat.NewDense(rows, columns, nil), make([]float64, rows)
	for i := range y {
		v := r.NormFloat64()
		for j := range columns {
			v = 0.6*v + r.NormFloat64()
			if a.Set(i, j, v); j%3 == 0 {
				y[i] += v / float64(1+j%4)
			}
		}
		y[i] += r.NormFloat64()
	}
	return a, y
}

// valueAndGrad returns the value of a term at x, followed by its subgradient.
func valueAndGrad(t *testing.T, term adapters.Term, x []float64) []float64 {
	t.Helper()
	p, err := term.Problem(len(x))
	require.NoError(t, err)
	out := make([]float64, 1+len(x))
	out[0] = p.Func(x)
	p.Grad(out[1:], x)
	return out
}

func TestAffineAgreesWithMatrixProducts(t *testing.T) {
	for _, shape := range [][2]int{{1, 1}, {3, 70}, {257, 4}, {2001, 5}, {700, 90}, {40_000, 7}} {
		rows, n := shape[0], shape[1]
		a, y := regression(2, rows, n)
		x := floats.Span(make([]float64, n+1), -1, 0.5)[:n]
		var r, want mat.VecDense
		r.MulVec(a, mat.NewVecDense(n, x))
		r.SubVec(&r, mat.NewVecDense(rows, y))
		for _, loss := range affineLosses() {
			outer := valueAndGrad(t, loss.term, r.RawVector().Data)
			want.MulVec(a.T(), mat.NewVecDense(rows, outer[1:]))
			for _, m := range []mat.Matrix{a, mat.DenseCopyOf(a.T()).T()} {
				got := valueAndGrad(t, adapters.Affine(loss.term, m, y), x)
				assert.InDelta(t, outer[0], got[0], 1e-11*outer[0], "%s %v", loss.name, shape)
				assert.InDeltaSlice(t, want.RawVector().Data, got[1:], 1e-11*mat.Norm(&want, 2), "%s %v", loss.name, shape)
			}
		}
	}
}

func TestAffineHasTheSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	a, y := regression(3, 60_000, 8)
	x := floats.Span(make([]float64, 8), -1, 1)
	for _, loss := range affineLosses() {
		term := adapters.Affine(loss.term, a, y)
		runtime.GOMAXPROCS(1)
		want := valueAndGrad(t, term, x)
		runtime.GOMAXPROCS(3)
		var callers sync.WaitGroup
		for range 3 {
			callers.Add(1)
			go func() {
				defer callers.Done()
				assert.Equal(t, want, valueAndGrad(t, term, x), loss.name)
			}()
		}
		callers.Wait()
	}
}

func TestAffineOnManyRowsKeepsNaN(t *testing.T) {
	a, y := regression(4, 1000, 3)
	for _, loss := range affineLosses() {
		assert.True(t, math.IsNaN(valueAndGrad(t, adapters.Affine(loss.term, a, y), []float64{1, math.NaN(), 0})[0]), loss.name)
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			badA, badY := mat.DenseCopyOf(a), slices.Clone(y)
			badA.Set(999, 2, bad)
			badY[500] = bad
			for _, term := range []adapters.Term{adapters.Affine(loss.term, badA, y), adapters.Affine(loss.term, a, badY)} {
				_, err := term.Problem(3)
				require.ErrorIs(t, err, adapters.ErrInvalid, loss.name)
			}
		}
	}
}

// The Gram matrix would lose all of a residual that is 1e-9 of the observations.
func TestAffineSquaresKeepSmallResiduals(t *testing.T) {
	const rows = 2000
	a, noise := regression(5, rows, 6)
	y := make([]float64, rows)
	for i := range y {
		row := a.RawRowView(i)
		row[1], row[2], row[3], row[4] = row[0], 0, 1e-170*row[3], 1e170*row[4]
		y[i] = 2*row[0] + 1e170*row[3] + 1e-170*row[4] + 1e-9*noise[i]
	}
	got := valueAndGrad(t, adapters.Affine(adapters.SquaredError(), a, y), []float64{1, 1, 5, 1e170, 1e-170, 0})
	assert.InEpsilon(t, 1e-18*floats.Dot(noise, noise), got[0], 1e-4)
	assert.Zero(t, got[1+2], "the derivative along a column of zeros")
}

// lassoByCoordinates minimises ‖A·x − y‖² + weight·‖x‖₁ by coordinate descent.
func lassoByCoordinates(a *mat.Dense, y []float64, weight float64) []float64 {
	_, n := a.Dims()
	var gram mat.Dense
	gram.Mul(a.T(), a)
	x, pull := make([]float64, n), make([]float64, n)
	mat.NewVecDense(n, pull).MulVec(a.T(), mat.NewVecDense(len(y), y))
	for range 1000 {
		for j, old := range x {
			v := pull[j] + gram.At(j, j)*old
			x[j] = math.Copysign(max(math.Abs(v)-weight/2, 0), v) / gram.At(j, j)
			floats.AddScaled(pull, old-x[j], gram.RawRowView(j))
		}
	}
	return x
}

func TestLassoHasExactZeros(t *testing.T) {
	for seed := range uint64(12) {
		rows, n, weight := 100+100*int(seed%4), 5+3*int(seed%17), 20*float64(1+seed%3*(seed%13))
		a, y := regression(seed, rows, n)
		term := adapters.Sum(adapters.Affine(adapters.SquaredError(), a, y), adapters.Scale(weight, adapters.L1()))
		want := lassoByCoordinates(a, y, weight)
		least := valueAndGrad(t, term, want)[0]
		check := func(t *testing.T, result *optimize.Result, method *cepamethod.CEPA) {
			t.Helper()
			for j, x := range result.X {
				assert.Equal(t, want[j] == 0, x == 0, "variable %d is %g, and should be %g", j, x, want[j])
			}
			assert.InDelta(t, valueAndGrad(t, term, result.X)[0], result.F, 0)
			assert.InEpsilon(t, least, result.F, 1e-7)
			c := method.Report().Certificate
			assert.True(t, c.Proof)
			assert.GreaterOrEqual(t, least*(1+1e-13), result.F-c.Epsilon+floats.Dot(c.Subgradient, floats.SubTo(make([]float64, n), want, result.X)))
		}
		t.Run(fmt.Sprint("Problem/", seed), func(t *testing.T) {
			problem, err := term.Problem(n)
			require.NoError(t, err)
			method := &cepamethod.CEPA{}
			result, err := optimize.Minimize(problem, make([]float64, n), nil, method)
			require.NoError(t, err)
			check(t, result, method)
		})
		for name, inequalities := range map[string][]adapters.Term{
			"Unconstrained/": nil, "Inactive/": {adapters.Sum(adapters.SquaredError(), adapters.Linear(make([]float64, n), -100))},
		} {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				method := &cepamethod.CEPA{}
				result, err := adapters.Constrained{Objective: term, Inequalities: inequalities}.Minimize(context.Background(), make([]float64, n), nil, method)
				require.NoError(t, err)
				check(t, &result.Result, method)
			})
		}
	}
}

func TestAffineAllocatesNothingForItsRows(t *testing.T) {
	a, y := regression(6, 5000, 3)
	x := []float64{1, 2, 3}
	allocations := func(term adapters.Term) float64 {
		p, err := term.Problem(len(x))
		require.NoError(t, err)
		least := math.Inf(1)
		for range 20 { // A sync.Pool may drop what it holds.
			least = min(least, testing.AllocsPerRun(1, func() { p.Func(x) }))
		}
		return least
	}
	for _, loss := range affineLosses() {
		assert.LessOrEqual(t, allocations(adapters.Affine(loss.term, a, y)), allocations(adapters.L1()), loss.name)
	}
}
