package conformance

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/adapters"
)

const haarala = "M. Haarala, K. Miettinen and M. M. Mäkelä, New limited memory bundle method for large-scale " +
	"nonsmooth optimization, Optimization Methods and Software 19(6), 2004, 673–692"

// Haarala returns the ten scalable problems of Haarala, Miettinen and Mäkelä, with
// n variables. In their formulas, S sums over u = x_i, v = x_{i+1}. The optimum of
// ChainedMifflin2 is known for n = 50 and n = 1000 only. MXHILB holds n² numbers.
// Haarala panics if n is below 2.
func Haarala(n int) []Problem {
	if n < 2 {
		panic("conformance: Haarala needs at least two variables")
	}
	links := float64(n - 1)
	mifflin, known := map[int]float64{50: -34.795181409547643, 1000: -706.54600858289969}[n]
	if !known {
		mifflin = math.NaN()
	}
	brown := func(u, v num) num { return power(abs(u), v*v+1) + power(abs(v), u*u+1) }
	all := []Problem{
		maxq("MAXQ", n),
		mxhilb("MXHILB", n),
		Problem{
			Name: "ChainedLQ", Formula: "S −u − v + max(0, u² + v² − 1)", Convex: true, Start: cycle(n, -0.5), Optimum: -links * math.Sqrt2,
		}.fromTerm(chained(lq)),
		Problem{
			Name: "ChainedCB3I", Formula: "S max(u⁴ + v², (2 − u)² + (2 − v)², 2 exp(v − u))", Convex: true, Start: cycle(n, 2), Optimum: 2 * links,
		}.fromTerm(chained(cb3)),
		Problem{
			Name: "ChainedCB3II", Formula: "max(S u⁴ + v², S (2 − u)² + (2 − v)², S 2 exp(v − u))", Convex: true, Start: cycle(n, 2), Optimum: 2 * links,
		}.fromTerm(adapters.Max(chained(cbQuartic), chained(cbBowl), chained(cbExp))),
		Problem{
			Name: "ActiveFaces", Formula: "max(ln(1 + |Σ x_i|), max ln(1 + |x_i|))", Start: cycle(n, 1),
		}.from(activeFaces),
		Problem{
			Name: "Brown2", Formula: "S |u|^(v² + 1) + |v|^(u² + 1)", Start: cycle(n, -1, 1),
		}.fromTerm(chained(brown)),
		Problem{
			Name: "ChainedMifflin2", Formula: "S −u + 2 r + 1.75 |r|, r = u² + v² − 1", Convex: true, Start: cycle(n, -1), Optimum: mifflin,
		}.fromTerm(chained(mifflin2)),
		Problem{
			Name: "ChainedCrescentI", Formula: "max(S u² + (v − 1)² + v − 1, S −u² − (v − 1)² + v + 1)", Start: cycle(n, -1.5, 2),
		}.fromTerm(adapters.Max(chained(crescentUp), chained(crescentDown))),
		Problem{
			Name: "ChainedCrescentII", Formula: "S max(u² + (v − 1)² + v − 1, −u² − (v − 1)² + v + 1)", Start: cycle(n, -1.5, 2),
		}.fromTerm(chained(crescent)),
	}
	for i := range all {
		all[i].Name, all[i].Source = fmt.Sprintf("%s-%d", all[i].Name, n), haarala
	}
	return all
}

// chained returns the sum of the link over each two neighbouring variables.
func chained(l link) adapters.Term {
	return adapters.Func(0, func(grad, x []float64) (f float64) {
		for i := 1; i < len(x); i++ {
			first := l(complex(x[i-1], tiny), re(x[i]))
			f += real(first)
			grad[i-1] += imag(first) / tiny
			grad[i] += imag(l(re(x[i-1]), complex(x[i], tiny))) / tiny
		}
		return f
	})
}

func activeFaces(grad, x []float64) float64 {
	at, total := farthest(x), sum(x)
	if math.Abs(total) >= math.Abs(x[at]) {
		floats.AddConst(math.Copysign(1/(1+math.Abs(total)), total), grad)
		return math.Log1p(math.Abs(total))
	}
	grad[at] = math.Copysign(1/(1+math.Abs(x[at])), x[at])
	return math.Log1p(math.Abs(x[at]))
}
