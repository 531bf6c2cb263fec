// Command lasso picks out the few features that matter. Its data are generated.
package main

import (
	"fmt"
	"log"
	"math/rand/v2"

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

func main() {
	result, err := fit(generate())
	if err != nil {
		log.Fatal(err)
	}
	for j, weight := range result.X {
		if weight != 0 {
			fmt.Printf("feature %2d: %7.4f\n", j, weight)
		}
	}
	fmt.Printf("objective %.6f, in %d evaluations\n", result.F, result.FuncEvaluations)
}
