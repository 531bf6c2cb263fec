package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"example.com/cepa/examples/internal/chart"
)

// drawProfile draws Dolan and Moré's performance profile: the share of the problems
// that each method solves within a factor of the fewest evaluations that any took.
func (r results) drawProfile(path string) error {
	ratios, widest := make([][]float64, r.methods), 10.0
	for group := range slices.Chunk(r.rows, r.methods) {
		fewest := math.MaxInt
		for _, row := range group {
			if row.ToTolerance > 0 {
				fewest = min(fewest, row.ToTolerance)
			}
		}
		for m, row := range group {
			if ratio := float64(row.ToTolerance) / float64(fewest); ratio > 0 {
				ratios[m], widest = append(ratios[m], ratio), max(widest, 1.2*ratio)
			}
		}
	}
	count := len(r.rows) / r.methods
	p := chart.New(fmt.Sprintf("Performance profile on %d problems", count), "evaluations, over the fewest of any method", "share solved")
	chart.Logarithmic(&p.X)
	for m, own := range ratios {
		slices.Sort(own)
		points := plotter.XYs{{X: 1}}
		for i, ratio := range own {
			points = append(points, plotter.XY{X: ratio, Y: float64(i+1) / float64(count)})
		}
		points = append(points, plotter.XY{X: widest, Y: points[len(own)].Y})
		if err := chart.Line(p, m, r.rows[m].Method, points, plotter.PostStep); err != nil {
			return err
		}
	}
	p.Y.Min, p.Y.Max = 0, 1.02
	return chart.Save(path, 1, 6.5, 4, p)
}

// drawCurves draws the least error so far against the evaluations, for each problem.
func (r results) drawCurves(path string) error {
	const floor, columns = 1e-12, 3
	var plots []*plot.Plot
	for group := range slices.Chunk(r.rows, r.methods) {
		p := chart.New(fmt.Sprintf("%s, n = %d", group[0].Problem, group[0].Variables), "evaluations", "error")
		chart.Logarithmic(&p.X)
		chart.Logarithmic(&p.Y)
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max, p.Legend.Left = 1, 10, floor, 1, true
		for m, row := range group {
			var points plotter.XYs
			for _, step := range row.Curve {
				if !math.IsNaN(step.Gap) {
					points = append(points, plotter.XY{X: float64(step.Evaluation), Y: max(step.Gap, floor)})
				}
			}
			if len(points) == 0 {
				continue
			}
			points = append(points, plotter.XY{X: float64(row.Evaluations), Y: points[len(points)-1].Y})
			if err := chart.Line(p, m, row.Method, points, plotter.PostStep); err != nil {
				return err
			}
		}
		plots = append(plots, p)
	}
	return chart.Save(path, columns, 3.6, 2.8, plots...)
}
