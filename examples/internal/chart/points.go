package chart

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Points draws data as small rings, with the name in the legend.
func Points(p *plot.Plot, name string, points plotter.XYs) error {
	scatter, err := plotter.NewScatter(points)
	if err != nil {
		return err
	}
	scatter.Shape, scatter.Radius = draw.RingGlyph{}, 2
	p.Add(scatter)
	p.Legend.Add(name, scatter)
	return nil
}
