package adapters_test

import (
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// Where to meet, for people who live at 1, 2, 4, 8 and 20 along a road. Each loss of the
// distances gives another centre.
func Example_losses() {
	ones, homes := mat.NewDense(5, 1, []float64{1, 1, 1, 1, 1}), []float64{1, 2, 4, 8, 20}
	for _, loss := range []struct {
		name string
		term adapters.Term
	}{
		{"SquaredError, the mean", adapters.SquaredError()},
		{"L1, the median", adapters.L1()},
		{"Huber, between the two", adapters.Huber(5)},
		{"MaxNorm, the midrange", adapters.MaxNorm()},
	} {
		problem, err := adapters.Affine(loss.term, ones, homes).Problem(1)
		if err != nil {
			log.Fatal(err)
		}
		result, err := optimize.Minimize(problem, []float64{0}, nil, &cepamethod.CEPA{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %.1f\n", loss.name, result.X[0])
	}
	// Output:
	// SquaredError, the mean: 7.0
	// L1, the median: 4.0
	// Huber, between the two: 5.0
	// MaxNorm, the midrange: 10.5
}

// A line through five points, one of them an outlier, by least absolute deviations.
func ExampleAffine() {
	design := mat.NewDense(5, 2, []float64{1, 0, 1, 1, 1, 2, 1, 3, 1, 4}) // a row (1, t) for each point
	y := []float64{1, 3, 5, 7, 100}
	problem, err := adapters.Affine(adapters.L1(), design, y).Problem(2)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{0, 0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("y = %.2f + %.2f·t\n", result.X[0], result.X[1])
	// Output: y = 1.00 + 2.00·t
}

// A constant fitted by this loss is a quantile of the data.
func ExampleQuantile() {
	ones, y := mat.NewDense(5, 1, []float64{1, 1, 1, 1, 1}), []float64{10, 20, 30, 40, 50}
	problem, err := adapters.Affine(adapters.Quantile(0.7), ones, y).Problem(1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.X)
	// Output: [40.00]
}

// A support vector machine, sign(w·t + b), for the label −1 at t = 0 and 1, and +1 at t = 3 and 4.
func ExampleHinge() {
	rows := mat.NewDense(4, 2, []float64{0, -1, -1, -1, 3, 1, 4, 1}) // the label times (t, 1)
	penalty := adapters.Slice(adapters.SquaredError(), 2, 0, 1)      // of w, and not of b
	problem, err := adapters.Sum(adapters.Affine(adapters.Hinge(), rows, nil), adapters.Scale(0.1, penalty)).Problem(2)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{0, 0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("w = %.2f, b = %.2f\n", result.X[0], result.X[1])
	// Output: w = 1.00, b = -2.00
}

// A lasso. The penalty shrinks one weight, and sets the other to exactly 0.
func ExampleSum() {
	design, y := mat.NewDense(3, 2, []float64{1, 1, 1, -1, 1, 0}), []float64{3.1, 2.9, 3}
	lasso := adapters.Sum(adapters.Affine(adapters.SquaredError(), design, y), adapters.Scale(3, adapters.L1()))
	problem, err := lasso.Problem(2)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{0, 0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f %v\n", result.X[0], result.X[1] == 0)
	// Output: 2.50 true
}

// A term of your own, (x − 3)²/2, with a penalty that moves its minimum toward zero.
func ExampleFunc() {
	bowl := adapters.Func(1, func(grad, x []float64) float64 {
		grad[0] = x[0] - 3
		return grad[0] * grad[0] / 2
	})
	problem, err := adapters.Sum(bowl, adapters.Scale(0.5, adapters.L1())).Problem(1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.X)
	// Output: [2.50]
}

// The larger of x and 6 − 2x is least where they cross.
func ExampleMax() {
	rising, falling := adapters.Linear([]float64{1}, 0), adapters.Linear([]float64{-2}, 6)
	problem, err := adapters.Max(rising, falling).Problem(1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.X)
	// Output: [2.00]
}

// The matrix with the rows (4 − x, 1) and (1, x).
func ExampleMaxEigenvalue() {
	base, part := mat.NewSymDense(2, []float64{4, 1, 1, 0}), mat.NewDiagDense(2, []float64{-1, 1})
	problem, err := adapters.MaxEigenvalue(base, part).Problem(1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, []float64{0}, nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f at x = %.2f\n", result.F, result.X[0])
	// Output: 3.00 at x = 2.00
}

// A mistake in building a term shows here, before any run.
func ExampleTerm_Problem() {
	_, err := adapters.Affine(adapters.L1(), mat.NewDense(3, 2, nil), []float64{1, 2}).Problem(2)
	fmt.Println(err)
	// Output: adapters: mismatched shapes: the matrix of Affine has 3 rows, but b has length 2
}

func ExampleMaximize() {
	profit := adapters.Sum(adapters.Linear([]float64{4}, 0), adapters.Scale(-1, adapters.SquaredError()))
	problem, _ := adapters.Maximize(profit, 1)
	result, _ := optimize.Minimize(problem, []float64{0}, nil, &cepamethod.CEPA{})
	fmt.Printf("%.3f at %.3f\n", -result.F, result.X)
	// Output: 4.000 at [2.000]
}

func ExampleFused() {
	problem := adapters.Fused(func(grad, x []float64) float64 {
		e := math.Exp(x[0]) // Shared by the value and the gradient.
		grad[0] = e - 2
		return e - 2*x[0]
	})
	result, _ := optimize.Minimize(problem, []float64{0}, nil, &cepamethod.CEPA{})
	fmt.Printf("%.4f\n", result.X)
	// Output: [0.6931]
}
