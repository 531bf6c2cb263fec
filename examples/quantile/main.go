// Command quantile fits the 0.75 quantile of Brownlee's stack loss data, with
// coefficients that may not be negative.
package main

import (
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/examples/internal/stackloss"
)

const tau = 0.75

func fit() (*optimize.Result, error) {
	design, loss := stackloss.Data()
	problem, err := adapters.Affine(adapters.Quantile(tau), design, loss).Problem(4)
	if err != nil {
		return nil, err
	}
	method := &cepamethod.CEPA{Lower: []float64{0, 0, 0, math.Inf(-1)}} // The intercept is free.
	return optimize.Minimize(problem, make([]float64, 4), nil, method)
}

func main() {
	result, err := fit()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("slopes %.4f, intercept %.4f\n", result.X[:3], result.X[3])
	fmt.Printf("loss %.6f, in %d evaluations\n", result.F, result.FuncEvaluations)
}
