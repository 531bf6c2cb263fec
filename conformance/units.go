package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	// unitDecades is how far a unit may be from 1, either way.
	unitDecades = 12
	// unitSeeds gives each kind of problem one to six variables, from 0 and from a random start.
	unitSeeds = 12
)

// TestUnits checks a promise that [TestMethod] does not ask for: that nothing needs
// rescaling. Each variable and the value of a planted problem get a random unit from
// 1e-12 to 1e12, and the method must still end by itself at the same minimum, to 1e-6
// with Grad and 1e-4 without.
//
// The problems are convex, with one to six variables. Of the classes, Smooth,
// Nonsmooth, WithGrad and WithoutGrad apply, and checks are skipped as in TestMethod.
func TestUnits(t *testing.T, factory Factory, decline ...Class) {
	t.Helper()
	runChecks(t, unitsChecks(), factory, decline)
}

func unitsChecks() (checks []check) {
	for seed := range uint64(unitSeeds) {
		n, random := 1+int(seed/2), rand.New(rand.NewPCG(seed, unitDecades))
		unit := func(float64) float64 { return math.Pow(10, unitDecades*(2*random.Float64()-1)) }
		for _, p := range append(Planted(n, seed), plantedLeastSquares(n, seed)) {
			in := units{variables: fill(n, unit), value: unit(0)}
			if seed%2 == 1 { // A start of 0 says nothing of the units, and this one may mislead.
				p.Start = fill(n, func(float64) float64 { return random.NormFloat64() })
			}
			for _, c := range []check{
				accuracyCheck(p.Name+"/Grad", p, in, p.classes(), WithGrad), accuracyCheck(p.Name+"/Func", p, in, p.classes(), WithoutGrad),
			} {
				c.rule += fmt.Sprintf(", from %v, when it is shown the variables times %v and the value times %v", p.Start, in.variables, in.value)
				checks = append(checks, c)
			}
		}
	}
	return checks
}

// units are the factors by which a method is shown a problem's variables and value.
type units struct {
	variables []float64
	value     float64
}

func ownUnits(p Problem) units { return units{variables: cycle(len(p.Start), 1), value: 1} }

// shown returns the problem's point as the method sees it, and own is its inverse.
func (u units) shown(x []float64) []float64 {
	return floats.MulTo(make([]float64, len(x)), x, u.variables)
}
func (u units) own(x []float64) []float64 {
	return floats.DivTo(make([]float64, len(x)), x, u.variables)
}

// restate returns the problem as the method sees it.
func (u units) restate(p optimize.Problem) optimize.Problem {
	restated := optimize.Problem{Func: func(x []float64) float64 { return u.value * p.Func(u.own(x)) }}
	if p.Grad != nil {
		restated.Grad = func(grad, x []float64) {
			p.Grad(grad, u.own(x))
			floats.Div(grad, u.variables)
			floats.Scale(u.value, grad)
		}
	}
	return restated
}
