package adapters_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// The least of 3x + 4y on the unit disc.
func ExampleConstrained() {
	inDisc := adapters.Sum(adapters.L2(), adapters.Linear([]float64{0, 0}, -1)) // ‖(x, y)‖ − 1 ≤ 0
	result, err := adapters.Constrained{
		Objective:    adapters.Linear([]float64{3, 4}, 0),
		Inequalities: []adapters.Term{inDisc},
	}.Minimize(context.Background(), []float64{0, 0}, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f at %.2f\n", result.F, result.X)
	fmt.Printf("it falls by %.1f for each unit of radius\n", result.Multipliers.NonlinearInequalities[0])
	// Output:
	// -5.00 at [-0.60 -0.80]
	// it falls by 5.0 for each unit of radius
}

// The can that holds a litre with the least metal, and fits a shelf 8 cm high. One function gives
// both constraints, and nothing has a gradient.
func ExampleVector() {
	const radius, height = 0, 1
	result, err := adapters.Constrained{
		Objective: adapters.Values(2, func(x []float64) float64 { return 2 * math.Pi * x[radius] * (x[radius] + x[height]) }),
		Vectors: []adapters.Vector{{
			Inequalities: 1,
			Equalities:   1,
			Func: func(c, x []float64) {
				c[0] = x[height] - 8                                // ≤ 0
				c[1] = math.Pi*x[radius]*x[radius]*x[height] - 1000 // = 0
			},
		}},
	}.Minimize(context.Background(), []float64{5, 5}, nil, &cepamethod.CEPA{Lower: []float64{0, 0}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("radius %.1f cm, height %.1f cm\n", result.X[radius], result.X[height])
	// Output: radius 6.3 cm, height 8.0 cm
}
