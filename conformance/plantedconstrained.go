package conformance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/adapters"
)

// planter builds a constrained fit about a minimiser. Each constraint that is active
// there adds its normal, times a multiplier, to the sum that the loss's subgradient must cancel.
type planter struct {
	*generator
	x, force []float64
	p        ConstrainedProblem
}

func newPlanter(kind string, n int, seed uint64) *planter {
	g := newGenerator(kind, n, seed)
	return &planter{generator: g, x: g.normals(n), force: make([]float64, n)}
}

// plantedConstrained returns four convex fits with n variables and 6n rows.
func plantedConstrained(n int, seed uint64) []ConstrainedProblem {
	return []ConstrainedProblem{plantedBox(n, seed), plantedPolytope(n, seed), plantedL1Ball(n, seed), plantedLens(n, seed)}
}

func plantedBox(n int, seed uint64) ConstrainedProblem {
	g := newPlanter("Box", n, seed)
	g.p.Lower, g.p.Upper = make([]float64, n), make([]float64, n)
	for j, v := range g.x {
		g.p.Lower[j], g.p.Upper[j] = v-g.between(0, 2), v+g.between(0, 2)
		switch j % 4 {
		case 0:
			g.p.Lower[j], g.force[j] = v, -g.between(0, 1)
		case 1:
			g.p.Upper[j], g.force[j] = v, g.between(0, 1)
		}
	}
	return g.leastDeviations("l ≤ x ≤ u")
}

func plantedPolytope(n int, seed uint64) ConstrainedProblem {
	g := newPlanter("Polytope", n, seed)
	row := func(multiplier, slack float64) point {
		a := g.normals(n)
		floats.AddScaled(g.force, multiplier, a)
		return append(a, inner(a, g.x)+slack)
	}
	var rows []point
	for i := range n {
		if i%4 == 0 {
			rows = append(rows, row(g.between(0, 1), 0))
		} else {
			rows = append(rows, row(0, g.between(0, 2)))
		}
	}
	g.p = g.p.rowsAtMost(rows...).rowsEqual(row(g.NormFloat64(), 0))
	return g.leastDeviations("C x ≤ d, e·x = h")
}

// plantedL1Ball is the lasso in its constrained form. Two thirds of the variables are 0.
func plantedL1Ball(n int, seed uint64) ConstrainedProblem {
	g := newPlanter("L1Ball", n, seed)
	multiplier, radius := math.Sqrt(float64(g.rows)), 0.0
	for j, v := range g.x {
		if j%3 == 0 {
			g.force[j], radius = math.Copysign(multiplier, v), radius+math.Abs(v)
		} else {
			g.force[j], g.x[j] = multiplier*g.between(-1, 1), 0
		}
	}
	g.p = g.p.atMostZero(func(x []num) (norm num) {
		for _, v := range x {
			norm += abs(v)
		}
		return norm - re(radius)
	})
	residual := g.normals(g.rows)
	return g.finish("½ ‖A x − b‖² with ‖x‖₁ ≤ t", adapters.Scale(0.5, adapters.SquaredError()), residual, residual, floats.Dot(residual, residual)/2)
}

// plantedLens has its minimum where two balls meet, and on a kink of their maximum.
func plantedLens(n int, seed uint64) ConstrainedProblem {
	g := newPlanter("Lens", n, seed)
	ball := func() formula {
		outward := g.normals(n)
		floats.AddScaled(g.force, g.between(0, 1), outward)
		return func(x []num) (excess num) {
			for j, v := range outward {
				excess += sq(x[j]-re(g.x[j]-v)) - re(v*v)
			}
			return excess
		}
	}
	first, second := ball(), ball()
	g.p = g.p.atMostZero(func(x []num) num { return largest(first(x), second(x)) })
	return g.leastDeviations("max over i = 1, 2 of ‖x − c_i‖² − r_i² ≤ 0")
}

// leastDeviations finishes with an L1 fit that passes through a third as many points as it has variables.
func (g *planter) leastDeviations(constraints string) ConstrainedProblem {
	residual, u := g.normals(g.rows), make([]float64, g.rows)
	for i := range residual {
		if u[i] = math.Copysign(1, residual[i]); i <= g.n/3 {
			residual[i], u[i] = 0, g.between(-1, 1)
		}
	}
	return g.finish("‖A x − b‖₁ with "+constraints, adapters.L1(), residual, u, floats.Dot(u, residual))
}

// finish sets the objective to a loss that has the residual, the subgradient u and the optimum at the minimiser.
func (g *planter) finish(text string, loss adapters.Term, residual, u []float64, optimum float64) ConstrainedProblem {
	g.balance(u, floats.ScaleTo(make([]float64, g.n), -1, g.force))
	g.p.Problem = g.problem(text, adapters.Affine(loss, g.a, g.observations(g.x, residual)), optimum)
	return g.p
}
