package adapters_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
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

// boxProgram relaxes all the rows of a random feasible program: minimise cost·z
// over 0 ≤ z ≤ 1, with A·z ≤ b in the first rows and A·z = b in the others.
func boxProgram(inequalities, equalities int) (r adapters.Relaxation, evaluate func(z []float64) adapters.Solution) {
	random, rows := rand.New(rand.NewPCG(1, 1)), inequalities+equalities
	n := 3 * rows
	a, cost, b := mat.NewDense(rows, n, nil), make([]float64, n), make([]float64, rows)
	a.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, a)
	for j := range cost {
		cost[j] = random.NormFloat64()
		floats.AddScaled(b, random.Float64(), mat.Col(nil, j, a))
	}
	evaluate = func(z []float64) adapters.Solution {
		residuals := make([]float64, rows)
		mat.NewVecDense(rows, residuals).MulVec(a, mat.NewVecDense(n, z))
		floats.Sub(residuals, b)
		return adapters.Solution{Z: z, Cost: floats.Dot(cost, z), Residuals: residuals}
	}
	return adapters.Relaxation{
		Inequalities: inequalities, Equalities: equalities,
		Subproblem: func(multipliers []float64) (adapters.Solution, error) {
			var priced mat.VecDense
			priced.MulVec(a.T(), mat.NewVecDense(rows, multipliers))
			z := make([]float64, n)
			for j := range z {
				if cost[j]+priced.AtVec(j) < 0 {
					z[j] = 1
				}
			}
			return evaluate(z), nil
		},
	}, evaluate
}

// A feasible point that costs the bound proves both optimal.
func TestRelaxationRecoversAnOptimalPrimal(t *testing.T) {
	r, evaluate := boxProgram(12, 5)
	dual, err := r.Solve(context.Background(), nil, nil)
	require.NoError(t, err)
	primal := evaluate(dual.Primal.Z)
	assert.InDelta(t, dual.Bound, primal.Cost, 1e-8)
	assert.Less(t, floats.Max(primal.Residuals[:12]), 1e-8)
	assert.Less(t, floats.Norm(primal.Residuals[12:], 1), 1e-8)
	assert.GreaterOrEqual(t, floats.Min(slices.Concat(primal.Z, dual.Multipliers[:12])), 0.0)
	assert.LessOrEqual(t, floats.Max(primal.Z), 1+1e-15)
}

// Under a tight memory cap the cuts are merged again and again. The mean of the
// solutions must still have the certificate's subgradient for its residuals.
func TestPrimalSurvivesMerging(t *testing.T) {
	r, evaluate := boxProgram(0, 60)
	p, err := r.Problem()
	require.NoError(t, err)
	method := &cepamethod.CEPA{MaxMemory: 400_000, Primal: func(x []float64) []float64 {
		s, _ := r.Subproblem(x)
		return s.Z
	}}
	result, err := optimize.Minimize(p, make([]float64, 60), &optimize.Settings{FuncEvaluations: 1500}, method)
	require.NoError(t, err)
	report := method.Report()
	primal := evaluate(report.Primal)
	assert.InDeltaSlice(t, report.Certificate.Subgradient, floats.ScaleTo(make([]float64, 60), -1, primal.Residuals), 1e-9)
	assert.InDelta(t, -result.F, primal.Cost+floats.Dot(result.X, primal.Residuals), report.Certificate.Epsilon+1e-9)
	assert.InEpsilon(t, -result.F, primal.Cost, 0.05)
}

func TestRelaxationStoppedEarly(t *testing.T) {
	r, _ := boxProgram(6, 2)
	full, err := r.Solve(context.Background(), nil, nil)
	require.NoError(t, err)
	early, err := r.Solve(context.Background(), nil, &optimize.Settings{FuncEvaluations: 5})
	require.NoError(t, err)
	assert.Less(t, early.Bound, full.Bound)
	assert.Len(t, early.Primal.Z, 24)
}

func TestRelaxationFailures(t *testing.T) {
	answer := func(s adapters.Solution, err error) adapters.Relaxation {
		return adapters.Relaxation{Inequalities: 1, Subproblem: func([]float64) (adapters.Solution, error) { return s, err }}
	}
	for _, c := range []struct {
		adapters.Relaxation
		start []float64
		is    error
	}{
		{adapters.Relaxation{Inequalities: 1}, nil, adapters.ErrInvalid},
		{answer(adapters.Solution{}, errBroken), nil, errBroken},
		{answer(adapters.Solution{}, nil), nil, adapters.ErrShape},
		{answer(adapters.Solution{}, nil), []float64{0, 0}, adapters.ErrShape},
		{answer(adapters.Solution{Residuals: []float64{1}}, nil), nil, cepamethod.ErrUnbounded},
	} {
		_, err := c.Solve(context.Background(), c.start, nil)
		require.ErrorIs(t, err, c.is)
	}
}

// shop is a random feasible program whose z separates into blocks of one to three variables
// from 0 to 1. Each variable is in two of the rows A·z ≤ b and A·z = b.
type shop struct {
	inequalities int
	blocks       [][]column
	constants    []float64 // −b
}

type column struct {
	cost    float64
	rows    []int
	entries []float64
}

func newShop(seed uint64, inequalities, equalities, count int) shop {
	r, rows := seeded(seed), inequalities+equalities
	s := shop{inequalities, make([][]column, count), make([]float64, rows)}
	for i := range s.blocks {
		for range 1 + i%3 {
			c, inside := column{r.NormFloat64(), []int{i % rows, r.IntN(rows)}, normals(r, 2)}, r.Float64()
			for k, row := range c.rows {
				s.constants[row] -= inside * c.entries[k]
			}
			s.blocks[i] = append(s.blocks[i], c)
		}
	}
	return s
}

// choose takes the columns that pay at the multipliers. Its residuals are sparse, or nil.
func choose(columns []column, multipliers []float64) adapters.Solution {
	s := adapters.Solution{Z: make([]float64, len(columns))}
	for j, c := range columns {
		if c.cost+c.entries[0]*multipliers[c.rows[0]]+c.entries[1]*multipliers[c.rows[1]] < 0 {
			s.Z[j], s.Cost = 1, s.Cost+c.cost
			s.Index, s.Residuals = append(s.Index, c.rows...), append(s.Residuals, c.entries...)
		}
	}
	return s
}

func (s shop) byBlocks() adapters.Relaxation {
	return adapters.Relaxation{
		Inequalities: s.inequalities, Equalities: len(s.constants) - s.inequalities, Constants: s.constants, Blocks: len(s.blocks),
		Block: func(i int, multipliers []float64) (adapters.Solution, error) {
			return choose(s.blocks[i], multipliers), nil
		},
	}
}

func (s shop) asOne() adapters.Relaxation {
	r, columns := s.byBlocks(), slices.Concat(s.blocks...)
	r.Blocks, r.Block = 0, nil
	r.Subproblem = func(multipliers []float64) (adapters.Solution, error) { return choose(columns, multipliers), nil }
	return r
}

// requireMean requires that each block's z is in its box and has its cost, and that the
// whole solution is made of them.
func (s shop) requireMean(t *testing.T, dual *adapters.Dual) {
	t.Helper()
	require.Len(t, dual.Blocks, len(s.blocks))
	whole := adapters.Solution{Residuals: slices.Clone(s.constants)}
	for i, part := range dual.Blocks {
		require.Len(t, part.Z, len(s.blocks[i]))
		cost := 0.0
		for j, c := range s.blocks[i] {
			require.InDelta(t, 0.5, part.Z[j], 0.5+1e-12)
			cost += c.cost * part.Z[j]
			for k, row := range c.rows {
				whole.Residuals[row] += c.entries[k] * part.Z[j]
			}
		}
		require.InDelta(t, cost, part.Cost, 1e-10)
		whole.Z, whole.Cost = append(whole.Z, part.Z...), whole.Cost+cost
	}
	require.Equal(t, whole.Z, dual.Primal.Z)
	require.Equal(t, whole.Z, dual.Report.Primal)
	require.InDelta(t, whole.Cost, dual.Primal.Cost, 1e-10)
	require.InDeltaSlice(t, whole.Residuals, dual.Primal.Residuals, 1e-10)
}

// requireOptimal requires a feasible mean that costs the bound.
func (s shop) requireOptimal(t *testing.T, dual *adapters.Dual) {
	t.Helper()
	s.requireMean(t, dual)
	assert.InDelta(t, dual.Bound, dual.Primal.Cost, 1e-7)
	assert.Less(t, floats.Max(dual.Primal.Residuals), 1e-7)
	assert.Greater(t, floats.Min(dual.Primal.Residuals[s.inequalities:]), -1e-7)
	assert.GreaterOrEqual(t, floats.Min(dual.Multipliers[:s.inequalities]), 0.0)
	assert.True(t, dual.Report.Certificate.Proof)
}

func solveDual(t *testing.T, r adapters.Relaxation, start []float64, settings *optimize.Settings) *adapters.Dual {
	t.Helper()
	dual, err := r.Solve(context.Background(), start, settings)
	require.NoError(t, err)
	return dual
}

func TestRelaxationByBlocksRecoversEachPrimal(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, seed uint64) {
		s := newShop(seed, 10, 5, 60)
		dual, whole := solveDual(t, s.byBlocks(), nil, nil), solveDual(t, s.asOne(), nil, nil)
		s.requireOptimal(t, dual)
		assert.InDelta(t, whole.Bound, dual.Bound, 1e-7)
		assert.Less(t, dual.Stats.FuncEvaluations, whole.Stats.FuncEvaluations)
		assert.Nil(t, whole.Blocks)
		assert.InDelta(t, whole.Bound, whole.Primal.Cost, 1e-7)

		parallel := solveDual(t, s.byBlocks(), nil, &optimize.Settings{Concurrent: 4})
		parallel.Stats.Runtime = dual.Stats.Runtime
		assert.Equal(t, dual, parallel)

		p, err := s.byBlocks().Problem()
		require.NoError(t, err)
		assert.InDelta(t, -dual.Bound, p.Func(dual.Multipliers), 0)
	})
}

func TestRelaxationByBlocksStoppedAndResumed(t *testing.T) {
	s := newShop(1, 10, 5, 60)
	full := solveDual(t, s.byBlocks(), nil, nil)
	assert.Nil(t, full.Snapshot)
	for limit := 1; limit <= full.Stats.FuncEvaluations; limit++ {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			r := s.byBlocks()
			r.Method = &cepamethod.CEPA{KeepSnapshot: true}
			early := solveDual(t, r, nil, &optimize.Settings{FuncEvaluations: limit})
			assert.LessOrEqual(t, early.Bound, full.Bound+1e-12)
			s.requireMean(t, early)
			require.NotNil(t, early.Snapshot)

			r.Method = &cepamethod.CEPA{WarmStart: early.Snapshot}
			s.requireMean(t, solveDual(t, r, early.Multipliers, &optimize.Settings{FuncEvaluations: 2}))
			s.requireOptimal(t, solveDual(t, r, early.Multipliers, nil))
		})
	}
}

func TestMethodOfARelaxation(t *testing.T) {
	s := newShop(2, 6, 3, 200)
	r := s.byBlocks()
	full := solveDual(t, r, nil, nil)
	for _, bytes := range []int{180_000, 220_000, 400_000} {
		r.Method = &cepamethod.CEPA{MaxMemory: bytes}
		s.requireOptimal(t, solveDual(t, r, nil, nil))
	}

	r.Method = &cepamethod.CEPA{Tolerance: 1e-3}
	rough := solveDual(t, r, nil, nil)
	assert.InEpsilon(t, full.Bound, rough.Bound, 1e-3)

	// Its bounds hold beside the signs, its Primal is not used, and it is not changed.
	lower := slices.Repeat([]float64{-100}, 9)
	lower[0] = full.Multipliers[0] + 1
	r.Method = &cepamethod.CEPA{Lower: slices.Clone(lower), Primal: func([]float64) []float64 { return []float64{7} }}
	held := solveDual(t, r, slices.Repeat([]float64{-1}, 9), nil)
	s.requireMean(t, held)
	assert.InDelta(t, lower[0], held.Multipliers[0], 1e-9)
	assert.GreaterOrEqual(t, floats.Min(held.Multipliers[:6]), 0.0)
	assert.Equal(t, lower, r.Method.Lower)
	assert.NotNil(t, r.Method.Primal)
}

func TestRelaxationByBlocksWithoutZ(t *testing.T) {
	s := newShop(3, 4, 2, 20)
	r := s.byBlocks()
	r.Block = func(i int, multipliers []float64) (adapters.Solution, error) {
		solution := choose(s.blocks[i], multipliers)
		solution.Z = nil
		return solution, nil
	}
	dual := solveDual(t, r, nil, nil)
	assert.Empty(t, dual.Primal.Z)
	assert.InDelta(t, dual.Bound, dual.Primal.Cost, 1e-7)
}

func TestFaultyBlockOfARelaxationLeavesABound(t *testing.T) {
	s := newShop(4, 4, 2, 20)
	full := solveDual(t, s.byBlocks(), nil, nil)
	for name, c := range map[string]struct {
		solution  adapters.Solution
		gives, is error
	}{
		"error":       {gives: errBroken, is: errBroken},
		"large index": {solution: adapters.Solution{Z: []float64{0}, Index: []int{6}, Residuals: []float64{1}}, is: adapters.ErrShape},
		"short":       {solution: adapters.Solution{Z: []float64{0}, Residuals: []float64{1}}, is: adapters.ErrShape},
		"NaN gap":     {solution: adapters.Solution{Z: []float64{0}, Gap: math.NaN()}, is: adapters.ErrInvalid},
		"longer z":    {solution: adapters.Solution{Z: []float64{0, 0}}, is: cepamethod.ErrInvalid},
	} {
		t.Run(name, func(t *testing.T) {
			atAnyConcurrency(t, func(t *testing.T, settings *optimize.Settings) {
				r, passes := s.byBlocks(), 0
				r.Block = func(i int, multipliers []float64) (adapters.Solution, error) {
					if i == 9 {
						if passes++; passes == 4 {
							return c.solution, c.gives
						}
					}
					return choose(s.blocks[i], multipliers), nil
				}
				dual, err := r.Solve(context.Background(), nil, settings)
				require.ErrorIs(t, err, c.is)
				require.ErrorContains(t, err, "block 9:")
				assert.LessOrEqual(t, dual.Bound, full.Bound)
				s.requireMean(t, dual)
			})
		})
	}
}

func TestRelaxationRefusesBadFields(t *testing.T) {
	s := newShop(5, 1, 1, 4)
	for name, c := range map[string]struct {
		spoil func(r *adapters.Relaxation)
		is    error
	}{
		"both forms":       {func(r *adapters.Relaxation) { r.Subproblem = s.asOne().Subproblem }, adapters.ErrInvalid},
		"count and whole":  {func(r *adapters.Relaxation) { r.Subproblem, r.Block = s.asOne().Subproblem, nil }, adapters.ErrInvalid},
		"no function":      {func(r *adapters.Relaxation) { r.Block = nil }, adapters.ErrInvalid},
		"no blocks":        {func(r *adapters.Relaxation) { r.Blocks = 0 }, adapters.ErrInvalid},
		"negative blocks":  {func(r *adapters.Relaxation) { r.Blocks = -1 }, adapters.ErrInvalid},
		"no constraints":   {func(r *adapters.Relaxation) { r.Inequalities, r.Equalities = 0, 0 }, adapters.ErrInvalid},
		"negative rows":    {func(r *adapters.Relaxation) { r.Inequalities, r.Equalities = -1, 3 }, adapters.ErrInvalid},
		"short Constants":  {func(r *adapters.Relaxation) { r.Constants = []float64{1} }, adapters.ErrShape},
		"NaN in Constants": {func(r *adapters.Relaxation) { r.Constants = []float64{1, math.NaN()} }, adapters.ErrInvalid},
	} {
		r := s.byBlocks()
		c.spoil(&r)
		dual, err := r.Solve(context.Background(), nil, nil)
		require.ErrorIs(t, err, c.is, name)
		assert.Nil(t, dual, name)
		_, err = r.Problem()
		require.ErrorIs(t, err, c.is, name)
	}
	r := s.byBlocks()
	r.Method = &cepamethod.CEPA{Lower: []float64{0}}
	_, err := r.Solve(context.Background(), nil, nil)
	require.ErrorIs(t, err, cepamethod.ErrInvalid)
}

func TestRelaxationWithoutAFiniteBoundIsAnError(t *testing.T) {
	for _, cost := range []float64{math.Inf(-1), math.Inf(1), math.NaN()} {
		answer := adapters.Solution{Cost: cost, Residuals: []float64{1}}
		for _, r := range []adapters.Relaxation{
			{Inequalities: 1, Subproblem: func([]float64) (adapters.Solution, error) { return answer, nil }},
			{Inequalities: 1, Blocks: 2, Block: func(int, []float64) (adapters.Solution, error) { return answer, nil }},
		} {
			for limit := range 3 {
				dual, err := r.Solve(context.Background(), nil, &optimize.Settings{FuncEvaluations: limit})
				require.Error(t, err, "cost %g, limit %d", cost, limit)
				assert.Nil(t, dual)
			}
		}
	}
}

// The program is to minimise z₀ + 3z₁ over z₀ ≥ 0 and 0 ≤ z₁ ≤ 1 with z₀ + z₁ ≥ 2, at a
// cost of 2. Above a price of 1 the first block has no least cost.
func TestBlockThatIsUnboundedAtSomePrices(t *testing.T) {
	dual := solveDual(t, adapters.Relaxation{
		Inequalities: 1, Constants: []float64{2}, Blocks: 2,
		Block: func(i int, price []float64) (adapters.Solution, error) {
			switch {
			case i == 0 && price[0] > 1:
				return adapters.Solution{Cost: math.Inf(-1)}, nil
			case i == 1 && price[0] > 3:
				return adapters.Solution{Z: []float64{1}, Cost: 3, Residuals: []float64{-1}}, nil
			}
			return adapters.Solution{Z: []float64{0}}, nil
		},
	}, nil, nil)
	assert.InDelta(t, 2, dual.Bound, 1e-6)
	assert.LessOrEqual(t, dual.Bound, 2.0)
}

// These runs take a dozen passes, which leaves a Tolerance nothing to save. Rounding moves their sum by a few in a hundred.
func TestToleranceCostsBlocksNoPasses(t *testing.T) {
	passes := func(tolerance float64) (sum int) {
		for seed := range uint64(40) {
			r := newShop(seed, 10, 5, 60).byBlocks()
			r.Method = &cepamethod.CEPA{Tolerance: tolerance}
			sum += solveDual(t, r, nil, nil).Stats.FuncEvaluations
		}
		return sum
	}
	full := passes(0)
	for _, tolerance := range []float64{1e-4, 1e-3, 1e-2} {
		assert.LessOrEqual(t, passes(tolerance), full+full/20, "Tolerance %g", tolerance)
	}
}
