package adapters_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"example.com/cepa/adapters"
)

// The data are biochemical oxygen demand by days, from Box, Hunter and Hunter (1978).
func ExampleCurve() {
	fit, err := adapters.Curve{
		Model: func(x float64, p []float64) float64 { return p[0] * (1 - math.Exp(-p[1]*x)) },
		X:     []float64{1, 2, 3, 5, 7, 10},
		Y:     []float64{109, 149, 149, 191, 213, 224},
	}.Fit(context.Background(), []float64{100, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f ± %.2f\n", fit.Parameters, fit.StandardErrors)
	// Output: [213.81 0.55] ± [12.35 0.10]
}
