package scaling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// pairs is how many steps a gauge takes in. With fewer, chance decides the sizes.
	pairs = 5
	// latest is the step by which the metric has learned too much to start again.
	latest = 40
	// firstStepFactor lengthens the first step in the new sizes, which have yet to shrink
	// along the kinks.
	firstStepFactor = 20
)

// Rescaler corrects the sizes from the first steps. In a fit to raw data, each slope
// and each change of slope has the size of its column, and the updates of a
// metric would take several calls a variable to learn as much.
type Rescaler struct {
	sizes           *Scales
	units           []float64 // in which the sums are taken
	slopes, changes []float64 // by variable: sums of squares
	count           int       // of the steps in them
	done            bool
}

// NewRescaler returns a gauge that will correct the sizes at most once.
func NewRescaler(sizes *Scales) *Rescaler { return &Rescaler{sizes: sizes} }

// Add takes in a step whose change of slope, times the step, is the positive curvature.
func (g *Rescaler) Add(centre, trial *oracle.Sample, curvature float64) {
	if g.done = g.done || g.count >= latest; g.done {
		return
	}
	if g.count++; g.count == 1 {
		g.units = g.sizes.Units()
		dense.Carve(len(g.units), &g.slopes, &g.changes)
	}
	norm := math.SmallestNonzeroFloat64
	for j, unit := range g.units {
		norm = max(norm, math.Abs(trial.G[j]*unit))
	}
	root := math.Sqrt(curvature)
	for j, unit := range g.units {
		slope, change := trial.G[j]*unit/norm, (trial.G[j]-centre.G[j])*unit/root
		g.slopes[j] += slope * slope
		g.changes[j] += change * change
	}
}

// Correct changes the sizes if the steps so far show that they are far off. It then
// returns the inverse curvature that the steps had in the new sizes, and else 0.
func (g *Rescaler) Correct() (scale float64) {
	if g.done || g.count < pairs {
		return 0
	}
	g.done = true
	factors := logScales(g.slopes)
	var spread, stiffness float64
	for j, other := range logScales(g.changes) {
		departure := minmod(factors[j], other)
		factors[j] = math.Exp(departure)
		spread += departure * departure
		stiffness += g.changes[j] * factors[j] * factors[j]
	}
	if spread < float64(len(factors)) || !dense.Finite(stiffness, 1/stiffness) {
		return 0 // They are within a factor of e, in the mean.
	}
	for j, factor := range factors {
		g.sizes.Set(j, g.units[j]*factor)
	}
	return firstStepFactor * float64(g.count) / stiffness
}

// logScales returns the logarithms of the sizes that the sums of squared slopes
// give, about their median. A variable whose slopes may be rounding gets the median.
func logScales(squares []float64) []float64 {
	logs, seen := make([]float64, len(squares)), make([]float64, 0, len(squares))
	least := floats.Max(squares) * dense.Spanned * dense.Spanned
	for j, square := range squares {
		if logs[j] = math.NaN(); square > least {
			logs[j] = -math.Log(square) / 2
			seen = append(seen, logs[j])
		}
	}
	median := dense.Median(seen)
	for j, u := range logs {
		if logs[j] = 0; !math.IsNaN(u) {
			logs[j] = u - median
		}
	}
	return logs
}
