// Command control steers a vehicle from rest to rest round an obstacle with the least effort,
// and draws its path. One simulation gives all the constraints, as an adapters.Vector.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"

	"gonum.org/v1/plot/plotter"

	"example.com/cepa/adapters"
	"example.com/cepa/examples/internal/chart"
)

// The variables are the two components of the thrust in each step. The vehicle starts at the origin.
const (
	steps, dt           = 20, 0.25
	drag                = 0.1 // the acceleration is thrust − drag·|v|·v
	mostThrust          = 1.8
	goalX, goalY        = 8.0, 0.0
	discX, discY, discR = 4.0, -0.3, 1.5 // the obstacle
)

// simulate returns the positions from the start on, and the last velocity.
func simulate(thrust []float64) (path plotter.XYs, v plotter.XY) {
	path = make(plotter.XYs, steps+1)
	for k := range steps {
		friction := drag * math.Hypot(v.X, v.Y)
		next := plotter.XY{X: v.X + dt*(thrust[2*k]-friction*v.X), Y: v.Y + dt*(thrust[2*k+1]-friction*v.Y)}
		path[k+1], v = plotter.XY{X: path[k].X + dt*(v.X+next.X)/2, Y: path[k].Y + dt*(v.Y+next.Y)/2}, next
	}
	return path, v
}

// constraints sets two inequalities for each step, and then the four equalities of the goal.
func constraints(c, thrust []float64) {
	path, v := simulate(thrust)
	for k, p := range path[1:] {
		c[2*k] = discR - math.Hypot(p.X-discX, p.Y-discY)
		c[2*k+1] = thrust[2*k]*thrust[2*k] + thrust[2*k+1]*thrust[2*k+1] - mostThrust*mostThrust
	}
	copy(c[2*steps:], []float64{path[steps].X - goalX, path[steps].Y - goalY, v.X, v.Y})
}

func steer() (*adapters.ConstrainedResult, error) {
	// Each side of the obstacle has a local minimum. The guess passes on the upper one.
	guess := make([]float64, 2*steps)
	for k := range steps {
		phase := math.Pi * (float64(k) + 0.5) / steps
		guess[2*k], guess[2*k+1] = math.Cos(phase), math.Cos(2*phase)
	}
	return adapters.Constrained{
		Objective: adapters.Scale(dt, adapters.SquaredError()),
		Vectors:   []adapters.Vector{{Inequalities: 2 * steps, Equalities: 4, Func: constraints}},
	}.Minimize(context.Background(), guess, nil, nil)
}

func draw(file string, thrust []float64) error {
	var disc, size plotter.XYs
	for degrees := range 361 {
		sin, cos := math.Sincos(float64(degrees) * math.Pi / 180)
		disc = append(disc, plotter.XY{X: discX + discR*cos, Y: discY + discR*sin})
	}
	for k := range steps + 1 {
		j := 2 * min(k, steps-1)
		size = append(size, plotter.XY{X: float64(k) * dt, Y: math.Hypot(thrust[j], thrust[j+1])})
	}
	path, _ := simulate(thrust)
	plane, effort := chart.New("Path", "x", "y"), chart.New("Thrust", "time", "magnitude")
	plane.Y.Min, plane.Y.Max, effort.Y.Min, effort.Y.Max = -2.7, 2.7, 0, 2
	if err := errors.Join(
		chart.Line(plane, 0, "", path, plotter.NoStep),
		chart.Points(plane, "vehicle", path),
		chart.Line(plane, 1, "obstacle", disc, plotter.NoStep),
		chart.Line(effort, 0, "thrust", size, plotter.PostStep),
		chart.Line(effort, 1, "limit", plotter.XYs{{Y: mostThrust}, {X: steps * dt, Y: mostThrust}}, plotter.NoStep),
	); err != nil {
		return err
	}
	return chart.Save(file, 2, 4.5, 3.4, plane, effort)
}

func run(out io.Writer, picture string) error {
	fmt.Fprintf(out, "Steering a vehicle round an obstacle with the least effort: %d variables, %d constraints.\n\n", 2*steps, 2*steps+4)
	result, err := steer()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "effort %.6f, largest violation %.1g, in %d simulations\n", result.F, result.Violation, result.FuncEvaluations)
	if err := draw(picture, result.X); err != nil {
		return err
	}
	fmt.Fprintln(out, "wrote", picture, "with the path and the thrust")
	return nil
}

func main() {
	picture := flag.String("o", "control.png", "the PNG `file` to draw")
	flag.Parse()
	if err := run(os.Stdout, *picture); err != nil {
		log.Fatal(err)
	}
}
