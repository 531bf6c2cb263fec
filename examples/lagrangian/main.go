// Command lagrangian bounds the cost of a set covering problem from below, and
// recovers the fractional cover that attains the bound. Its data are generated.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/adapters"
)

const items, sets = 30, 80

type set struct {
	cost   float64
	covers []int
}

func generate() []set {
	random := rand.New(rand.NewPCG(3, 3))
	all := make([]set, sets)
	for j := range all {
		all[j] = set{cost: float64(10 + random.IntN(10)), covers: random.Perm(items)[:5]}
	}
	return all
}

// bound relaxes the constraints 1 − (the number of chosen sets that cover item i) ≤ 0.
func bound(all []set) (*adapters.Dual, error) {
	relaxation := adapters.Relaxation{
		Inequalities: items,
		// With a price on each item, choose every set that costs less than it earns.
		Subproblem: func(prices []float64) (adapters.Solution, error) {
			s := adapters.Solution{Z: make([]float64, sets), Residuals: slices.Repeat([]float64{1}, items)}
			for j, candidate := range all {
				earns := 0.0
				for _, i := range candidate.covers {
					earns += prices[i]
				}
				if candidate.cost < earns {
					s.Z[j] = 1
					s.Cost += candidate.cost
					for _, i := range candidate.covers {
						s.Residuals[i]--
					}
				}
			}
			return s, nil
		},
	}
	return relaxation.Solve(context.Background(), nil, nil)
}

func run(out io.Writer) error {
	fmt.Fprintf(out, "Set covering: bounding the least cost of covering %d items with a choice from %d sets,\n", items, sets)
	fmt.Fprintf(out, "by Lagrangian relaxation. A cover that may take fractions of sets attains the bound.\n\n")
	dual, err := bound(generate())
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "no cover costs less than %.6f (%d subproblems)\n", dual.Bound, dual.Stats.FuncEvaluations)
	fmt.Fprintf(out, "the fractional cover costs %.6f, and leaves %.0e of an item uncovered\n", dual.Primal.Cost, max(0, floats.Max(dual.Primal.Residuals)))
	fmt.Fprintln(out, "it takes these fractions:")
	for j, share := range dual.Primal.Z {
		if share > 1e-6 {
			fmt.Fprintf(out, "set %2d: %.3f\n", j, share)
		}
	}
	return nil
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
