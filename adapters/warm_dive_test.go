package adapters_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// stockProgram is a two-stage linear program in n stocks, which cost about 1 each. Each scenario draws on them
// with its own yields, and pays for its shortfall at a price that rises in small steps, and then in a large one.
func stockProgram(seed uint64, n, scenarios int) blockSum {
	const steps = 40
	r := seeded(seed)
	uniform := func(low, high float64) []float64 {
		v := make([]float64, n)
		for j := range v {
			v[j] = low + (high-low)*r.Float64()
		}
		return v
	}
	cost := uniform(0.9, 1.1)
	sum := blockSum{func(x []float64) adapters.Cut { return adapters.Cut{Value: floats.Dot(cost, x), Slope: cost} }}
	for range scenarios {
		demand, yield := float64(n)*(8+4*r.Float64()), uniform(0, 2)
		sum = append(sum, func(x []float64) adapters.Cut {
			c := adapters.Cut{Slope: make([]float64, n)}
			short, price := demand-floats.Dot(yield, x), 0.02/float64(scenarios)
			for step := range steps {
				if step == steps-1 {
					price *= 1000
				}
				excess := max(0, short-float64(step))
				c.Value += price * excess
				if excess > 0 {
					floats.AddScaled(c.Slope, -price, yield)
				}
			}
			return c
		})
	}
	return sum
}

// hotStarted returns the sum as a simplex code solves it, which keeps its last plane while that is within 1e-7.
func (s blockSum) hotStarted() (hot blockSum) {
	for _, block := range s {
		var slope []float64
		var intercept float64
		hot = append(hot, func(x []float64) adapters.Cut {
			c := block(x)
			if slope != nil && intercept+floats.Dot(slope, x) > c.Value-1e-7 {
				return adapters.Cut{Value: intercept + floats.Dot(slope, x), Slope: slope}
			}
			slope, intercept = c.Slope, c.Value-floats.Dot(c.Slope, x)
			return c
		})
	}
	return hot
}

// Each node lowers the bound of the largest variable, and starts from its parent's point and snapshot.
func TestWarmStartsOfADiveSavePasses(t *testing.T) {
	const n, depth = 20, 12
	for name, c := range map[string]struct{ hot, nearby bool }{"exact": {}, "hot started": {hot: true}, "nearby": {nearby: true}} {
		t.Run(name, func(t *testing.T) {
			var colds, warms int
			for seed := range uint64(3) {
				sum := stockProgram(seed, n, 50)
				if c.hot {
					sum = sum.hotStarted()
				}
				method := &cepamethod.CEPA{Lower: make([]float64, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n), KeepSnapshot: true}
				x := sum.solve(t, slices.Repeat([]float64{20}, n), method).X
				for node := range depth {
					j := floats.MaxIdx(x)
					if method.Upper[j], method.WarmStart = 0.9*x[j], method.Snapshot(); c.nearby {
						method.WarmStart = method.WarmStart.Nearby()
					}
					cold, warm := sum.solve(t, x, &cepamethod.CEPA{Lower: method.Lower, Upper: method.Upper}), sum.solve(t, x, method)
					assert.InEpsilon(t, cold.F, warm.F, 1e-6)
					assert.False(t, method.Report().Nonconvex, "seed %d, node %d", seed, node)
					assert.LessOrEqual(t, warm.FuncEvaluations, 3*cold.FuncEvaluations, "seed %d, node %d", seed, node)
					x, colds, warms = warm.X, colds+cold.FuncEvaluations, warms+warm.FuncEvaluations
				}
			}
			t.Logf("%.2f of the passes", float64(warms)/float64(colds))
			assert.Less(t, warms, colds)
		})
	}
}

// resumed stops a run after so many passes, and goes on from its point and snapshot.
func (s blockSum) resumed(t *testing.T, start []float64, passes int) (*optimize.Result, *cepamethod.CEPA) {
	t.Helper()
	method := &cepamethod.CEPA{KeepSnapshot: true}
	first, err := s.decomposition().Minimize(context.Background(), start, &optimize.Settings{FuncEvaluations: passes}, method)
	if first == nil || !math.IsInf(first.F, 1) { // Else it has yet to find a feasible point.
		require.NoError(t, err)
		start = first.X
	}
	method.WarmStart = method.Snapshot()
	return s.solve(t, start, method), method
}

// fenced returns the sum with blocks that are infeasible beyond so many seeded planes, at about the distance from 0.
func (s blockSum) fenced(seed uint64, n, planes int, distance float64) blockSum {
	r, all := seeded(seed), slices.Clone(s)
	for range planes {
		normal := normals(r, n)
		all = append(all, halfSpace(normal, distance*floats.Norm(normal, 2)))
	}
	return all
}

func TestRunWithFeasibilityCutsResumesAfterAnyPass(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		const n = 8
		sum, _ := plantedSum(seeded(seed), n, 24, float64(seed%2))
		sum = sum.fenced(seed+100, n, 20, 0.3)
		start := slices.Repeat([]float64{float64(seed / 2 * 10)}, n) // 0 is feasible, and 10 is not.
		whole := sum.solve(t, start, nil)
		for passes := 1; passes < whole.FuncEvaluations; passes++ {
			rest, _ := sum.resumed(t, start, passes)
			assert.InEpsilon(t, whole.F, rest.F, 1e-7, "after %d passes", passes)
			assert.False(t, slices.ContainsFunc(sum, func(block func([]float64) adapters.Cut) bool { return block(rest.X).Infeasible }))
			assert.LessOrEqual(t, rest.FuncEvaluations, 2*whole.FuncEvaluations, "after %d passes", passes)
		}
	})
}

func TestSnapshotOfAnotherDomainGivesTheRightAnswer(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		const n = 8
		sum, _ := plantedSum(seeded(seed), n, 24, float64(seed%2))
		earlier := &cepamethod.CEPA{KeepSnapshot: true}
		x := sum.fenced(seed+100, n, 20, 0.3).solve(t, make([]float64, n), earlier).X
		for _, distance := range []float64{0.1, 0.5, 100} {
			other := sum.fenced(seed+100, n, 20, distance)
			cold, warm := other.solve(t, x, nil), other.solve(t, x, &cepamethod.CEPA{WarmStart: earlier.Snapshot()})
			assert.InEpsilon(t, cold.F, warm.F, 1e-7, "distance %g", distance)
			assert.LessOrEqual(t, warm.FuncEvaluations, 3*cold.FuncEvaluations, "distance %g", distance)
		}
	})
}

// The resumed run has the same gaps, or none, as when the last subproblems are solved exactly.
func TestRunWithGapsResumes(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		const n, count, gaps = 10, 30, 1e-3
		r, start := seeded(seed), make([]float64, n)
		sum, best := plantedSum(r, n, count, float64(seed%2))
		rough := sum.changed(func(c *adapters.Cut) {
			c.Gap = gaps / count
			c.Value -= c.Gap * r.Float64()
		})
		earlier := &cepamethod.CEPA{KeepSnapshot: true}
		whole := rough.solve(t, start, earlier)
		for _, passes := range []int{1, 3, 6, 12, 24} {
			t.Run(fmt.Sprint(passes, " passes"), func(t *testing.T) {
				rest, method := rough.resumed(t, start, passes)
				assert.InDelta(t, 1, sum.value(rest.X), 3*gaps)
				assert.GreaterOrEqual(t, rest.F, sum.value(rest.X))
				assert.Less(t, rest.FuncEvaluations, 200)
				sum.requireCertificate(t, rest, method, best)
			})
		}
		method := &cepamethod.CEPA{WarmStart: earlier.Snapshot()}
		exact := sum.solve(t, whole.X, method)
		assert.InDelta(t, 1, exact.F, 1e-8)
		sum.requireCertificate(t, exact, method, best)
	})
}
