package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/adapters"
)

const (
	// rowsPerVariable sets the size of the generated data.
	rowsPerVariable = 6
	// columnDecades is the range of the scales of a fit's columns.
	columnDecades = 6
)

// generator draws a minimiser and its multipliers first, and then adjusts random
// data so that the optimality conditions hold there.
type generator struct {
	*rand.Rand
	name    string
	rows, n int
	a       *mat.Dense
}

func newGenerator(kind string, n int, seed uint64) *generator {
	g := &generator{
		Rand: rand.New(rand.NewPCG(seed, uint64(len(kind)))),
		name: fmt.Sprintf("%s-%d-%d", kind, n, seed), rows: rowsPerVariable * n, n: n,
	}
	g.a = mat.NewDense(g.rows, n, g.normals(g.rows*n))
	// A common factor correlates the columns, as in real data.
	g.a.RankOne(g.a, 1, vector(g.normals(g.rows)), vector(cycle(n, 1)))
	return g
}

func vector(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), x) }

func (g *generator) normals(n int) []float64 {
	return fill(n, func(float64) float64 { return g.NormFloat64() })
}

// between returns a number well inside the interval.
func (g *generator) between(low, high float64) float64 { return low + (high-low)*(0.1+0.8*g.Float64()) }

// balance changes the matrix along u so that Aᵀu is the target.
func (g *generator) balance(u, target []float64) {
	var miss mat.VecDense
	miss.MulVec(g.a.T(), vector(u))
	miss.SubVec(vector(target), &miss)
	g.a.RankOne(g.a, 1/floats.Dot(u, u), vector(u), &miss)
}

// observations returns the b for which A·x − b is the residual.
func (g *generator) observations(x, residual []float64) []float64 {
	b := make([]float64, g.rows)
	vector(b).MulVec(g.a, vector(x))
	floats.Sub(b, residual)
	return b
}

// fit returns the loss of a fit with badly scaled columns, which has the residual
// at its minimum, and u for the loss's subgradient there.
func (g *generator) fit(text string, loss adapters.Term, residual, u []float64) Problem {
	g.balance(u, make([]float64, g.n))
	b := g.observations(g.normals(g.n), residual)
	scales := fill(g.n, func(float64) float64 { return math.Pow(10, columnDecades*(g.Float64()-0.5)) })
	g.a.Mul(mat.DenseCopyOf(g.a), mat.NewDiagDense(g.n, scales))
	return g.problem(text, adapters.Affine(loss, g.a, b), floats.Dot(u, residual))
}

func (g *generator) problem(text string, t adapters.Term, optimum float64) Problem {
	return Problem{
		Name: g.name, Formula: text, Source: "generated, with a planted optimum",
		Convex: true, Start: make([]float64, g.n), Optimum: optimum,
	}.fromTerm(t)
}

// PlantedQuantile returns a regression for the 0.8 quantile with n variables and
// 6n rows, whose columns differ in scale by up to a million. Like the other
// generators, it is determined by its arguments and panics if n is below 1.
func PlantedQuantile(n int, seed uint64) Problem {
	const tau = 0.8
	g := newGenerator("Quantile", n, seed)
	residual, u := make([]float64, g.rows), make([]float64, g.rows)
	for i := range residual {
		switch {
		case i < n:
			u[i] = g.between(-tau, 1-tau)
		case g.Float64() < tau:
			residual[i], u[i] = g.ExpFloat64(), 1-tau
		default:
			residual[i], u[i] = -g.ExpFloat64(), -tau
		}
	}
	return g.fit("Σ max(0.2 r_i, −0.8 r_i), r = A x − b", adapters.Quantile(tau), residual, u)
}

// PlantedChebyshev returns a minimax fit, with data like those of PlantedQuantile.
func PlantedChebyshev(n int, seed uint64) Problem {
	g := newGenerator("Chebyshev", n, seed)
	residual, u := make([]float64, g.rows), make([]float64, g.rows)
	for i := range residual {
		if residual[i] = g.between(-1, 1); i <= n {
			residual[i] = math.Copysign(1, residual[i])
			u[i] = residual[i] * g.between(0, 1)
		}
	}
	floats.Scale(1/floats.Dot(u, residual), u)
	return g.fit("max |(A x − b)_i|", adapters.MaxNorm(), residual, u)
}

// PlantedLasso returns a lasso with n variables and 6n rows. A third of the
// variables are not zero at its minimum.
func PlantedLasso(n int, seed uint64) Problem {
	g := newGenerator("Lasso", n, seed)
	weight := math.Sqrt(float64(g.rows))
	x, residual, target := make([]float64, n), g.normals(g.rows), make([]float64, n)
	for j := range x {
		if target[j] = -weight * g.between(-1, 1); j%3 == 0 {
			x[j] = g.NormFloat64()
			target[j] = -math.Copysign(weight, x[j])
		}
	}
	g.balance(residual, target)
	return g.problem("½ ‖A x − b‖² + √(6n) ‖x‖₁", adapters.Sum(
		adapters.Scale(0.5, adapters.Affine(adapters.SquaredError(), g.a, g.observations(x, residual))),
		adapters.Scale(weight, adapters.L1()),
	), floats.Dot(residual, residual)/2-floats.Dot(target, x))
}

// PlantedHinge returns a support vector machine with n variables and 6n rows,
// into which the labels are multiplied.
func PlantedHinge(n int, seed uint64) Problem {
	g := newGenerator("Hinge", n, seed)
	margins, u := make([]float64, g.rows), make([]float64, g.rows)
	for i := range margins {
		switch {
		case i <= n/2:
			margins[i], u[i] = 1, g.between(0, 1)
		case i%5 == 0:
			margins[i], u[i] = g.between(0, 1), 1
		default:
			margins[i] = 1 + g.ExpFloat64()
		}
	}
	// The conditions are A·x = margins and Aᵀu = x, which agree if x·x = u·margins.
	x, square := g.normals(n), floats.Dot(u, margins)
	floats.Scale(math.Sqrt(square)/floats.Norm(x, 2), x)
	g.a.RankOne(g.a, -1/square, vector(g.observations(x, margins)), vector(x))
	g.balance(u, x)
	return g.problem("½ ‖x‖² + Σ max(0, 1 − (A x)_i)", adapters.Sum(
		adapters.Scale(0.5, adapters.SquaredError()), adapters.Affine(adapters.Hinge(), g.a, nil),
	), sum(u)-square/2)
}

// plantedLeastSquares returns a smooth fit, with data like those of PlantedQuantile.
func plantedLeastSquares(n int, seed uint64) Problem {
	g := newGenerator("LeastSquares", n, seed)
	residual := g.normals(g.rows)
	p := g.fit("‖A x − b‖²", adapters.SquaredError(), residual, residual) // Half the gradient cancels as well.
	p.Smooth = true
	return p
}

// Planted returns one problem of n variables from each generator.
func Planted(n int, seed uint64) []Problem {
	return []Problem{PlantedQuantile(n, seed), PlantedChebyshev(n, seed), PlantedLasso(n, seed), PlantedHinge(n, seed)}
}
