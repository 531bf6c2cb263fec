// Command commitment bounds the cost of a day's unit commitment from below. It relaxes each
// hour's demand and spinning reserve, which leaves a dynamic programme for each unit, and runs
// those in parallel. It prints the prices and the convexified schedule, and draws the
// bound beside that of a run that sees the dual as one function. Its data are generated.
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
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"example.com/cepa/adapters"
	"example.com/cepa/examples/internal/chart"
)

const (
	hours   = 24
	perKind = 10  // units
	reserve = 0.1 // the share of the demand that must be on beyond it
)

// demand is in MW.
var demand = []float64{
	4300, 4000, 3800, 3700, 3800, 4200, 5100, 6100, 6700, 6900, 7000, 6900,
	6600, 6400, 6300, 6500, 7100, 7800, 8000, 7600, 6900, 6100, 5300, 4700,
}

var kinds = []unit{
	{kind: "coal", least: 180, most: 450, noLoad: 1000, linear: 17, square: 0.002, startUp: 9000, minUp: 8, minDown: 8, wasOn: true},
	{kind: "gas", least: 120, most: 350, noLoad: 900, linear: 27, square: 0.006, startUp: 3500, minUp: 5, minDown: 4},
	{kind: "peaker", least: 25, most: 130, noLoad: 450, linear: 45, square: 0.03, startUp: 300, minUp: 1, minDown: 2},
}

// generate returns a fleet whose units differ from their kinds by up to 15%.
func generate() (fleet []unit) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, kind := range kinds {
		for range perKind {
			u := kind
			for _, v := range []*float64{&u.least, &u.most, &u.noLoad, &u.linear, &u.startUp} {
				*v *= 0.85 + 0.3*random.Float64()
			}
			fleet = append(fleet, u)
		}
	}
	return fleet
}

// byUnits relaxes, for each hour, (1 + reserve)·demand − the capacity that is on ≤ 0
// and demand − the output = 0.
func byUnits(fleet []unit) adapters.Relaxation {
	return adapters.Relaxation{
		Inequalities: hours, Equalities: hours,
		Constants: slices.Concat(floats.ScaleTo(make([]float64, hours), 1+reserve, demand), demand),
		Blocks:    len(fleet),
		Block: func(i int, prices []float64) (adapters.Solution, error) {
			return fleet[i].schedule(prices), nil
		},
	}
}

// asOne is the same relaxation, of which the method sees only the sum over the units.
func asOne(fleet []unit) adapters.Relaxation {
	r := byUnits(fleet)
	r.Blocks, r.Block = 0, nil
	r.Subproblem = func(prices []float64) (adapters.Solution, error) {
		sum := adapters.Solution{Residuals: make([]float64, len(prices))}
		for _, u := range fleet {
			s := u.schedule(prices)
			sum.Cost += s.Cost
			floats.Add(sum.Residuals, s.Residuals)
		}
		return sum, nil
	}
	return r
}

// progress is a Recorder that prints the bound as it rises, and keeps it.
type progress struct {
	w      io.Writer
	bounds plotter.XYs // against the passes
}

func (*progress) Init() error { return nil }

func (p *progress) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	if op == optimize.MajorIteration || op == optimize.PostIteration {
		bound := 0 - loc.F // The method minimises the negated dual.
		if len(p.bounds) == 0 || math.Round(bound) > math.Round(p.bounds[len(p.bounds)-1].Y) {
			fmt.Fprintf(p.w, "pass %3d: bound $%.0f\n", stats.FuncEvaluations, bound)
		}
		p.bounds = append(p.bounds, plotter.XY{X: float64(stats.FuncEvaluations), Y: bound})
	}
	return nil
}

// solution is a solved dual, and the history of its bound.
type solution struct {
	*adapters.Dual
	bounds plotter.XYs
}

func solve(r adapters.Relaxation, w io.Writer) (solution, error) {
	p := &progress{w: w}
	dual, err := r.Solve(context.Background(), nil, &optimize.Settings{Concurrent: runtime.GOMAXPROCS(0), Recorder: p})
	return solution{dual, p.bounds}, err
}

// report prints each hour's prices, and the mean schedule of each kind of unit.
func report(w io.Writer, fleet []unit, dual *adapters.Dual) {
	fmt.Fprintf(w, "\nEach hour's prices, and the mean schedule: how many units of each kind are on, and their output.\n")
	fmt.Fprintf(w, "\n%4s %7s %7s %8s", "hour", "demand", "energy", "capacity")
	for _, kind := range kinds {
		fmt.Fprintf(w, " %13s", kind.kind)
	}
	fmt.Fprintf(w, "\n%4s %7s %7s %8s", "", "MW", "$/MWh", "$/MW")
	for range kinds {
		fmt.Fprintf(w, " %7s %5s", "on", "MW")
	}
	for t := range hours {
		fmt.Fprintf(w, "\n%4d %7.0f %7.2f %8.2f", t, demand[t], dual.Multipliers[hours+t], dual.Multipliers[t])
		for _, kind := range kinds {
			var on, output float64
			for i, u := range fleet {
				if z := dual.Blocks[i].Z; u.kind == kind.kind {
					on, output = on+z[t], output+z[hours+t]
				}
			}
			fmt.Fprintf(w, " %7.2f %5.0f", on, output)
		}
	}
	fractional := 0
	for _, block := range dual.Blocks {
		if slices.ContainsFunc(block.Z[:hours], func(on float64) bool { return math.Abs(on-math.Round(on)) > 1e-4 }) {
			fractional++
		}
	}
	fmt.Fprintf(w, "\n\nno schedule costs less than $%.2f\n", dual.Bound)
	fmt.Fprintf(w, "the mean schedule costs $%.2f, and misses no hour's demand by more than %.0e MW\n",
		dual.Primal.Cost, floats.Norm(dual.Primal.Residuals[hours:], math.Inf(1)))
	fmt.Fprintf(w, "%d of its %d units are partly on in some hour, and are left to round or branch on\n", fractional, len(fleet))
}

// wholeTicks are the usual ticks, without decimals.
var wholeTicks = plot.TickerFunc(func(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	for i, tick := range ticks {
		if !tick.IsMinor() {
			ticks[i].Label = fmt.Sprintf("%.0f", tick.Value)
		}
	}
	return ticks
})

func draw(path string, apart, whole solution) error {
	const (
		shown  = 0.005 // the last share of the bound
		finest = 1e-9  // gap
	)
	bounds := chart.New("The bound of a unit commitment, as it nears the best", "passes over the units", "bound, $ thousand")
	gaps := chart.New("Its distance from the best bound", "passes over the units", "relative gap")
	gaps.Legend.Top = true
	chart.Logarithmic(&gaps.Y)
	best := max(apart.Bound, whole.Bound)
	for i, r := range []solution{apart, whole} {
		name, thousands, gap := []string{"a model for each unit", "one function"}[i], slices.Clone(r.bounds), slices.Clone(r.bounds)
		for k, point := range r.bounds {
			thousands[k].Y, gap[k].Y = point.Y/1e3, max(1-point.Y/best, finest)
		}
		if err := chart.Line(bounds, i, name, thousands, plotter.PostStep); err != nil {
			return err
		}
		if err := chart.Line(gaps, i, name, gap, plotter.PostStep); err != nil {
			return err
		}
	}
	bounds.Y.Min, bounds.Y.Max, bounds.X.Max = (1-shown)*best/1e3, (1+shown/10)*best/1e3, float64(apart.Stats.FuncEvaluations)
	bounds.X.Min, gaps.X.Min = 0, 0
	bounds.X.Tick.Marker, bounds.Y.Tick.Marker, gaps.X.Tick.Marker = wholeTicks, wholeTicks, wholeTicks
	return chart.Save(path, 2, 5, 4, bounds, gaps)
}

func run(out io.Writer, picture string) error {
	fleet := generate()
	fmt.Fprintf(out, "Unit commitment: bounding the least cost of running %d generators for %d hours, so that they meet\n", len(fleet), hours)
	fmt.Fprintf(out, "the demand and a reserve. Both are relaxed by prices, and a pass schedules each generator alone.\n\n")
	apart, err := solve(byUnits(fleet), out)
	if err != nil {
		return err
	}
	report(out, fleet, apart.Dual)
	whole, err := solve(asOne(fleet), io.Discard)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "that took %d passes with a model for each unit; as one function, the bound $%.2f takes %d\n",
		apart.Stats.FuncEvaluations, whole.Bound, whole.Stats.FuncEvaluations)
	if err := draw(picture, apart, whole); err != nil {
		return err
	}
	fmt.Fprintln(out, "wrote", picture, "with the bounds of both runs")
	return nil
}

func main() {
	picture := flag.String("o", "commitment.png", "the PNG `file` to draw")
	flag.Parse()
	if err := run(os.Stdout, *picture); err != nil {
		log.Fatal(err)
	}
}
