// Command filter designs the low-pass filter of 41 taps whose largest error is
// least, and draws its response.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/plot/plotter"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/examples/internal/chart"
)

const (
	terms      = 21  // the response is Σ x_k cos(kω), for k below this
	grid       = 400 // the frequencies are ω = πi/grid
	pass, stop = 120, 160
)

func cosines(i int) []float64 {
	row := make([]float64, terms)
	for k := range row {
		row[k] = math.Cos(float64(k*i) * math.Pi / grid)
	}
	return row
}

// specification returns the cosines at each frequency of the two bands, and the
// gain that is wanted there.
func specification() (a *mat.Dense, gain []float64) {
	var rows []float64
	for i := 0; i <= grid; i++ {
		switch {
		case i <= pass:
			rows, gain = append(rows, cosines(i)...), append(gain, 1)
		case i >= stop:
			rows, gain = append(rows, cosines(i)...), append(gain, 0)
		}
	}
	return mat.NewDense(len(gain), terms, rows), gain
}

func design() (*optimize.Result, error) {
	a, gain := specification()
	problem, err := adapters.Affine(adapters.MaxNorm(), a, gain).Problem(terms)
	if err != nil {
		return nil, err
	}
	return optimize.Minimize(problem, make([]float64, terms), nil, &cepamethod.CEPA{})
}

func draw(path string, x []float64) error {
	var points plotter.XYs
	for i := 0; i <= grid; i++ {
		decibels := 20 * math.Log10(math.Abs(floats.Dot(cosines(i), x)))
		points = append(points, plotter.XY{X: float64(i) / grid, Y: max(decibels, -70)})
	}
	p := chart.New("Minimax low-pass filter", "frequency / π", "gain (dB)")
	if err := chart.Line(p, 0, "", points, plotter.NoStep); err != nil {
		return err
	}
	return chart.Save(path, 1, 6.5, 3.5, p)
}

func run(out io.Writer, picture string) error {
	fmt.Fprintf(out, "Designing the low-pass filter of %d taps whose largest error in gain, the ripple, is least.\n", 2*terms-1)
	fmt.Fprintf(out, "The gain should be 1 up to the frequency %gπ, and 0 from %gπ on.\n\n", float64(pass)/grid, float64(stop)/grid)
	result, err := design()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "ripple %.6f, in %d evaluations\n", result.F, result.FuncEvaluations)
	if err := draw(picture, result.X); err != nil {
		return err
	}
	fmt.Fprintln(out, "wrote", picture, "with the gain at each frequency")
	return nil
}

func main() {
	picture := flag.String("o", "filter.png", "the PNG `file` to draw")
	flag.Parse()
	if err := run(os.Stdout, *picture); err != nil {
		log.Fatal(err)
	}
}
