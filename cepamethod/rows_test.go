package cepamethod_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// These are constraints whose rows, limits or gradients are of extreme sizes.

func rows(columns int, a []float64, b ...float64) cepamethod.Linear {
	return cepamethod.Linear{A: mat.NewDense(len(b), columns, a), B: b}
}

func TestBigM(t *testing.T) {
	t.Parallel()
	for _, big := range []float64{1e2, 1e4, 1e7, 1e12} {
		t.Run(fmt.Sprint(big), func(t *testing.T) {
			bothWays(t, build(t, adapters.Linear([]float64{1, 1}, 0), 2), func(t *testing.T, p optimize.Problem) {
				for _, m := range []*cepamethod.CEPA{
					{Lower: []float64{1, 0}, Inequalities: rows(2, []float64{big, -1}, 0)},
					{Inequalities: rows(2, []float64{big, -1, -1, 0, 0, -1}, 0, -1, 0)},
				} {
					for _, start := range [][]float64{{0, 0}, {3, 5}, {2, 3 * big}} {
						assert.InEpsilon(t, big+1, solve(t, p, start, m).F, 1e-9)
					}
				}
			})
		})
	}
}

func TestHugeLimits(t *testing.T) {
	t.Parallel()
	bothWays(t, build(t, adapters.Linear([]float64{1}, 0), 1), func(t *testing.T, p optimize.Problem) {
		assert.InDelta(t, 2, solve(t, p, []float64{0}, &cepamethod.CEPA{Inequalities: rows(1, []float64{0.1, -1}, math.MaxFloat64, -2)}).F, 1e-12)
		for _, huge := range []float64{1e25, 1e60} {
			for _, m := range []*cepamethod.CEPA{{Lower: []float64{-huge}}, {Inequalities: rows(1, []float64{-2}, 2*huge)}} {
				assert.InEpsilon(t, -huge, solve(t, p, []float64{0}, m).F, 1e-12)
			}
		}
	})
}

func TestSmallRowBesideALargeVariable(t *testing.T) {
	t.Parallel()
	for _, gap := range []float64{1e-3, 1e-20} {
		m := &cepamethod.CEPA{Inequalities: rows(2, []float64{0, 1, 0, -1}, 0, -gap)}
		_, err := run(t, build(t, about(adapters.L1(), 1e12, 0), 2), []float64{1e12, 0}, m)
		require.ErrorIs(t, err, cepamethod.ErrInfeasible, "%g", gap)
	}
}

func TestFeasibleSetOfOnePoint(t *testing.T) {
	t.Parallel()
	bothWays(t, build(t, adapters.Linear([]float64{-2, -1}, 0), 2), func(t *testing.T, p optimize.Problem) {
		for _, start := range [][]float64{{0, 0}, {1, 3}} {
			assert.InDelta(t, 0, solve(t, p, start, &cepamethod.CEPA{Lower: []float64{0, 0}, Inequalities: rows(2, []float64{2, 1}, 0)}).F, 1e-14)
		}
	})
}

func TestInfiniteDerivativeOnABound(t *testing.T) {
	t.Parallel()
	a := []float64{1, 2, 3, 0.5, 0.05}
	separable := func(term func(j int, v float64) (f, derivative float64)) optimize.Problem {
		return adapters.Fused(func(grad, x []float64) (sum float64) {
			for j, v := range x {
				var f float64
				f, grad[j] = term(j, v)
				sum += f
			}
			return sum
		})
	}
	for name, c := range map[string]struct {
		optimize.Problem
		f float64
	}{
		"entropy":           {separable(func(_ int, v float64) (float64, float64) { return v * math.Log(max(v, 1e-300)), math.Log(v) + 1 }), -math.Log(5)},
		"entropy, NaN at 0": {separable(func(_ int, v float64) (float64, float64) { return v * math.Log(v), math.Log(v) + 1 }), -math.Log(5)},
		"roots":             {separable(func(j int, v float64) (float64, float64) { return -a[j] * math.Sqrt(v), -a[j] / 2 / math.Sqrt(v) }), -floats.Norm(a, 2)},
	} {
		for _, start := range [][]float64{{1, 0, 0, 0, 0}, {5, -1, 0.3, -2, 0}, repeat(5, 0.2)} {
			t.Run(name, func(t *testing.T) {
				bothWays(t, c.Problem, func(t *testing.T, p optimize.Problem) {
					m := &cepamethod.CEPA{Lower: make([]float64, 5), Equalities: rows(5, repeat(5, 1), 1)}
					assert.InDelta(t, c.f, solve(t, checkingBounds(t, p, m), start, m).F, 1e-7)
				})
			})
		}
	}
}

func TestCertificateWithARowInMixedUnits(t *testing.T) {
	t.Parallel()
	const n = 2001
	units, best := make([]float64, n), make([]float64, n)
	for j := range units {
		best[j] = []float64{1e-5, 1, 1e5}[j%3]
		units[j] = 1 / best[j]
	}
	m := &cepamethod.CEPA{Equalities: rows(n, units, n)}
	p := inUnits(build(t, about(adapters.L1(), repeat(n, 1)...), n), units)
	for _, limit := range []int{1, 5, 60} {
		result, err := optimize.Minimize(p, make([]float64, n), &optimize.Settings{FuncEvaluations: limit}, m)
		require.NoError(t, err)
		c := m.Report().Certificate
		require.True(t, c.Proof)
		assert.LessOrEqual(t, result.F-c.Epsilon+floats.Dot(c.Subgradient, best)-floats.Dot(c.Subgradient, result.X), 1e-9, "after %d calls", limit)
		assert.LessOrEqual(t, result.F, c.Gap(floats.Distance(result.X, best, 2)))
	}
}

// Problem 44 of Hock and Schittkowski is bilinear. Along x₂ = x₃ it is straight from the
// start, and the start's cut can be mistaken for a kink there. Its strict local
// minima are −15 and −13.
func TestProductOfVariablesIsNoKink(t *testing.T) {
	t.Parallel()
	// These units hide the start's cut: behind parallel cuts, among the near ones, or from
	// too small a displacement.
	seeds := []uint64{787, 3558, 3871, 7541, 2797, 4766, 5552}
	for seed := range uint64(100) {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		r, unit := seeded(seed), make([]float64, 4)
		a := []float64{1, 2, 0, 0, 4, 1, 0, 0, 3, 4, 0, 0, 0, 0, 2, 1, 0, 0, 1, 2, 0, 0, 1, 1}
		for j := range unit {
			unit[j] = math.Ldexp(1, r.IntN(41)-20)
		}
		for k := range a {
			a[k] /= unit[k%4]
		}
		p := adapters.Fused(func(grad, x []float64) float64 {
			z := floats.DivTo(make([]float64, 4), x, unit)
			u, v := z[0]-z[1], z[3]-z[2]
			floats.DivTo(grad, []float64{1 + v, -1 - v, -1 - u, u}, unit)
			return u - z[2] + u*v
		})
		method := &cepamethod.CEPA{Lower: repeat(4, 0), Inequalities: rows(4, a, 8, 12, 12, 8, 8, 5)}
		assert.Less(t, solve(t, p, repeat(4, 0), method).F, -12.99, "seed %d", seed)
	}
}
