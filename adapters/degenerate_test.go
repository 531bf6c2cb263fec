package adapters_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// planar is a function of two variables with its partial derivatives.
type planar = func(x, y float64) (value, dx, dy float64)

// withAndWithoutGradients runs the test with terms that have their gradients, and with Values.
func withAndWithoutGradients(t *testing.T, test func(t *testing.T, term func(planar) adapters.Term)) {
	t.Helper()
	t.Run("Func", func(t *testing.T) { test(t, plane) })
	t.Run("Values", func(t *testing.T) {
		test(t, func(f planar) adapters.Term {
			return adapters.Values(2, func(x []float64) float64 { value, _, _ := f(x[0], x[1]); return value })
		})
	})
}

func squaredDistance(a, b float64) planar {
	return func(x, y float64) (_, _, _ float64) { return (x-a)*(x-a) + (y-b)*(y-b), 2 * (x - a), 2 * (y - b) }
}

// The unit circle is stated twice, so the two normals are parallel on it.
func TestRedundantEqualities(t *testing.T) {
	withAndWithoutGradients(t, func(t *testing.T, term func(planar) adapters.Term) {
		circle := func(x, y float64) (_, _, _ float64) { return x*x + y*y - 1, 2 * x, 2 * y }
		again := func(x, y float64) (_, _, _ float64) {
			h, dx, dy := circle(x, y)
			return (x + 2) * h, (x+2)*dx + h, (x + 2) * dy
		}
		c := adapters.Constrained{
			Objective:  term(func(x, y float64) (_, _, _ float64) { return x + 2*y, 1, 2 }),
			Equalities: terms{term(circle), term(again)},
		}
		r := seeded(1)
		for i, start := 0, []float64{1, 0}; i < 20; i, start = i+1, []float64{r.Float64(), r.NormFloat64()} {
			result := solveUnder(t, c, nil, start...)
			require.InDelta(t, -math.Sqrt(5), result.F, 1e-6, "from %v", start)
			_, ax, ay := circle(result.X[0], result.X[1])
			_, bx, by := again(result.X[0], result.X[1])
			m := result.Multipliers.NonlinearEqualities
			assert.InDelta(t, 0, math.Hypot(1+m[0]*ax+m[1]*bx, 2+m[0]*ay+m[1]*by), 1e-2, "from %v", start)
		}
	})
}

func TestSteepConstraint(t *testing.T) {
	withAndWithoutGradients(t, func(t *testing.T, term func(planar) adapters.Term) {
		c := adapters.Constrained{
			Objective: term(func(x, y float64) (_, _, _ float64) { return x + y, 1, 1 }),
			Inequalities: terms{
				term(func(x, _ float64) (_, _, _ float64) { return -math.Log(x), -1 / x, 0 }),
				term(func(_, y float64) (_, _, _ float64) { return 1/y - 1, 0, -1 / y / y }),
			},
		}
		for _, start := range []float64{0.5, 10, 1e3} {
			result := solveUnder(t, c, &cepamethod.CEPA{Lower: []float64{1e-15, 1e-12}}, 10, start)
			assert.InDeltaSlice(t, []float64{1, 1}, result.X, 1e-6)
		}
	})
}

// The origin is feasible, and a symmetric problem leads the search to it, but it is no minimum.
func TestComplementarity(t *testing.T) {
	withAndWithoutGradients(t, func(t *testing.T, term func(planar) adapters.Term) {
		for _, b := range []float64{1, 2} {
			c := adapters.Constrained{
				Objective:  term(squaredDistance(1, b)),
				Equalities: terms{term(func(x, y float64) (_, _, _ float64) { return x * y, y, x })},
			}
			for _, start := range []float64{0.5, 1, 2} {
				f := solveUnder(t, c, &cepamethod.CEPA{Lower: []float64{0, 0}}, start, start).F
				assert.Less(t, min(math.Abs(f-1), math.Abs(f-b*b)), 1e-6, "from %v", start)
			}
		}
	})
}

// The variables are T, four accelerations, and the position and speed after each step of T/4. At
// the start most of the constraints' gradients vanish.
func TestLeastTimeFromZeros(t *testing.T) {
	const steps, n = 4, 13
	c := adapters.Constrained{Objective: adapters.Values(n, func(x []float64) float64 { return x[0] })}
	state := func(x []float64, k int) (position, speed float64) {
		if k == 0 {
			return 0, 0
		}
		return x[steps+k], x[2*steps+k]
	}
	lower, upper := make([]float64, n), make([]float64, n)
	for j := range n {
		lower[j], upper[j] = math.Inf(-1), math.Inf(1)
	}
	for k := range steps {
		lower[1+k], upper[1+k] = -1, 1
		c.Equalities = append(c.Equalities, adapters.Values(n, func(x []float64) float64 {
			position, speed := state(x, k)
			next, _ := state(x, k+1)
			h := x[0] / steps
			return position + h*speed + h*h/2*x[1+k] - next
		}), adapters.Values(n, func(x []float64) float64 {
			_, speed := state(x, k)
			_, next := state(x, k+1)
			return speed + x[0]/steps*x[1+k] - next
		}))
	}
	c.Equalities = append(c.Equalities,
		adapters.Values(n, func(x []float64) float64 { return x[2*steps] - 1 }),
		adapters.Values(n, func(x []float64) float64 { return x[3*steps] }))
	start := make([]float64, n)
	lower[0], start[0] = 0, 1
	assert.InDelta(t, 2, solveUnder(t, c, &cepamethod.CEPA{Lower: lower, Upper: upper}, start...).F, 1e-5)
}

func TestConstraintWithoutAValueEverywhere(t *testing.T) {
	c := adapters.Constrained{
		Objective: adapters.Linear([]float64{1, 1, -1}, 0),
		Inequalities: terms{adapters.Func(3, func(grad, x []float64) float64 {
			if grad[0], grad[1] = -1, -2; x[0] < -1 {
				return math.Inf(1)
			}
			return 4 - x[0] - 2*x[1]
		})},
	}
	method := &cepamethod.CEPA{Equalities: cepamethod.Linear{A: mat.NewDense(1, 3, []float64{1, 1, 1}), B: []float64{1}}}
	assert.InDelta(t, 2, solveUnder(t, c, method, 2, 0, -1).F, 1e-5)
}

func TestInfeasibleModelsEndSoon(t *testing.T) {
	withAndWithoutGradients(t, func(t *testing.T, term func(planar) adapters.Term) {
		for name, c := range map[string]adapters.Constrained{
			"two discs": {Inequalities: terms{
				adapters.Sum(term(squaredDistance(0, 0)), line(0, 0, -1)), adapters.Sum(term(squaredDistance(3, 1)), line(0, 0, -1)),
			}},
			"no root":      {Equalities: terms{adapters.Sum(term(squaredDistance(1, 1)), line(0, 0, 1))}},
			"an asymptote": {Equalities: terms{term(func(x, _ float64) (_, _, _ float64) { return 1 + math.Exp(x), math.Exp(x), 0 })}},
		} {
			c.Objective = term(squaredDistance(2, 5))
			result, err := c.Minimize(context.Background(), []float64{4, -3}, nil, nil)
			require.ErrorIs(t, err, adapters.ErrNoFeasiblePoint, name)
			assert.Less(t, result.FuncEvaluations, 3000, name)
		}
	})
}
