package adapters_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// A function without a gradient, plus a penalty. It is never called below the bounds.
func ExampleValues() {
	cost := adapters.Values(2, func(x []float64) float64 {
		return math.Pow(x[0], 1.5) + math.Pow(x[1], 1.5) - 4*x[0]
	})
	problem, err := adapters.Sum(cost, adapters.L1()).Problem(2)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{1, 1}, nil, &cepamethod.CEPA{Lower: []float64{0, 0}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.X)
	// Output: [4.00 0.00]
}

// The curve a·exp(−k·t) through six points, one of them an outlier, with no Jacobian.
func ExampleResiduals() {
	y := []float64{16, 8, 4, 11, 1, 0.5}
	fit := adapters.Residuals(adapters.L1(), len(y), 2, func(r, x []float64) {
		for t := range r {
			r[t] = x[0]*math.Exp(-x[1]*float64(t)) - y[t]
		}
	}, nil)
	// Constrained needs no constraint. It shows CEPA the residuals one by one, which saves calls.
	result, err := adapters.Constrained{Objective: fit}.Minimize(context.Background(), []float64{10, 1}, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a = %.2f, k = %.2f\n", result.X[0], result.X[1])
	// Output: a = 16.00, k = 0.69
}
