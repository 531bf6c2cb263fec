package cepamethod_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

func varied(t *testing.T) []conformance.Problem {
	t.Helper()
	return slices.Concat(conformance.Planted(8, 2),
		catalogue(t, "Rosenbrock", "Crescent", "CB2", "Mifflin1", "Wolfe", "Shor", "Maxquad", "Steiner2", "Maxq", "Goffin"))
}

func TestScaleOfTheValues(t *testing.T) {
	t.Parallel()
	for _, p := range varied(t) {
		for _, scale := range []float64{1e-100, 1e-12, 1e12, 1e100} {
			t.Run(fmt.Sprint(p.Name, "/", scale), func(t *testing.T) {
				assert.Less(t, p.Gap(p.Func(minimum(t, affinely(p.Objective(true), scale, 0), p.Start...).X)), 1e-8)
			})
		}
	}
}

func TestShiftOfTheValues(t *testing.T) {
	t.Parallel()
	for _, p := range varied(t) {
		for _, shift := range []float64{1e6, -1e9} {
			t.Run(fmt.Sprint(p.Name, "/", shift), func(t *testing.T) {
				rounding := 1e-14 * math.Abs(shift)
				assert.Less(t, p.Gap(p.Func(minimum(t, affinely(p.Objective(true), 1, shift), p.Start...).X)), 1e-8+rounding)
			})
		}
	}
}

func TestScaleAndShiftWithoutGrad(t *testing.T) {
	t.Parallel()
	for _, p := range catalogue(t, "Rosenbrock", "CB2", "Shor") {
		for _, change := range [][2]float64{{1e-12, 0}, {1e12, 0}, {1, 1e7}} {
			changed := optimize.Problem{Func: affinely(p.Objective(true), change[0], change[1]).Func}
			assert.Less(t, p.Gap(p.Func(minimum(t, changed, p.Start...).X)), 1e-5, "%s, %v", p.Name, change)
		}
	}
}

func TestDistantStart(t *testing.T) {
	t.Parallel()
	for _, p := range varied(t) {
		t.Run(p.Name, func(t *testing.T) {
			start := floats.AddScaledTo(make([]float64, len(p.Start)), p.Start, 1e7, normals(seeded(3), len(p.Start)))
			if p.Name == "CB2" {
				start[1] = start[0] - 1e7 // It overflows on the other side.
			}
			result := minimum(t, p.Objective(true), start...)
			rounding := 0.0
			for j, g := range result.Gradient {
				rounding += 1e-14 * math.Abs(g*result.X[j]) // Goffin has minima everywhere on a line.
			}
			assert.Less(t, p.Gap(result.F), 1e-8+rounding)
		})
	}
}

func TestStationaryPointsAreNotTakenForMinima(t *testing.T) {
	t.Parallel()
	well := func(grad, x []float64) float64 { // of the last variable
		v := x[len(x)-1]
		grad[len(x)-1] = 4*v*v*v - 4*v
		return (v*v - 1) * (v*v - 1)
	}
	for name, c := range map[string]struct {
		term  adapters.Term
		start []float64
	}{
		"maximum":          {adapters.Func(1, well), []float64{0}},
		"saddle":           {adapters.Sum(adapters.Slice(adapters.SquaredError(), 3, 0, 2), adapters.Func(3, well)), []float64{1, 2, 0}},
		"saddle on a kink": {adapters.Sum(adapters.Slice(adapters.L1(), 3, 0, 2), adapters.Func(3, well)), []float64{1, 2, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, build(t, c.term, len(c.start)), func(t *testing.T, p optimize.Problem) {
				assert.InDelta(t, 0, minimum(t, p, c.start...).F, 1e-7)
			})
		})
	}
}

// A start with next to no value and no gradient gives no scale by which to judge a decrease unbounded.
func TestFallFromAFlatZeroIsNotUnbounded(t *testing.T) {
	t.Parallel()
	well := adapters.Func(1, func(grad, x []float64) float64 {
		v := x[0]
		grad[0] = 4*v*v*v - 2*v
		return v*v*v*v - v*v
	})
	product := adapters.Func(2, func(grad, x []float64) float64 {
		grad[0], grad[1] = -x[1], -x[0]
		return -x[0] * x[1]
	})
	t.Run("well", func(t *testing.T) {
		bothWays(t, build(t, well, 1), func(t *testing.T, p optimize.Problem) {
			for _, start := range []float64{0, 1e-60} {
				assert.InDelta(t, -0.25, minimum(t, p, start).F, 1e-7, "from %g", start)
			}
		})
	})
	t.Run("product", func(t *testing.T) {
		bothWays(t, build(t, product, 2), func(t *testing.T, p optimize.Problem) {
			box := &cepamethod.CEPA{Lower: repeat(2, 0), Upper: repeat(2, 3)}
			assert.InDelta(t, -9, solve(t, p, repeat(2, 0), box).F, 1e-7)
			_, err := run(t, p, repeat(2, 0), &cepamethod.CEPA{})
			require.ErrorIs(t, err, cepamethod.ErrUnbounded)
		})
	})
}

func TestScatteredStarts(t *testing.T) {
	t.Parallel()
	problems := slices.Concat(catalogue(t, "Rosenbrock", "Crescent", "Gill", "Mifflin2"), slices.DeleteFunc(conformance.GonumSmooth(),
		func(p conformance.Problem) bool {
			return !slices.Contains([]string{"HelicalValley", "BrownBadlyScaled", "Wood", "Watson"}, p.Name)
		}))
	for _, p := range problems {
		for seed := range uint64(10) {
			start := floats.AddScaledTo(make([]float64, len(p.Start)), p.Start, 0.3, normals(seeded(seed), len(p.Start)))
			assert.Less(t, p.Gap(minimum(t, p.Objective(true), start...).F), 1e-7, "%s, seed %d", p.Name, seed)
		}
	}
}

func TestTightGradientThreshold(t *testing.T) {
	t.Parallel()
	wood := optimize.Problem{Func: functions.Wood{}.Func, Grad: functions.Wood{}.Grad}
	for _, shift := range []float64{0, 1e6} {
		settings := &optimize.Settings{GradientThreshold: 1e-11, Converger: optimize.NeverTerminate{}}
		result, err := optimize.Minimize(affinely(wood, 1, shift), []float64{-3, -1, -3, -1}, settings, &cepamethod.CEPA{})
		require.NoError(t, err)
		assert.Equal(t, optimize.GradientThreshold, result.Status, "shift %g", shift)
	}
}

// Whatever the oracle returns, the run must end, and with a value that it saw.
func TestHostileOracles(t *testing.T) {
	t.Parallel()
	odd := []float64{0, 1, -1, math.NaN(), math.Inf(1), math.MaxFloat64, -1e300, 1e-320, 1e150}
	for seed := range uint64(200) {
		random, n := seeded(seed), 1+int(seed%5)
		spoil := func(v float64) float64 {
			if random.IntN(2+int(seed%30)) == 0 {
				return odd[random.IntN(len(odd))]
			}
			return v
		}
		honest, seen := build(t, about(adapters.L1(), normals(random, n)...), n), []float64{}
		p := optimize.Problem{Func: func(x []float64) float64 {
			seen = append(seen, spoil(honest.Func(x)))
			return seen[len(seen)-1]
		}}
		var method optimize.Method = &cepamethod.CEPA{}
		if seed%4 != 0 {
			p.Grad = func(grad, x []float64) {
				honest.Grad(grad, x)
				grad[0] = spoil(grad[0])
			}
		}
		if seed%4 == 1 {
			method = &cepamethod.Conceptual{}
		} else if seed%7 == 0 {
			method = &cepamethod.CEPA{Lower: repeat(n, -0.5)}
		}
		result, _ := run(t, p, repeat(n, 0), method)
		assert.True(t, slices.ContainsFunc(seen, func(f float64) bool { return floats.Same([]float64{f}, []float64{result.F}) }), "seed %d", seed)
	}
}
