package cepamethod_test

import (
	"errors"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// kinked is |x − 1| + 2|y − 3| + 5. At a kink the gradient of either side will do.
var kinked = optimize.Problem{
	Func: func(x []float64) float64 { return math.Abs(x[0]-1) + 2*math.Abs(x[1]-3) + 5 },
	Grad: func(grad, x []float64) { grad[0], grad[1] = math.Copysign(1, x[0]-1), math.Copysign(2, x[1]-3) },
}

func ExampleCEPA() {
	result, err := optimize.Minimize(kinked, []float64{0, 0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f at %.6f: %v\n", result.F, result.X, result.Status)
	// Output: 5.000000 at [1.000000 3.000000]: FunctionConvergence
}

func ExampleCEPA_withoutGrad() {
	result, _ := optimize.Minimize(optimize.Problem{Func: kinked.Func}, []float64{0, 0}, nil, &cepamethod.CEPA{})
	fmt.Printf("%.6f\n", result.X)
	// Output: [1.000000 3.000000]
}

func ExampleLinear() {
	method := &cepamethod.CEPA{
		Lower:        []float64{0.5, math.Inf(-1)},
		Inequalities: cepamethod.Linear{A: mat.NewDense(1, 2, []float64{1, 1}), B: []float64{3}}, // x + y ≤ 3
	}
	result, _ := optimize.Minimize(kinked, []float64{0, 0}, nil, method)
	fmt.Printf("%.6f\n", result.X)
	// Output: [0.500000 2.500000]
}

func ExampleReport() {
	method := &cepamethod.CEPA{}
	if _, err := optimize.Minimize(kinked, []float64{0, 0}, nil, method); err != nil {
		log.Fatal(err)
	}
	fmt.Println(method.Report().Reason)
	// Output: The stopping test found the point to be a minimum.
}

// The certificate bounds the error even when the run is cut short.
func ExampleCertificate() {
	method := &cepamethod.CEPA{}
	result, _ := optimize.Minimize(kinked, []float64{0, 0}, &optimize.Settings{FuncEvaluations: 4}, method)
	certificate := method.Report().Certificate
	fmt.Println(certificate.Proof, result.F-certificate.Gap(10) <= 5)
	// Output: true true
}

func ExampleConceptual() {
	problem := optimize.Problem{
		Func: func(x []float64) float64 { return (x[0] - 3) * (x[0] - 3) / 2 },
		Grad: func(grad, x []float64) { grad[0] = x[0] - 3 },
	}
	for iterations := 1; iterations <= 5; iterations++ {
		result, _ := optimize.Minimize(problem, []float64{0}, &optimize.Settings{MajorIterations: iterations}, &cepamethod.Conceptual{})
		fmt.Printf("%.3g\n", result.F)
	}
	// Output:
	// 4.5
	// 1.19
	// 0.0696
	// 0.000219
	// 2.16e-09
}

func Example_errors() {
	_, err := optimize.Minimize(optimize.Problem{Func: func(x []float64) float64 { return x[0] }}, []float64{0}, nil, &cepamethod.CEPA{})
	fmt.Println(errors.Is(err, cepamethod.ErrUnbounded))
	// Output: true
}
