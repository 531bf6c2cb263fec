// Command robustfit fits a decay through data with outliers, by two robust losses and by least
// squares. It prints the parameters and the standard errors, and draws the three curves.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/plot/plotter"

	"example.com/cepa/adapters"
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

func decay(t float64, p []float64) float64 { return p[0]*math.Exp(-p[1]*t) + p[2] }

func readings() plotter.XYs {
	random, data := rand.New(rand.NewPCG(1, 1)), make(plotter.XYs, samples)
	for i := range data {
		t := duration * float64(i) / (samples - 1)
		data[i] = plotter.XY{X: t, Y: decay(t, truth) + noise*random.NormFloat64()}
		if i%spoiled == spoiled-1 {
			data[i].Y += 1.5 + 2.5*random.Float64()
		}
	}
	return data
}

// curve is a loss, and the fit that it gives.
type curve struct {
	name string
	loss adapters.Term
	fit  *adapters.CurveResult
}

func fitAll(data plotter.XYs) (curves []curve, err error) {
	problem := adapters.Curve{Model: decay}
	for _, point := range data {
		problem.X, problem.Y = append(problem.X, point.X), append(problem.Y, point.Y)
	}
	curves = []curve{
		{name: "least squares", loss: adapters.SquaredError()},
		{name: "L1", loss: adapters.L1()},
		{name: "Huber", loss: adapters.Huber(2 * noise)},
	}
	for i, c := range curves {
		problem.Loss = c.loss
		if curves[i].fit, err = problem.Fit(context.Background(), []float64{1, 1, 0}, nil); err != nil {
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
			points[k] = plotter.XY{X: point.X, Y: decay(point.X, c.fit.Parameters)}
		}
		if err := chart.Line(p, i, c.name, points, plotter.NoStep); err != nil {
			return err
		}
	}
	return chart.Save(path, 1, 6.5, 4, p)
}

func run(out io.Writer, picture string) error {
	fmt.Fprintf(out, "Fitting amplitude·exp(−rate·t) + baseline to %d readings, of which one in %d is far too high.\n\n", samples, spoiled)
	data := readings()
	curves, err := fitAll(data)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "%-16s %9s %9s %9s\n", "", "amplitude", "rate", "baseline")
	row := func(name string, p []float64) { fmt.Fprintf(out, "%-16s %9.3f %9.3f %9.3f\n", name, p[0], p[1], p[2]) }
	for _, c := range curves {
		row(c.name, c.fit.Parameters)
		if c.fit.StandardErrors != nil {
			row("  standard error", c.fit.StandardErrors)
		}
	}
	row("truth", truth)
	if err := draw(picture, data, curves); err != nil {
		return err
	}
	fmt.Fprintln(out, "\nwrote", picture, "with the data and the three curves")
	return nil
}

func main() {
	picture := flag.String("o", "robustfit.png", "the PNG `file` to draw")
	flag.Parse()
	if err := run(os.Stdout, *picture); err != nil {
		log.Fatal(err)
	}
}
