package solver_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/solver"
)

var (
	best  = []float64{1, 2, 3, 4}
	start = []float64{3, -1, 2, 7}
	bowl  = oracletest.Func(oracletest.Bowl).Rotated(4, 1).About(best...).Affine(1, 1)
	kinks = oracletest.Func(oracletest.Kinks).Rotated(4, 1).About(best...).Affine(1, 1)
)

// problem returns one without constraints, in the default memory.
func problem(x []float64, hasGrad bool) solver.Problem {
	plan, _ := solver.NewPlan(len(x), 0, 0)
	return solver.Problem{Start: x, Units: oracletest.Fill(len(x), 1), Region: region.New(len(x), nil, nil), Plan: plan, HasGrad: hasGrad}
}

func minimise(f oracletest.Func, x []float64, hasGrad bool) (oracle.Outcome, *oracletest.Oracle) {
	o := oracletest.New(len(x), f, hasGrad)
	return solver.Minimise(o, problem(x, hasGrad)), o
}

func TestMinimumIsFoundInAnyUnits(t *testing.T) {
	for name, f := range map[string]oracletest.Func{"bowl": bowl, "kinks": kinks} {
		for scale, u := range map[float64][]float64{1: {1, 1, 1, 1}, 1e-20: {1e-12, 1, 1e9, 1e3}, 1e20: {1e-6, 1e-6, 1e-6, 1e-6}} {
			for _, hasGrad := range []bool{true, false} {
				t.Run(fmt.Sprint(name, u, hasGrad), func(t *testing.T) {
					outcome, o := minimise(f.InUnits(u...).Affine(scale, 0), oracletest.Times(start, u), hasGrad)
					assert.Equal(t, oracle.Converged, outcome.Ending)
					assert.InEpsilon(t, scale, o.Best().F, map[bool]float64{true: 1e-7, false: 1e-6}[hasGrad])
					assert.Equal(t, !hasGrad, outcome.Inexact)
					assert.False(t, outcome.Nonconvex)
				})
			}
		}
	}
}

// The search alone cannot leave the start, which is a maximum.
func TestRunGoesOnFromTheTestsLowerPoint(t *testing.T) {
	wells := func(grad, x []float64) (f float64) {
		for j, v := range x {
			grad[j], f = 4*v*(v*v-1), f+(v*v-1)*(v*v-1)
		}
		return f
	}
	for _, hasGrad := range []bool{true, false} {
		outcome, o := minimise(wells, make([]float64, 3), hasGrad)
		assert.Equal(t, oracle.Converged, outcome.Ending)
		assert.InDelta(t, 0, o.Best().F, 1e-9)
	}
}

func TestEndings(t *testing.T) {
	for want, f := range map[oracle.Ending]oracletest.Func{
		oracle.BadStart:      bowl.Affine(1, math.NaN()),
		oracle.NoGradient:    bowl.WithGradTimes(math.NaN()),
		oracle.WrongGradient: bowl.WithGradTimes(-1),
		oracle.Unbounded:     oracletest.Linear(1, -1, 2, 0),
		oracle.NoiseFloor:    bowl.Noisy(1e-6),
	} {
		outcome, _ := minimise(f, start, true)
		assert.Equal(t, want, outcome.Ending)
	}
}

func TestRunMayBeStoppedAtAnyCall(t *testing.T) {
	for _, hasGrad := range []bool{true, false} {
		_, full := minimise(kinks, start, hasGrad)
		for limit := 1; limit < len(full.Calls); limit += 1 + len(full.Calls)/50 {
			o := oracletest.New(4, kinks, hasGrad)
			o.Limit = limit
			outcome := solver.Minimise(o, problem(start, hasGrad))
			require.Equal(t, oracle.Interrupted, outcome.Ending)
			require.Equal(t, full.Calls[:limit], o.Calls)
			if hasGrad {
				require.NotNil(t, outcome.Minorant)
				gap, _ := outcome.Minorant.LinearisationError(best, 1)
				assert.GreaterOrEqual(t, gap, 0.0, "after %d calls", limit)
			}
		}
	}
}

func design(plan solver.Planner, n int) solver.Design {
	return plan.Design(region.New(n, nil, nil), scaling.New(oracletest.Fill(n, 1), nil))
}

func TestPlanNamesTheLeastMemoryThatWillDo(t *testing.T) {
	for _, n := range []int{1, 17, 300, 5000} {
		_, need := solver.NewPlan(n, 0, 1)
		_, again := solver.NewPlan(n, 0, need-1)
		assert.Equal(t, need, again)
		plan, more := solver.NewPlan(n, 0, need)
		require.Zero(t, more)
		d := design(plan, n)
		assert.Equal(t, d.Coordinates < n, d.Large)
		_, larger := plan.Larger()
		assert.False(t, larger)
	}
}

func TestPlanGrowsToTheWholeSpace(t *testing.T) {
	const n = 700
	first, _ := solver.NewPlan(n, 0, 0)
	assert.Less(t, design(first, n).Coordinates, n)
	second, larger := first.Larger()
	require.True(t, larger)
	assert.Equal(t, n, design(second, n).Coordinates)
	_, larger = second.Larger()
	assert.False(t, larger)
}

func TestLimitedMemoryFindsTheMinimum(t *testing.T) {
	const n = 60
	f, p := oracletest.Func(oracletest.Bowl).Rotated(n, 1).Affine(1, 1), problem(oracletest.Fill(n, 1), true)
	_, need := solver.NewPlan(n, 0, 1)
	p.Plan, _ = solver.NewPlan(n, 0, need)
	require.Less(t, design(p.Plan, n).Coordinates, n)
	o := oracletest.New(n, f, true)
	assert.Equal(t, oracle.Converged, solver.Minimise(o, p).Ending)
	assert.InDelta(t, 1, o.Best().F, 1e-6)
}
