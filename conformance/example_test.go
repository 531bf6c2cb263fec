package conformance_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

// Call it from a test of your own, and decline what the method does not claim. BFGS keeps to
// gonum's protocol, but its line search fails at kinks and near some smooth minima.
func ExampleTestMethod() {
	_ = func(t *testing.T) { // In a test file: func TestBFGS(t *testing.T) {
		factory := func() optimize.Method { return &optimize.BFGS{} }
		conformance.TestMethod(t, factory, conformance.Promises, conformance.Smooth, conformance.Nonsmooth)
	}
}

// Your own problem needs a name, a Func and a start. With a NaN optimum, the best
// value that any method finds stands in for it.
func ExampleComparison() {
	valley := conformance.Problem{
		Name: "valley", Start: []float64{3, 1}, Optimum: math.NaN(),
		Func: func(x []float64) float64 { return 10*math.Abs(x[0]-x[1]) + x[0]*x[0] },
		Grad: func(grad, x []float64) {
			side := math.Copysign(10, x[0]-x[1])
			grad[0], grad[1] = side+2*x[0], -side
		},
	}
	rows := conformance.Comparison{
		Problems: []conformance.Problem{valley},
		Methods: []conformance.Contender{
			{Name: "CEPA", New: func() optimize.Method { return &cepamethod.CEPA{} }},
			{Name: "GradientDescent", New: func() optimize.Method { return &optimize.GradientDescent{} }},
		},
	}.Run()
	for _, row := range rows {
		fmt.Println(row.Method, "solved it:", row.Solved)
	}
	// Output:
	// CEPA solved it: true
	// GradientDescent solved it: false
}

// Each problem knows its optimum, and so can judge a result.
func ExampleLuksanVlcek() {
	for _, p := range conformance.LuksanVlcek()[:3] {
		result, err := optimize.Minimize(p.Objective(true), p.Start, nil, &cepamethod.CEPA{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: optimum %.2f, solved %v\n", p.Name, p.Optimum, p.Solved(result.F, 1e-6))
	}
	// Output:
	// Rosenbrock: optimum 0.00, solved true
	// Crescent: optimum 0.00, solved true
	// CB2: optimum 1.95, solved true
}

// A generated problem of ten variables. Each seed gives another, with a known optimum.
func ExamplePlantedLasso() {
	p := conformance.PlantedLasso(10, 1)
	result, err := optimize.Minimize(p.Objective(true), p.Start, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Name, "solved:", p.Solved(result.F, 1e-6))
	// Output: Lasso-10-1 solved: true
}

// A constrained problem is solved if both the value and the violation are within the tolerance.
func ExampleConstrainedProblem_Minimize() {
	p := conformance.Constrained()[0]
	result, err := p.Minimize(context.Background(), nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: value %.2f, solved %v\n", p.Name, result.F, p.Solved(result.F, 1e-6) && p.Violation(result.X) <= 1e-6)
	// Output: HS4: value 2.67, solved true
}
