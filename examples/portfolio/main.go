// Command portfolio finds the fully invested portfolio of least conditional value
// at risk, with no short sales and a cap on each holding. Its returns are generated.
package main

import (
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

const (
	assets, scenarios = 8, 120
	tail              = 0.1 // the share of the scenarios whose mean loss is the risk
	most              = 0.3 // the cap on a holding
)

// generate returns a row of losses for each scenario. The assets share a market,
// and the later ones are more volatile.
func generate() *mat.Dense {
	random := rand.New(rand.NewPCG(2, 2))
	losses := mat.NewDense(scenarios, assets, nil)
	for s := range scenarios {
		market := random.NormFloat64()
		for j := range assets {
			losses.Set(s, j, 0.01*(market+(1+float64(j)/2)*random.NormFloat64())-0.002*float64(j))
		}
	}
	return losses
}

// allocate minimises Rockafellar and Uryasev's t + mean(max(0, loss − t))/tail.
// The variables are the holdings, then t, which ends at the value at risk.
func allocate(losses mat.Matrix) (*optimize.Result, error) {
	ones := func(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	var excess mat.Dense
	excess.Augment(losses, mat.NewVecDense(scenarios, ones(scenarios, -1)))
	problem, err := adapters.Sum(
		adapters.Linear(append(ones(assets, 0), 1), 0),
		adapters.Scale(1/(tail*scenarios), adapters.Affine(adapters.PositivePart(), &excess, nil)),
	).Problem(assets + 1)
	if err != nil {
		return nil, err
	}
	return optimize.Minimize(problem, make([]float64, assets+1), nil, &cepamethod.CEPA{
		Lower:      append(ones(assets, 0), math.Inf(-1)),
		Upper:      append(ones(assets, most), math.Inf(1)),
		Equalities: cepamethod.Linear{A: mat.NewDense(1, assets+1, append(ones(assets, 1), 0)), B: []float64{1}},
	})
}

func run(out io.Writer) error {
	fmt.Fprintf(out, "Choosing the portfolio of %d assets with the least conditional value at risk: the mean loss in\n", assets)
	fmt.Fprintf(out, "the worst %g%% of %d scenarios. The holdings sum to 1, and each is from 0 to %g.\n\n", 100*tail, scenarios, most)
	result, err := allocate(generate())
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "holdings %.3f\n", result.X[:assets])
	fmt.Fprintf(out, "value at risk %.5f, conditional %.5f, in %d evaluations\n", result.X[assets], result.F, result.FuncEvaluations)
	return nil
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
