package adapters_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// A two-stage program. Stock costs 1 a unit now. Once the demand is known, in one of
// four equally likely scenarios, what is lacking costs 3 a unit.
func ExampleDecomposition_Minimize() {
	demands := []float64{20, 40, 70, 100}
	share := 1 / float64(len(demands))
	result, err := adapters.Decomposition{
		Blocks: len(demands),
		Block: func(i int, x []float64) (adapters.Cut, error) {
			stock, lack := x[0], demands[i]-x[0]
			if lack > 0 {
				return adapters.Cut{Value: share * (stock + 3*lack), Slope: []float64{share * (1 - 3)}}, nil
			}
			return adapters.Cut{Value: share * stock, Slope: []float64{share}}, nil
		},
	}.Minimize(context.Background(), []float64{0}, &optimize.Settings{Concurrent: 4}, &cepamethod.CEPA{Lower: []float64{0}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("stock %.1f, expected cost %.1f\n", result.X[0], result.F)
	// Output: stock 70.0, expected cost 92.5
}
