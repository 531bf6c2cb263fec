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

// Stock costs 1 a unit now. At most 20 more units can be bought once the demand is known, at 3 each,
// and every demand must be met. A scenario that lacks more answers with a feasibility cut.
func ExampleDecomposition_Minimize_feasibilityCut() {
	demands := []float64{20, 40, 70, 100}
	share := 1 / float64(len(demands))
	result, err := adapters.Decomposition{
		Blocks: len(demands),
		Block: func(i int, x []float64) (adapters.Cut, error) {
			stock, lack := x[0], demands[i]-x[0]
			switch {
			case lack > 20: // Every feasible stock has demand − stock − 20 ≤ 0.
				return adapters.Cut{Infeasible: true, Value: lack - 20, Slope: []float64{-1}}, nil
			case lack > 0:
				return adapters.Cut{Value: share * (stock + 3*lack), Slope: []float64{share * (1 - 3)}}, nil
			}
			return adapters.Cut{Value: share * stock, Slope: []float64{share}}, nil
		},
	}.Minimize(context.Background(), []float64{0}, nil, nil) // The start is not feasible.
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("stock %.1f, expected cost %.1f\n", result.X[0], result.F)
	// Output: stock 80.0, expected cost 95.0
}

// A knapsack of capacity 4 with its capacity relaxed. Costs are negated profits.
func ExampleRelaxation() {
	costs, weights := []float64{-6, -5, -3}, []float64{2, 4, 3}
	dual, err := adapters.Relaxation{
		Inequalities: 1, // the weight taken − 4 ≤ 0
		// At a price for weight, take each item that still pays.
		Subproblem: func(price []float64) (adapters.Solution, error) {
			s := adapters.Solution{Z: make([]float64, 3), Residuals: []float64{-4}}
			for j, cost := range costs {
				if cost+price[0]*weights[j] < 0 {
					s.Z[j] = 1
					s.Cost += cost
					s.Residuals[0] += weights[j]
				}
			}
			return s, nil
		},
	}.Solve(context.Background(), nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("no choice costs less than %.2f, by the price %.2f\n", dual.Bound, dual.Multipliers[0])
	fmt.Printf("these shares of the items attain it: %.2f\n", dual.Primal.Z)
	// Output:
	// no choice costs less than -8.50, by the price 1.25
	// these shares of the items attain it: [1.00 0.50 0.00]
}
