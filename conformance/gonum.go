package conformance

import (
	"math"
	"reflect"

	"gonum.org/v1/gonum/optimize/functions"
)

const gonumFunctions = "gonum.org/v1/gonum/optimize/functions"

type valued interface{ Func(x []float64) float64 }

// gonumProblem describes one of gonum's functions. Its optimum is the highest
// value that Minima lists for this dimension, since a local method may reach any
// of them, and NaN if there is no list.
func gonumProblem(f valued, start ...float64) Problem {
	name := reflect.Indirect(reflect.ValueOf(f)).Type().Name()
	p := Problem{
		Name: name, Formula: "see functions." + name, Source: gonumFunctions,
		Func: f.Func, Start: start, Optimum: math.NaN(), Smooth: true,
	}
	switch g := f.(type) {
	case interface{ Grad(grad, x []float64) }:
		p.Grad = g.Grad
	case interface {
		Grad(grad, x []float64) []float64
	}:
		p.Grad = func(grad, x []float64) { g.Grad(grad, x) }
	}
	if known, ok := f.(interface{ Minima() []functions.Minimum }); ok {
		for _, m := range known.Minima() {
			if len(m.X) == len(start) && !(m.F <= p.Optimum) {
				p.Optimum = m.F
			}
		}
	}
	return p
}

func (p Problem) convex() Problem {
	p.Convex = true
	return p
}

func (p Problem) kinked() Problem {
	p.Smooth = false
	return p
}

func (p Problem) least(optimum float64) Problem {
	p.Optimum = optimum
	return p
}

// sphere is the Sphere of gonum v0.17.0, written out because v0.14.0 has none.
func sphere() Problem {
	return Problem{
		Name: "Sphere", Formula: "Σ x_i²", Source: gonumFunctions, Start: []float64{1, 2, 3, 4, 5}, Convex: true, Smooth: true,
	}.fromFormula(squares)
}

// GonumSmooth returns the functions of gonum's optimize/functions that have a
// gradient and a minimum, from their usual starts.
func GonumSmooth() []Problem {
	surface := functions.NewMinimalSurface(7, 7)
	return []Problem{
		gonumProblem(functions.Beale{}, 1, 1),
		gonumProblem(functions.BiggsEXP2{}, 1, 2),
		gonumProblem(functions.BiggsEXP3{}, 1, 2, 1),
		gonumProblem(functions.BiggsEXP4{}, 1, 2, 1, 1),
		gonumProblem(functions.BiggsEXP5{}, 1, 2, 1, 1, 1),
		gonumProblem(functions.BiggsEXP6{}, 1, 2, 1, 1, 1, 1),
		gonumProblem(functions.Box3D{}, 0, 10, 20),
		gonumProblem(functions.BrownBadlyScaled{}, 1, 1),
		gonumProblem(functions.BrownAndDennis{}, 25, 5, -5, -1).convex(),
		gonumProblem(functions.ExtendedPowellSingular{}, 3, -1, 0, 3).convex(),
		gonumProblem(functions.ExtendedRosenbrock{}, -1.2, 1),
		gonumProblem(functions.Gaussian{}, 0.4, 1, 0),
		gonumProblem(functions.GulfResearchAndDevelopment{}, 5, 2.5, 0.15).least(0),
		gonumProblem(functions.HelicalValley{}, -1, 0, 0),
		gonumProblem(functions.PenaltyI{}, fill(10, func(i float64) float64 { return i })...),
		gonumProblem(functions.PenaltyII{}, cycle(10, 0.5)...),
		gonumProblem(functions.PowellBadlyScaled{}, 0, 1),
		sphere(),
		gonumProblem(functions.Trigonometric{}, cycle(10, 0.1)...).least(math.NaN()),
		gonumProblem(functions.VariablyDimensioned{}, fill(10, func(i float64) float64 { return 1 - i/10 })...).convex(),
		gonumProblem(functions.Watson{}, make([]float64, 6)...),
		gonumProblem(functions.Wood{}, -3, -1, -3, -1),
		gonumProblem(functions.ConcaveRight{}, 0).least(-math.Sqrt2 / 4),
		gonumProblem(functions.ConcaveLeft{}, 0.5).least(-0.4 * math.Pow(1.6, 4)),
		gonumProblem(functions.Plassmann{L: 39, Beta: 0.01}, 0),
		gonumProblem(functions.YanaiOzawaKaneko{Beta1: 0.01, Beta2: 0.001}, 0).convex(),
		gonumProblem(surface, surface.InitX()...).convex(),
	}
}

// GonumMultimodal returns the functions of gonum's optimize/functions that are
// meant for global methods. None has a gradient, and any local minimum will do.
//
// With GonumSmooth that is all of the package but two. Linear has no minimum, and
// [TestMethod] checks that a method says so. Bukin6 has a curved valley whose sides are
// infinitely steep, so that no stopping test can distinguish a minimum from any other point
// of its floor.
func GonumMultimodal() []Problem {
	return []Problem{
		gonumProblem(functions.Ackley{}, 1.7, -2.2).kinked(),
		gonumProblem(functions.BraninHoo{}, 1, 1),
		gonumProblem(functions.CamelThree{}, 1.3, -0.4),
		gonumProblem(functions.CamelSix{}, 1.3, -0.4),
		gonumProblem(functions.CrossInTray{}, 0.7, 2.1).kinked(),
		gonumProblem(functions.DixonPrice{}, 2, 1.5, -1),
		gonumProblem(functions.DropWave{}, 0.9, -0.6),
		gonumProblem(functions.Eggholder{}, 100, 50).kinked(),
		gonumProblem(functions.GramacyLee{}, 1.3),
		gonumProblem(functions.Griewank{}, 8, -5),
		gonumProblem(functions.HolderTable{}, 1.2, 0.4).kinked(),
		gonumProblem(functions.Langermann2{}, 2.6, 1.4),
		gonumProblem(functions.Levy{}, 3, -2),
		gonumProblem(functions.Levy13{}, 2.3, -1.4),
		gonumProblem(functions.Rastrigin{}, 2.3, -1.4),
		gonumProblem(functions.Schaffer2{}, 2.3, -1.4),
		gonumProblem(functions.Schaffer4{}, 2.3, -1.4).kinked(),
		gonumProblem(functions.Schwefel{}, 150, -100).kinked(),
		gonumProblem(functions.Shubert{}, 0.4, -1.1),
	}
}
