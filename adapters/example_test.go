package adapters_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// minimum minimises the term from the origin.
func minimum(t adapters.Term, dim int) *optimize.Result {
	problem, err := t.Problem(dim)
	if err != nil {
		log.Fatal(err)
	}
	result, err := optimize.Minimize(problem, make([]float64, dim), nil, &cepamethod.CEPA{})
	if err != nil {
		log.Fatal(err)
	}
	return result
}

// A line through five points, one of them an outlier, by least absolute deviations.
func ExampleAffine() {
	design := mat.NewDense(5, 2, []float64{1, 0, 1, 1, 1, 2, 1, 3, 1, 4})
	fmt.Printf("%.3f\n", minimum(adapters.Affine(adapters.L1(), design, []float64{1, 3, 5, 7, 100}), 2).X)
	// Output: [1.000 2.000]
}

func ExampleQuantile() {
	ones := mat.NewDense(5, 1, []float64{1, 1, 1, 1, 1})
	fmt.Printf("%.3f\n", minimum(adapters.Affine(adapters.Quantile(0.7), ones, []float64{10, 20, 30, 40, 50}), 1).X)
	// Output: [40.000]
}

// A term of your own, with a penalty that shrinks its minimum toward zero.
func ExampleSum() {
	bowl := adapters.Func(1, func(grad, x []float64) float64 {
		grad[0] = x[0] - 3
		return grad[0] * grad[0] / 2
	})
	fmt.Printf("%.3f\n", minimum(adapters.Sum(bowl, adapters.Scale(0.5, adapters.L1())), 1).X)
	// Output: [2.500]
}

func ExampleMax() {
	rising, falling := adapters.Linear([]float64{1}, 0), adapters.Linear([]float64{-2}, 6)
	fmt.Printf("%.3f\n", minimum(adapters.Max(rising, falling), 1).X)
	// Output: [2.000]
}

func ExampleMaxEigenvalue() {
	base, part := mat.NewSymDense(2, []float64{4, 1, 1, 0}), mat.NewDiagDense(2, []float64{-1, 1})
	fmt.Printf("%.3f\n", minimum(adapters.MaxEigenvalue(base, part), 1).F)
	// Output: 3.000
}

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

// The lowest point of the unit disc, for the objective 3x + 4y.
func ExampleConstrained() {
	result, err := adapters.Constrained{
		Objective:    adapters.Linear([]float64{3, 4}, 0),
		Inequalities: []adapters.Term{adapters.Sum(adapters.L2(), adapters.Linear([]float64{0, 0}, -1))},
	}.Minimize(context.Background(), []float64{0, 0}, nil, nil)
	fmt.Printf("%.3f %v %v\n", result.X, result.Violation < 1e-8, err)
	// Output: [-0.600 -0.800] true <nil>
}

// A knapsack of capacity 4 with its capacity relaxed. Costs are negated profits.
func ExampleRelaxation() {
	costs, weights := []float64{-6, -5, -3}, []float64{2, 4, 3}
	dual, err := adapters.Relaxation{
		Inequalities: 1,
		Subproblem: func(price []float64) (adapters.Solution, error) {
			s := adapters.Solution{Z: make([]float64, 3), Residuals: []float64{-4}}
			for j, cost := range costs {
				if cost+price[0]*weights[j] < 0 {
					s.Z[j], s.Cost, s.Residuals[0] = 1, s.Cost+cost, s.Residuals[0]+weights[j]
				}
			}
			return s, nil
		},
	}.Solve(context.Background(), nil, nil)
	fmt.Printf("%.2f %.2f %.2f %v\n", dual.Bound, dual.Multipliers, dual.Primal.Z, err)
	// Output: -8.50 [1.25] [1.00 0.50 0.00] <nil>
}

func ExampleCheckGradient() {
	problem := optimize.Problem{
		Func: func(x []float64) float64 { return math.Abs(x[0]) },
		Grad: func(grad, _ []float64) { grad[0] = 1 },
	}
	fmt.Println(adapters.CheckGradient(problem, []float64{0}))
	fmt.Printf("%.64s\n", adapters.CheckGradient(problem, []float64{-2}))
	// Output:
	// <nil>
	// adapters: at [-2], Grad gives the slope 1 for coordinate 0, but
}

func ExampleWithContext() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	problem := adapters.Fused(func(grad, x []float64) float64 {
		if x[0] < 10 {
			cancel() // As a deadline or an interrupt would.
		}
		grad[0] = 1
		return x[0]
	})
	result, err := optimize.Minimize(adapters.WithContext(ctx, problem), []float64{10}, nil, &cepamethod.CEPA{})
	fmt.Println(result.F < 10, result.FuncEvaluations, err)
	// Output: true 2 context canceled
}

func ExampleHistory() {
	problem, _ := adapters.L1().Problem(2)
	history := &adapters.History{KeepX: true}
	settings := &optimize.Settings{Recorder: adapters.Recorders{history, adapters.Progress(os.Stderr)}}
	result, _ := optimize.Minimize(problem, []float64{3, -4}, settings, &cepamethod.CEPA{})
	fmt.Println(history.Entries[0].X, history.Entries[0].F, history.Entries[len(history.Entries)-1].F == result.F)
	// Output: [3 -4] 7 true
}
