// Command quantile fits the 0.75 quantile of Brownlee's stack loss data, with
// coefficients that may not be negative.
package main

import (
	"fmt"
	"io"
	"log"
	"math"
	"os"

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

func run(out io.Writer) error {
	fmt.Fprintf(out, "Quantile regression: fitting the %g quantile of a chemical plant's loss of ammonia on 21 days\n", tau)
	fmt.Fprintf(out, "(Brownlee's stack loss data), with slopes that may not be negative.\n\n")
	result, err := fit()
	if err != nil {
		return err
	}
	for j, name := range []string{"air flow", "water temperature", "acid concentration", "intercept"} {
		fmt.Fprintf(out, "%-18s %8.4f\n", name, result.X[j])
	}
	fmt.Fprintf(out, "objective %.6f, in %d evaluations\n", result.F, result.FuncEvaluations)
	return nil
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
