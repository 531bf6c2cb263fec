// Command lasso picks out the few features that matter. Its data are generated.
package main

import (
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

const (
	samples, features = 100, 20
	penalty           = 15
)

// generate returns data in which only features 2, 7 and 11 affect y.
func generate() (a *mat.Dense, y []float64) {
	random := rand.New(rand.NewPCG(1, 1))
	a = mat.NewDense(samples, features, nil)
	a.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, a)
	for i := range samples {
		y = append(y, 3*a.At(i, 2)-2*a.At(i, 7)+a.At(i, 11)+random.NormFloat64()/2)
	}
	return a, y
}

// fit minimises ½‖A·x − y‖² + penalty·‖x‖₁.
func fit(a mat.Matrix, y []float64) (*optimize.Result, error) {
	problem, err := adapters.Sum(
		adapters.Scale(0.5, adapters.Affine(adapters.SquaredError(), a, y)),
		adapters.Scale(penalty, adapters.L1()),
	).Problem(features)
	if err != nil {
		return nil, err
	}
	return optimize.Minimize(problem, make([]float64, features), nil, &cepamethod.CEPA{})
}

func run(out io.Writer) error {
	fmt.Fprintf(out, "Lasso: finding which of %d features affect y, from %d noisy samples, by minimising\n", features, samples)
	fmt.Fprintf(out, "½‖A·x − y‖² + %d·‖x‖₁. The true weights are 3, −2 and 1, on features 2, 7 and 11.\n\n", penalty)
	result, err := fit(generate())
	if err != nil {
		return err
	}
	for j, weight := range result.X {
		if weight != 0 {
			fmt.Fprintf(out, "feature %2d: %7.4f\n", j, weight)
		}
	}
	fmt.Fprintln(out, "every other weight is exactly 0")
	fmt.Fprintf(out, "objective %.6f, in %d evaluations\n", result.F, result.FuncEvaluations)
	return nil
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
