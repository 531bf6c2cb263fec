package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

const (
	// gradTolerance and funcTolerance are the gaps to reach with and without Grad.
	gradTolerance, funcTolerance = 1e-6, 1e-4
	// accuracyBudget is the evaluations that a run may take.
	accuracyBudget = 100_000
	// fewVariables is the most that a problem has outside ManyVariables, and
	// funcVariables the most that is asked of a method without Grad.
	fewVariables, funcVariables = 10, 20
)

func accuracy() []check {
	var checks []check
	add := func(set string, problems []Problem, classes ...Class) {
		for _, p := range problems {
			if p.Grad != nil {
				checks = append(checks, accuracyCheck(set+"/"+p.Name+"/Grad", p, ownUnits(p), append(p.classes(), classes...), WithGrad))
			}
			if len(p.Start) <= funcVariables {
				checks = append(checks, accuracyCheck(set+"/"+p.Name+"/Func", p, ownUnits(p), append(p.classes(), classes...), WithoutGrad))
			}
		}
	}
	add("GonumSmooth", GonumSmooth())
	add("GonumMultimodal", GonumMultimodal(), Multimodal)
	add("LuksanVlcek", LuksanVlcek())
	add("Haarala", Haarala(50))
	add("Planted", slices.Concat(Planted(4, 1), Planted(25, 1)))
	return checks
}

func (p Problem) classes() []Class {
	classes := []Class{Nonsmooth}
	if p.Smooth {
		classes[0] = Smooth
	}
	if !p.Convex {
		classes = append(classes, Nonconvex)
	}
	if len(p.Start) > fewVariables {
		classes = append(classes, ManyVariables)
	}
	return classes
}

// accuracyCheck shows the method the problem in the units, and judges its answer in the problem's own.
func accuracyCheck(name string, p Problem, in units, classes []Class, mode Class) check {
	tolerance := funcTolerance
	if mode == WithGrad {
		tolerance = gradTolerance
	}
	goal := fmt.Sprintf("within %g of %.10g", tolerance, p.Optimum)
	if math.IsNaN(p.Optimum) {
		goal = "at a local minimum"
	}
	return check{
		name: name, classes: append(classes, mode),
		rule: fmt.Sprintf("the run ends by itself within %d evaluations, with no error, %s", accuracyBudget, goal),
		run: func(factory Factory) error {
			o, err := minimize(factory(), in.restate(p.Objective(mode == WithGrad)), in.shown(p.Start),
				optimize.Settings{FuncEvaluations: accuracyBudget})
			if err != nil {
				return err
			}
			switch x := in.own(o.X); {
			case o.err != nil || o.Status.Early():
				return fmt.Errorf("%s, at the value %.10g", o.ending(), o.F/in.value)
			case math.IsNaN(p.Optimum):
				return localMinimum(p.Func, x, tolerance)
			case !p.Solved(p.Func(x), tolerance):
				return fmt.Errorf("the value is %.10g", p.Func(x))
			}
			return nil
		},
	}
}

// localMinimum looks around x for a value that is lower by more than the tolerance times the
// distance.
func localMinimum(f func([]float64) float64, x []float64, tolerance float64) error {
	const directions = 200
	random := rand.New(rand.NewPCG(1, 1))
	value, near := f(x), make([]float64, len(x))
	for _, radius := range []float64{1e-3, 1e-4, 1e-5} {
		for range directions {
			for j, v := range x {
				near[j] = v + radius*random.NormFloat64()
			}
			if lower := f(near); !(lower >= value-max(tolerance*radius, 1e-9)*(1+math.Abs(value))) {
				return fmt.Errorf("the value is %v at %v, but %v at %v", value, x, lower, near)
			}
		}
	}
	return nil
}
