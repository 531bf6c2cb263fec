// Package chart holds the plotting code that the examples share.
package chart

import (
	"errors"
	"fmt"
	"math"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// New returns a plot with its labels and a grid.
func New(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	p.Legend.TextStyle.Font.Size = 10
	grid := plotter.NewGrid()
	grid.Horizontal.Width, grid.Vertical.Width = 0.1, 0.1
	p.Add(grid)
	return p
}

// Logarithmic gives the axis a logarithmic scale, with a few powers of ten marked.
func Logarithmic(axis *plot.Axis) {
	const mostLabels = 7
	axis.Scale = plot.LogScale{}
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
		first, last := int(math.Floor(math.Log10(low))), int(math.Ceil(math.Log10(high)))
		for power := first; power <= last; power++ {
			tick := plot.Tick{Value: math.Pow10(power)}
			if power%((last-first)/mostLabels+1) == 0 {
				tick.Label = fmt.Sprint(tick.Value)
			}
			ticks = append(ticks, tick)
		}
		return ticks
	})
}

// Line draws the points as the series of the given index. A name puts it in the legend.
func Line(p *plot.Plot, index int, name string, points plotter.XYs, step plotter.StepKind) error {
	line, err := plotter.NewLine(points)
	if err != nil {
		return err
	}
	line.Color, line.Dashes, line.Width, line.StepStyle = plotutil.DarkColors[index%len(plotutil.DarkColors)], plotutil.Dashes(index), 1.5, step
	if p.Add(line); name != "" {
		p.Legend.Add(name, line)
	}
	return nil
}

// Save writes the plots to a PNG file, in rows of the given length. Each is width
// by height inches.
func Save(path string, columns int, width, height vg.Length, plots ...*plot.Plot) error {
	const margin = 2 * vg.Millimeter
	columns = min(columns, len(plots))
	tiles := draw.Tiles{
		Cols: columns, Rows: (len(plots) + columns - 1) / columns,
		PadX: 2 * margin, PadY: 2 * margin, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: 2 * margin,
	}
	image := vgimg.New(width*vg.Inch*vg.Length(tiles.Cols), height*vg.Inch*vg.Length(tiles.Rows))
	for i, p := range plots {
		p.Draw(tiles.At(draw.New(image), i%columns, i/columns))
	}
	file, err := os.Create(path) //nolint:gosec // The user names the file.
	if err != nil {
		return err
	}
	_, err = vgimg.PngCanvas{Canvas: image}.WriteTo(file)
	return errors.Join(err, file.Close())
}
