package conformance

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"example.com/cepa/adapters"
)

const luksanVlcek = "L. Lukšan and J. Vlček, Test problems for nonsmooth unconstrained and linearly constrained " +
	"optimization, Technical Report 798, Institute of Computer Science, Academy of Sciences of the Czech Republic, 2000"

// LuksanVlcek returns the unconstrained problems of Lukšan and Vlček, with 2 to 50
// variables, but for TR48. The optima round to the published ones.
func LuksanVlcek() []Problem {
	all := planarProblems()
	all = append(all, rosenSuzuki(), shor(), colville1(), hs78(), elAttar(), maxquad(), gill(), steiner2(),
		maxq("Maxq", 20),
		Problem{Name: "Maxl", Formula: "max |x_i|", Start: maxqStart(20), Convex: true}.fromTerm(adapters.MaxNorm()),
		goffin(), mxhilb("MXHILB", 50),
		Problem{Name: "L1HILB", Formula: "Σ_i |Σ_j x_j/(i + j − 1)|", Start: cycle(50, 1), Convex: true}.
			fromTerm(adapters.Affine(adapters.L1(), hilbert(50), nil)),
		shellDual())
	for i := range all {
		all[i].Source = luksanVlcek
	}
	return all
}

// link is a function of two variables, alone or as a term of a chained problem.
type link func(u, v num) num

func (l link) formula(x []num) num { return l(x[0], x[1]) }

func circle(u, v num) num       { return u*u + v*v - 1 }
func crescentUp(u, v num) num   { return u*u + sq(v-1) + v - 1 }
func crescentDown(u, v num) num { return -u*u - sq(v-1) + v + 1 }
func crescent(u, v num) num     { return largest(crescentUp(u, v), crescentDown(u, v)) }
func cbQuartic(u, v num) num    { return sq(u*u) + v*v }
func cbBowl(u, v num) num       { return sq(2-u) + sq(2-v) }
func cbExp(u, v num) num        { return 2 * exp(v-u) }
func cb3(u, v num) num          { return largest(cbQuartic(u, v), cbBowl(u, v), cbExp(u, v)) }
func lq(u, v num) num           { return -u - v + largest(0, circle(u, v)) }
func mifflin2(u, v num) num     { return -u + 2*circle(u, v) + 1.75*abs(circle(u, v)) }

func wolfe(u, v num) num {
	switch {
	case real(u) > math.Abs(real(v)):
		return 5 * hypot(3*u, 4*v)
	case real(u) > 0:
		return 9*u + 16*abs(v)
	}
	return 9*u + 16*abs(v) - u*sq(sq(u*u))
}

func planarProblems() []Problem {
	const convex, nonconvex = true, false
	planar := func(name, text string, isConvex bool, u, v, optimum float64, f link) Problem {
		return Problem{Name: name, Formula: text, Convex: isConvex, Start: []float64{u, v}, Optimum: optimum}.fromFormula(f.formula)
	}
	rosenbrock := planar("Rosenbrock", "100 (x2 − x1²)² + (1 − x1)²", nonconvex, -1.2, 1, 0,
		func(u, v num) num { return 100*sq(v-u*u) + sq(1-u) })
	rosenbrock.Smooth = true
	return []Problem{
		rosenbrock,
		planar("Crescent", "max(x1² + (x2 − 1)² + x2 − 1, −x1² − (x2 − 1)² + x2 + 1)", nonconvex, -1.5, 2, 0, crescent),
		planar("CB2", "max(x1² + x2⁴, (2 − x1)² + (2 − x2)², 2 exp(x2 − x1))", convex, 1, -0.1, 1.952224493870659,
			func(u, v num) num { return largest(cbQuartic(v, u), cbBowl(u, v), cbExp(u, v)) }),
		planar("CB3", "max(x1⁴ + x2², (2 − x1)² + (2 − x2)², 2 exp(x2 − x1))", convex, 2, 2, 2, cb3),
		planar("DEM", "max(5 x1 + x2, −5 x1 + x2, x1² + x2² + 4 x2)", convex, 1, 1, -3,
			func(u, v num) num { return largest(5*u+v, -5*u+v, u*u+v*v+4*v) }),
		planar("QL", "x1² + x2² + 10 max(0, 4 − 4 x1 − x2, 6 − x1 − 2 x2)", convex, -1, 5, 7.2,
			func(u, v num) num { return u*u + v*v + 10*largest(0, 4-4*u-v, 6-u-2*v) }),
		planar("LQ", "−x1 − x2 + max(0, x1² + x2² − 1)", convex, -0.5, -0.5, -math.Sqrt2, lq),
		planar("Mifflin1", "−x1 + 20 max(0, x1² + x2² − 1)", convex, 0.8, 0.6, -1,
			func(u, v num) num { return -u + 20*largest(0, circle(u, v)) }),
		planar("Mifflin2", "−x1 + 2 r + 1.75 |r|, r = x1² + x2² − 1", convex, -1, -1, -1, mifflin2),
		planar("Wolfe", "5 √(9 x1² + 16 x2²) if x1 > |x2|, else 9 x1 + 16 |x2| − min(x1, 0)⁹", convex, 3, 2, -8, wolfe),
	}
}

const (
	rosenSuzukiText        = "x·x + x3² − 5 x1 − 5 x2 − 21 x3 + 7 x4"
	rosenSuzukiConstraints = "x·x + x1 − x2 + x3 − x4 − 8, x·x + x2² + x4² − x1 − x4 − 10, x·x − x4² + 2 x1 − x2 − x4 − 5"
)

func rosenSuzuki() Problem {
	return Problem{
		Name: "RosenSuzuki", Convex: true, Start: make([]float64, 4), Optimum: -44,
		Formula: rosenSuzukiText + " + 10 max(0, " + rosenSuzukiConstraints + ")",
	}.fromFormula(func(x []num) num {
		return rosenSuzukiCost(x) + 10*largest(0, rosenSuzuki1(x), rosenSuzuki2(x), rosenSuzuki3(x))
	})
}

// The objective and the three constraints of Rosen and Suzuki.
func rosenSuzukiCost(x []num) num { return squares(x) + x[2]*x[2] - 5*x[0] - 5*x[1] - 21*x[2] + 7*x[3] }
func rosenSuzuki1(x []num) num    { return squares(x) + x[0] - x[1] + x[2] - x[3] - 8 }
func rosenSuzuki2(x []num) num    { return squares(x) + x[1]*x[1] + x[3]*x[3] - x[0] - x[3] - 10 }
func rosenSuzuki3(x []num) num    { return squares(x) - x[3]*x[3] + 2*x[0] - x[1] - x[3] - 5 }

func hs78() Problem {
	return Problem{
		Name: "HS78", Local: true, Start: []float64{-2, 1.5, 2, -1, -1}, Optimum: -2.91970040896368,
		Formula: "x1 x2 x3 x4 x5 + 10 (|x·x − 10| + |x2 x3 − 5 x4 x5| + |x1³ + x2³ + 1|)",
	}.fromFormula(func(x []num) num {
		a, b, c, d, e := x[0], x[1], x[2], x[3], x[4]
		return a*b*c*d*e + 10*(abs(squares(x)-10)+abs(b*c-5*d*e)+abs(a*a*a+b*b*b+1))
	})
}

func elAttar() Problem {
	data := fill(51, func(i float64) float64 {
		t := (i - 1) / 10
		return math.Exp(-t)/2 - math.Exp(-2*t) + math.Exp(-3*t)/2 + 1.5*math.Exp(-1.5*t)*math.Sin(7*t) + math.Exp(-2.5*t)*math.Sin(5*t)
	})
	return Problem{
		Name: "ElAttar", Start: []float64{2, 2, 7, 0, -2, 1}, Optimum: 0.55981306536072,
		Formula: "Σ over t = 0, 0.1, …, 5 of |x1 exp(−x2 t) cos(x3 t + x4) + x5 exp(−x6 t) − y(t)|, " +
			"y(t) = exp(−t)/2 − exp(−2t) + exp(−3t)/2 + 1.5 exp(−1.5t) sin(7t) + exp(−2.5t) sin(5t)",
	}.fromFormula(func(x []num) (f num) {
		for i, y := range data {
			t := re(float64(i) / 10)
			f += abs(x[0]*exp(-x[1]*t)*cos(x[2]*t+x[3]) + x[4]*exp(-x[5]*t) - re(y))
		}
		return f
	})
}

func maxquad() Problem {
	const n = 10
	var pieces []adapters.Term
	for k := 1.0; k <= 5; k++ {
		a := mat.NewSymDense(n, nil)
		for row := range n {
			i := float64(row + 1)
			diagonal := i / 10 * math.Abs(math.Sin(k))
			for column := range n {
				if j := float64(column + 1); j != i {
					a.SetSym(row, column, math.Exp(min(i, j)/max(i, j))*math.Cos(i*j)*math.Sin(k))
					diagonal += math.Abs(a.At(row, column))
				}
			}
			a.SetSym(row, row, diagonal)
		}
		quadratic := adapters.Func(n, func(grad, x []float64) float64 {
			g, v := mat.NewVecDense(n, grad), mat.NewVecDense(n, x)
			g.MulVec(a, v)
			g.ScaleVec(2, g)
			return mat.Dot(g, v) / 2
		})
		minusB := fill(n, func(i float64) float64 { return -math.Exp(i/k) * math.Sin(i*k) })
		pieces = append(pieces, adapters.Sum(quadratic, adapters.Linear(minusB, 0)))
	}
	return Problem{
		Name: "Maxquad", Convex: true, Start: cycle(n, 1), Optimum: -0.841408334596415,
		Formula: "max over k = 1..5 of x·A x − b·x, A(i,j) = exp(i/j) cos(ij) sin(k) for i < j, " +
			"A(i,i) = (i/10) |sin(k)| + Σ_{j≠i} |A(i,j)|, b(i) = exp(i/k) sin(ik)",
	}.fromTerm(adapters.Max(pieces...))
}

func gill() Problem {
	return Problem{
		Name: "Gill", Start: cycle(10, -0.1), Optimum: 9.78577208081,
		Formula: "max(Σ (x_i − 1)² + 0.001 (x·x − ¼)², x1² + (x2 − x1² − 1)² + Σ over t = 1/29, …, 1 of (p′(t) − p(t)² − 1)², " +
			"Σ_{i≥2} 100 (x_i − x_{i−1}²)² + (1 − x_i)²), p(t) = Σ x_j t^(j−1)",
	}.fromFormula(func(x []num) num {
		penalty, watson, valley := 0.001*sq(squares(x)-0.25), sq(x[0])+sq(x[1]-sq(x[0])-1), num(0)
		for i, v := range x {
			if penalty += sq(v - 1); i > 0 {
				valley += 100*sq(v-sq(x[i-1])) + sq(1-v)
			}
		}
		for k := 1.0; k <= 29; k++ {
			var p, slope num
			for j := len(x) - 1; j >= 0; j-- {
				p, slope = p*re(k/29)+x[j], slope*re(k/29)+p
			}
			watson += sq(slope - p*p - 1)
		}
		return largest(penalty, watson, valley)
	})
}

func maxqStart(n int) []float64 {
	return fill(n, func(i float64) float64 { return math.Copysign(i, float64(n)/2-i) })
}

func maxq(name string, n int) Problem {
	return Problem{Name: name, Formula: "max x_i²", Start: maxqStart(n), Convex: true}.from(func(grad, x []float64) float64 {
		at := farthest(x)
		grad[at] = 2 * x[at]
		return x[at] * x[at]
	})
}

// farthest returns the index of the element of x that is largest in size.
func farthest(x []float64) (at int) {
	for j, v := range x {
		if math.Abs(v) > math.Abs(x[at]) || math.IsNaN(v) {
			at = j
		}
	}
	return at
}

func goffin() Problem {
	const n = 50
	return Problem{
		Name: "Goffin", Formula: "50 max x_i − Σ x_i", Convex: true, Start: fill(n, func(i float64) float64 { return i - 25.5 }),
	}.from(func(grad, x []float64) float64 {
		at := 0
		for j, v := range x {
			if grad[j] = -1; v > x[at] {
				at = j
			}
		}
		grad[at] += n
		return n*x[at] - sum(x)
	})
}

func hilbert(n int) *mat.Dense {
	h := mat.NewDense(n, n, nil)
	h.Apply(func(i, j int, _ float64) float64 { return 1 / float64(i+j+1) }, h)
	return h
}

func mxhilb(name string, n int) Problem {
	return Problem{Name: name, Formula: "max_i |Σ_j x_j/(i + j − 1)|", Start: cycle(n, 1), Convex: true}.
		fromTerm(adapters.Affine(adapters.MaxNorm(), hilbert(n), nil))
}
