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
	fmt.Printf("limit %.0f ± %.0f\n", fit.Parameters[0], fit.StandardErrors[0])
	fmt.Printf("rate %.2f ± %.2f\n", fit.Parameters[1], fit.StandardErrors[1])
	// Output:
	// limit 214 ± 12
	// rate 0.55 ± 0.10
}

// The L1 loss passes over an outlier, whose residual then stands out.
func ExampleCurve_outlier() {
	fit, err := adapters.Curve{
		Model: func(x float64, p []float64) float64 { return p[0] * math.Exp2(-x/p[1]) },
		X:     []float64{0, 3, 6, 9, 12, 15},
		Y:     []float64{16, 8, 4, 11, 1, 0.5},
		Loss:  adapters.L1(),
		Lower: []float64{0, 0.1},
	}.Fit(context.Background(), []float64{10, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("amplitude %.1f, half-life %.1f, fourth residual %.1f\n", fit.Parameters[0], fit.Parameters[1], fit.Residuals[3])
	// Output: amplitude 16.0, half-life 3.0, fourth residual -9.0
}
