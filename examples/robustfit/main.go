// Command robustfit fits a decay through data with outliers, by two robust losses
// and by least squares, and draws the three curves.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/plot/plotter"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/examples/internal/chart"
)

const (
	samples  = 60
	duration = 5.0
	noise    = 0.1 // the deviation of a reading that is no outlier
	spoiled  = 6   // one reading in so many is far too high
)

// truth is the amplitude, the rate and the baseline that the data are made from.
var truth = []float64{5, 1.3, 0.5}

func decay(x []float64, t float64) float64 { return x[0]*math.Exp(-x[1]*t) + x[2] }

func readings() plotter.XYs {
	random, data := rand.New(rand.NewPCG(1, 1)), make(plotter.XYs, samples)
	for i := range data {
		t := duration * float64(i) / (samples - 1)
		data[i] = plotter.XY{X: t, Y: decay(truth, t) + noise*random.NormFloat64()}
		if i%spoiled == spoiled-1 {
			data[i].Y += 1.5 + 2.5*random.Float64()
		}
	}
	return data
}

// fit returns the parameters of the decay whose residuals have the least loss.
func fit(loss adapters.Term, data plotter.XYs) ([]float64, error) {
	start := []float64{1, 1, 0}
	problem, err := adapters.Residuals(loss, len(data), len(start), func(r, x []float64) {
		for i, point := range data {
			r[i] = decay(x, point.X) - point.Y
		}
	}, nil).Problem(len(start))
	if err != nil {
		return nil, err
	}
	result, err := optimize.Minimize(problem, start, nil, &cepamethod.CEPA{})
	if err != nil {
		return nil, err
	}
	return result.X, nil
}

// curve is a loss, and the parameters that it gives.
type curve struct {
	name string
	loss adapters.Term
	x    []float64
}

func fitAll(data plotter.XYs) (curves []curve, err error) {
	curves = []curve{
		{name: "least squares", loss: adapters.SquaredError()},
		{name: "L1", loss: adapters.L1()},
		{name: "Huber", loss: adapters.Huber(2 * noise)},
	}
	for i, c := range curves {
		if curves[i].x, err = fit(c.loss, data); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return curves, nil
}

func draw(path string, data plotter.XYs, curves []curve) error {
	p := chart.New("A decay fitted through outliers", "time", "reading")
	p.Legend.Top = true
	if err := chart.Points(p, "data", data); err != nil {
		return err
	}
	for i, c := range curves {
		points := make(plotter.XYs, len(data))
		for k, point := range data {
			points[k] = plotter.XY{X: point.X, Y: decay(c.x, point.X)}
		}
		if err := chart.Line(p, i, c.name, points, plotter.NoStep); err != nil {
			return err
		}
	}
	return chart.Save(path, 1, 6.5, 4, p)
}

func main() {
	picture := flag.String("o", "robustfit.png", "the PNG `file` to draw")
	flag.Parse()
	data := readings()
	curves, err := fitAll(data)
	if err == nil {
		err = draw(*picture, data, curves)
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%-13s %9s %9s %9s\n", "", "amplitude", "rate", "baseline")
	for _, c := range append(curves, curve{name: "truth", x: truth}) {
		fmt.Printf("%-13s %9.3f %9.3f %9.3f\n", c.name, c.x[0], c.x[1], c.x[2])
	}
	fmt.Println("wrote", *picture)
}
