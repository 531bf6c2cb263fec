// Command rates shows the three rates of convergence of the paper's algorithm,
// and what each of its iterations costs in oracle calls.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/plot/plotter"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/examples/internal/chart"
)

// floor is the error below which a value counts as the minimum, 0.
const floor = 1e-16

// regime is a function of r = x − (1, −2, 2), minimised from x = 0.
type regime struct {
	name string
	term adapters.Term
}

func regimes() []regime {
	quartic := adapters.Func(0, func(grad, r []float64) (f float64) {
		for j, v := range r {
			f += v * v * v * v
			grad[j] = 4 * v * v * v
		}
		return f
	})
	return []regime{
		{"superlinear: sum of r^4", quartic},
		{"quadratic: sum of r^2/2", adapters.Scale(0.5, adapters.SquaredError())},
		{"finite: sum of |r|", adapters.L1()},
	}
}

// iterations returns the run's major iterations, up to the first at the floor.
func (r regime) iterations() ([]adapters.Entry, error) {
	problem, err := adapters.Affine(r.term, mat.NewDiagDense(3, []float64{1, 1, 1}), []float64{1, -2, 2}).Problem(3)
	if err != nil {
		return nil, err
	}
	history := &adapters.History{}
	_, err = optimize.Minimize(problem, make([]float64, 3), &optimize.Settings{Recorder: history}, &cepamethod.Conceptual{})
	for k, e := range history.Entries {
		if e.F <= 10*floor {
			return history.Entries[:k+1], err
		}
	}
	return history.Entries, err
}

func run(out io.Writer, picture string) error {
	fmt.Fprintf(out, `Minimising three functions of r = x − (1, −2, 2) by the paper's algorithm, to show its three rates
of convergence. The error is f − min f after iteration k, and calls are that iteration's evaluations.

`)
	p := chart.New("The conceptual algorithm", "iteration (one exact projection)", "f − min f")
	chart.Logarithmic(&p.Y)
	p.Legend.Top = true
	for i, r := range regimes() {
		entries, err := r.iterations()
		if err != nil {
			return err
		}
		fmt.Fprintln(out, r.name)
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
		fmt.Fprintln(table, "k\terror\terror/last\terror/last²\tcalls\t")
		var points plotter.XYs
		for k, e := range entries {
			if points = append(points, plotter.XY{X: float64(k), Y: max(e.F, floor)}); k == 0 {
				fmt.Fprintf(table, "0\t%.3e\t\t\t%d\t\n", e.F, e.FuncEvaluations)
				continue
			}
			last := entries[k-1]
			fmt.Fprintf(table, "%d\t%.3e\t%.1e\t%.1e\t%d\t\n", k, e.F, e.F/last.F, e.F/last.F/last.F, e.FuncEvaluations-last.FuncEvaluations)
		}
		fmt.Fprintln(table)
		if err := table.Flush(); err != nil {
			return err
		}
		if err := chart.Line(p, i, r.name, points, plotter.NoStep); err != nil {
			return err
		}
	}
	if err := chart.Save(picture, 1, 6.5, 4.2, p); err != nil {
		return err
	}
	fmt.Fprintln(out, "wrote", picture, "with the three errors by iteration")
	return nil
}

func main() {
	picture := flag.String("o", "rates.png", "the PNG `file` to draw")
	flag.Parse()
	if err := run(os.Stdout, *picture); err != nil {
		log.Fatal(err)
	}
}
