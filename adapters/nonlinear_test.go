package adapters_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// plane returns the term of two variables whose value and two partial derivatives f gives.
func plane(f func(x, y float64) (value, dx, dy float64)) adapters.Term {
	return adapters.Func(2, func(grad, x []float64) (value float64) {
		value, grad[0], grad[1] = f(x[0], x[1])
		return value
	})
}

// hyperbola returns 4 − xy.
func hyperbola() adapters.Term {
	return plane(func(x, y float64) (_, _, _ float64) { return 4 - x*y, -y, -x })
}

func solveUnder(t *testing.T, c adapters.Constrained, method optimize.Method, start ...float64) *adapters.ConstrainedResult {
	t.Helper()
	result, err := c.Minimize(context.Background(), start, &optimize.Settings{FuncEvaluations: 20_000}, method)
	require.NoError(t, err, "from %v", start)
	require.False(t, result.Status.Early(), "from %v", start)
	return result
}

// hidden is a CEPA that Constrained cannot tell from any other method.
type hidden struct{ *cepamethod.CEPA }

// eitherWay runs the test with the functions modelled separately, and through the penalty.
func eitherWay(t *testing.T, method cepamethod.CEPA, test func(t *testing.T, method optimize.Method)) {
	t.Helper()
	t.Run("apart", func(t *testing.T) { test(t, &method) })
	t.Run("penalty", func(t *testing.T) { test(t, hidden{&method}) })
}

func TestLargeVariableHidesNoViolation(t *testing.T) {
	for _, unit := range []float64{1e9, 1e15, 1e-9} {
		c := adapters.Constrained{
			Objective: plane(func(x, y float64) (_, _, _ float64) {
				return (x-3)*(x-3) + (y/unit-2)*(y/unit-2), 2 * (x - 3), 2 * (y/unit - 2) / unit
			}),
			Inequalities: terms{plane(func(x, _ float64) (_, _, _ float64) { return x*x - 1, 2 * x, 0 })},
		}
		eitherWay(t, cepamethod.CEPA{}, func(t *testing.T, method optimize.Method) {
			result := solveUnder(t, c, method, 2.9, unit)
			assert.InDelta(t, 4, result.F, 1e-7)
			assert.Less(t, result.Violation, 1e-8)
		})
	}
}

// The diagonals hold maxima along the curve, and the gradient is zero at the origin.
func TestConstraintThatIsFlatOrSymmetricAtTheStart(t *testing.T) {
	c := adapters.Constrained{Objective: adapters.SquaredError(), Equalities: terms{plane(func(x, y float64) (_, _, _ float64) {
		u, v := x/4, y/4
		return u*u*u*u + v*v*v*v - 1, u * u * u, v * v * v
	})}}
	for _, start := range [][]float64{{0, 0}, {1, 1}, {-9, 9}, {1e-3, 0}} {
		assert.InDelta(t, 16, solveUnder(t, c, nil, start...).F, 1e-6, "from %v", start)
	}
}

func TestFeasibleStartIsNeverLost(t *testing.T) {
	c := adapters.Constrained{Objective: line(1, 1, 0), Inequalities: terms{hyperbola()}}
	eitherWay(t, cepamethod.CEPA{Lower: []float64{0, 0}}, func(t *testing.T, method optimize.Method) {
		for _, start := range [][]float64{{3, 3}, {100, 0.05}, {1e4, 1e4}} {
			assert.InDelta(t, 4, solveUnder(t, c, method, start...).F, 1e-6)
			for limit := 1; limit < 12; limit++ {
				result, err := c.Minimize(context.Background(), start, &optimize.Settings{FuncEvaluations: limit}, method)
				require.NoError(t, err)
				assert.Less(t, result.Violation, 1e-7)
				assert.LessOrEqual(t, result.F, floats.Sum(start))
			}
		}
	})
}

// Problem 106 of Hock and Schittkowski, the design of a heat exchanger.
func TestBilinearConstraintsOnBounds(t *testing.T) {
	// Each is constant + linear·x + x[i]·(x[j] − x[k]).
	bilinear := func(constant float64, linear []float64, i, j, k int) adapters.Term {
		return adapters.Sum(adapters.Linear(linear, constant), adapters.Func(8, func(grad, x []float64) float64 {
			other := 0.0
			if j >= 0 {
				other, grad[j] = x[j], x[i]
			}
			grad[i], grad[k] = other-x[k], -x[i]
			return x[i] * (other - x[k])
		}))
	}
	c := adapters.Constrained{Objective: adapters.Linear([]float64{1, 1, 1, 0, 0, 0, 0, 0}, 0), Inequalities: terms{
		bilinear(-83333.333, []float64{100, 0, 0, 833.33252, 0, 0, 0, 0}, 0, -1, 5),
		bilinear(0, []float64{0, 0, 0, -1250, 1250, 0, 0, 0}, 1, 3, 6),
		bilinear(1250000, []float64{0, 0, 0, 0, -2500, 0, 0, 0}, 2, 4, 7),
	}}
	method := &cepamethod.CEPA{
		Lower: []float64{100, 1000, 1000, 10, 10, 10, 10, 10}, Upper: []float64{1e4, 1e4, 1e4, 1000, 1000, 1000, 1000, 1000},
		Inequalities: cepamethod.Linear{B: []float64{400, 400, 100}, A: mat.NewDense(3, 8, []float64{
			0, 0, 0, 1, 0, 1, 0, 0,
			0, 0, 0, -1, 1, 0, 1, 0,
			0, 0, 0, 0, -1, 0, 0, 1,
		})},
	}
	result := solveUnder(t, c, method, 5000, 5000, 5000, 200, 350, 150, 225, 425)
	assert.InDelta(t, 7049.248, result.F, 1e-3)
	assert.Less(t, result.FuncEvaluations, 100)
	assert.False(t, method.Report().Certificate.Proof)
}

// plantedUnder returns a convex problem with the minimum 1, and its multipliers. Every
// function has a smooth part, and if asked a kink at the minimiser that leaves them unique.
func plantedUnder(r *rand.Rand, kinked bool) (c adapters.Constrained, start, multipliers []float64) {
	count := 1 + r.IntN(4)
	n := count + 1 + r.IntN(6)
	normals := func() (v []float64) {
		for range n {
			v = append(v, r.NormFloat64())
		}
		return v
	}
	// The functions are of z = x/unit − centre, and the kinks lie across z[0].
	shrink, centre, start := mat.NewDiagDense(n, nil), normals(), normals()
	for j := range n {
		shrink.SetDiag(j, math.Pow(10, 12*r.Float64()-6))
		start[j] /= shrink.At(j, j)
	}
	build := func(slope []float64, constant float64) adapters.Term {
		t := adapters.Sum(adapters.Linear(slope, constant), adapters.Scale(r.Float64(), adapters.SquaredError()))
		if kinked {
			t = adapters.Sum(t, adapters.Scale(r.Float64(), adapters.Slice(adapters.L1(), n, 0, 1)))
		}
		return adapters.Affine(t, shrink, centre)
	}
	tilt := make([]float64, n)
	for i := range count {
		slope, scale, multiplier, value := normals(), math.Pow(10, 8*r.Float64()-4), 0.2+r.Float64(), 0.0
		if i == 2 {
			multiplier, value = 0, -1
		}
		floats.AddScaled(tilt, -multiplier, slope)
		c.Inequalities = append(c.Inequalities, adapters.Scale(scale, build(slope, value)))
		multipliers = append(multipliers, multiplier/scale)
	}
	c.Objective = build(tilt, 1)
	return c, start, multipliers
}

func TestPlantedMinimaAndMultipliersInAnyUnits(t *testing.T) {
	for seed := range uint64(100) {
		c, start, multipliers := plantedUnder(rand.New(rand.NewPCG(seed, 0)), seed%2 == 0)
		method := &cepamethod.CEPA{}
		result := solveUnder(t, c, method, start...)
		assert.InDelta(t, 1, result.F, 1e-6, "seed %d", seed)
		assert.Less(t, result.FuncEvaluations, 150, "seed %d", seed)
		for i, want := range multipliers {
			assert.InDelta(t, want, result.Multipliers.NonlinearInequalities[i], 1e-2*want, "seed %d", seed)
		}
		assert.True(t, method.Report().Certificate.Proof, "seed %d", seed)
	}
}

func TestMultipliersOfEveryKind(t *testing.T) {
	inf := math.Inf(1)
	// The minimum is at 1 in each variable, where one constraint holds each.
	square := func(j int) adapters.Term {
		return adapters.Slice(adapters.Sum(adapters.SquaredError(), adapters.Linear([]float64{0}, -1)), 6, j, j+1)
	}
	c := adapters.Constrained{
		Objective:    adapters.Linear([]float64{1, -2, -3, 4, -5, 6}, 0),
		Inequalities: terms{square(4), adapters.Scale(-1, adapters.Sum(square(4), adapters.Linear(make([]float64, 6), 9)))},
		Equalities:   terms{square(5)},
	}
	m := solveUnder(t, c, &cepamethod.CEPA{
		Lower: []float64{1, -inf, -inf, -inf, -inf, 0}, Upper: []float64{inf, 1, inf, inf, inf, inf},
		Inequalities: cepamethod.Linear{A: mat.NewDense(2, 6, []float64{0, 0, 0, 0, 0, 0, 0, 0, 10, 0, 0, 0}), B: []float64{1, 10}},
		Equalities:   cepamethod.Linear{A: mat.NewDense(1, 6, []float64{0, 0, 0, 2, 0, 0}), B: []float64{2}},
	}, 3, 0, 0, 0, 0, 2).Multipliers
	assert.InDeltaSlice(t, []float64{1, 0, 0, 0, 0, 0}, m.Lower, 1e-6)
	assert.InDeltaSlice(t, []float64{0, 2, 0, 0, 0, 0}, m.Upper, 1e-6)
	assert.InDeltaSlice(t, []float64{0, 0.3}, m.Inequalities, 1e-6)
	assert.InDeltaSlice(t, []float64{-2}, m.Equalities, 1e-6)
	assert.InDeltaSlice(t, []float64{2.5, 0}, m.NonlinearInequalities, 1e-6)
	assert.InDeltaSlice(t, []float64{-3}, m.NonlinearEqualities, 1e-6)
}

func TestNormBalls(t *testing.T) {
	const n = 30
	slope := make([]float64, n)
	for j := range slope {
		slope[j] = math.Sin(float64(j + 1))
	}
	for dual, norm := range map[float64]adapters.Term{1: adapters.MaxNorm(), 2: adapters.L2(), math.Inf(1): adapters.L1()} {
		ball := adapters.Sum(norm, adapters.Linear(make([]float64, n), -1))
		result := solveUnder(t, adapters.Constrained{Objective: adapters.Linear(slope, 0), Inequalities: terms{ball}}, nil, make([]float64, n)...)
		assert.InEpsilon(t, -floats.Norm(slope, dual), result.F, 1e-7, "dual norm %g", dual)
		assert.InEpsilon(t, floats.Norm(slope, dual), result.Multipliers.NonlinearInequalities[0], 1e-4, "dual norm %g", dual)
	}
}

func TestKinkedEquality(t *testing.T) {
	diamond := adapters.Sum(adapters.L1(), line(0, 0, -1))
	result := solveUnder(t, adapters.Constrained{Objective: line(3, 1, 0), Equalities: terms{diamond}}, nil, -0.2, 0.3)
	assert.InDelta(t, -3, result.F, 1e-7)
	assert.InDeltaSlice(t, []float64{3}, result.Multipliers.NonlinearEqualities, 1e-4)
}

func TestDegenerateConstraints(t *testing.T) {
	twice := adapters.Constrained{Objective: line(3, 4, 0), Equalities: terms{disc(1), disc(-7)}, Inequalities: terms{disc(2)}}
	assert.InDelta(t, -5, solveUnder(t, twice, nil, 2, 1).F, 1e-7)
	none := adapters.Constrained{Objective: adapters.Sum(adapters.L1(), line(0, 0, 1))}
	assert.InDelta(t, 1, solveUnder(t, none, nil, 2, 1).F, 1e-7)
	feasibility := adapters.Constrained{Objective: line(0, 0, 0), Equalities: terms{disc(1), line(1, -1, 0)}}
	assert.InDelta(t, math.Sqrt(0.5), math.Abs(solveUnder(t, feasibility, nil, 2, 1).X[0]), 1e-8)
}

func TestConstraintWithADomain(t *testing.T) {
	root := plane(func(x, y float64) (_, _, _ float64) {
		return 2 - math.Sqrt(x) - math.Sqrt(y), -0.5 / math.Sqrt(x), -0.5 / math.Sqrt(y)
	})
	c := adapters.Constrained{Objective: line(1, 3, 0), Inequalities: terms{root}}
	assert.InDelta(t, 3, solveUnder(t, c, nil, 9, 9).F, 1e-7)
	assert.InDelta(t, 3, solveUnder(t, c, &cepamethod.CEPA{Lower: []float64{0, 0}}, 0, 0).F, 1e-7)

	result, err := c.Minimize(context.Background(), []float64{-1, -1}, nil, nil)
	require.ErrorAs(t, err, new(optimize.ErrFunc))
	assert.NotEmpty(t, err.Error())
	assert.Equal(t, []float64{-1, -1}, result.X)
}

func TestConstrainedStaysWithinTheBounds(t *testing.T) {
	fenced := func(term adapters.Term) adapters.Term {
		return adapters.Sum(term, adapters.Func(2, func(_, x []float64) float64 {
			assert.GreaterOrEqual(t, floats.Min(x), 1.0)
			return 0
		}))
	}
	c := adapters.Constrained{Objective: fenced(line(1, 9, 0)), Inequalities: terms{fenced(hyperbola())}}
	eitherWay(t, cepamethod.CEPA{Lower: []float64{1, 1}}, func(t *testing.T, method optimize.Method) {
		assert.InDelta(t, 13, solveUnder(t, c, method, -5, -5).F, 1e-6)
	})
	values := adapters.Values(2, func(x []float64) float64 { return 4 - x[0]*x[1] + 0*math.Sqrt(floats.Min(x)-1) })
	method := &cepamethod.CEPA{Lower: []float64{1, 1}}
	assert.InDelta(t, 13, solveUnder(t, adapters.Constrained{Objective: c.Objective, Inequalities: terms{values}}, method, -5, -5).F, 1e-6)
	assert.False(t, method.Report().Certificate.Proof)
}

// refusing is a Recorder that fails at the first major iteration.
type refusing struct{ err error }

func (refusing) Init() error { return nil }

func (r refusing) Record(_ *optimize.Location, op optimize.Operation, _ *optimize.Stats) error {
	if op == optimize.MajorIteration {
		return r.err
	}
	return nil
}

func TestRecorderErrorAtAnInfeasiblePoint(t *testing.T) {
	full := errors.New("the disk is full")
	c := adapters.Constrained{Objective: line(3, 4, 0), Equalities: terms{disc(1)}}
	eitherWay(t, cepamethod.CEPA{}, func(t *testing.T, method optimize.Method) {
		result, err := c.Minimize(context.Background(), []float64{30, 20}, &optimize.Settings{Recorder: refusing{full}}, method)
		require.ErrorIs(t, err, full)
		require.ErrorIs(t, err, adapters.ErrNoFeasiblePoint)
		assert.Less(t, result.FuncEvaluations, 4)
	})
}

func TestWrongSlopeOfAConstraintIsNoSuccess(t *testing.T) {
	wrong := plane(func(x, y float64) (_, _, _ float64) { return x*x + y*y - 1, 2 * x, y })
	result, err := adapters.Constrained{Objective: line(3, 4, 0), Inequalities: terms{wrong}}.Minimize(context.Background(), []float64{0.1, 0.2}, nil, nil)
	if err == nil {
		assert.InDelta(t, -5, result.F, 1e-4)
	}
	assert.Less(t, result.Violation, 1e-8)
}

func TestOtherMethodsThroughThePenalty(t *testing.T) {
	c := adapters.Constrained{Objective: line(3, 4, 0), Inequalities: terms{disc(1)}}
	result := solveUnder(t, c, &optimize.NelderMead{}, 0, 0)
	assert.InDelta(t, -5, result.F, 1e-3)
	assert.Nil(t, result.Multipliers.NonlinearInequalities)
}

func TestLittleMemoryUnderConstraints(t *testing.T) {
	const n = 200
	slope := floats.Span(make([]float64, n), -1, 2)
	ball := adapters.Sum(adapters.SquaredError(), adapters.Linear(make([]float64, n), -1))
	c := adapters.Constrained{Objective: adapters.Linear(slope, 0), Inequalities: terms{ball}}
	for _, bytes := range []int{0, 1 << 20} {
		t.Run(fmt.Sprint(bytes), func(t *testing.T) {
			result := solveUnder(t, c, &cepamethod.CEPA{MaxMemory: bytes}, make([]float64, n)...)
			assert.InEpsilon(t, -floats.Norm(slope, 2), result.F, 1e-6)
			assert.InEpsilon(t, floats.Norm(slope, 2)/2, result.Multipliers.NonlinearInequalities[0], 1e-2)
		})
	}
}
