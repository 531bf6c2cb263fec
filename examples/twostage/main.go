// Command twostage buys capacity for plants before the demands and outages are known. A scenario
// whose demands cannot be met answers with a feasibility cut. Its data are generated.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
	"example.com/cepa/examples/internal/capacity"
)

const plants, regions, scenarios = 5, 6, 50

// plan starts from no capacity, where every scenario is infeasible. The limits may be nil.
func plan(model capacity.Model, limits []float64) (*optimize.Result, error) {
	n := len(model.Prices)
	method := &cepamethod.CEPA{Lower: make([]float64, n), Upper: limits}
	return model.Decomposition().Minimize(context.Background(), make([]float64, n), &optimize.Settings{Concurrent: 4}, method)
}

func run(out io.Writer) error {
	fmt.Fprintf(out, "Two-stage capacity planning: size %d plants at least expected cost, so that they meet\n", plants)
	fmt.Fprintf(out, "the demands of %d regions in each of %d scenarios of demands and outages.\n\n", regions, scenarios)
	model := capacity.Generate(1, plants, regions, scenarios)
	result, err := plan(model, nil)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "expected cost %.6f, after %d passes over the scenarios from an infeasible start\n", result.F, result.FuncEvaluations)
	for j, size := range result.X {
		fmt.Fprintf(out, "plant %d: capacity %7.3f at a price of %.2f\n", j, size, model.Prices[j])
	}
	return nil
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
