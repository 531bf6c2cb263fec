package scaling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// leastPairs is how many steps a rescaling needs. With fewer, the estimates are mostly random.
	leastPairs = 5
	// mostPairs is the step by which the metric has learned too much to start again.
	mostPairs = 40
	// firstStepFactor lengthens the first step in the new scales, which have yet to shrink
	// along the kinks.
	firstStepFactor = 20
)

// Rescaler corrects the scales from the first steps. In a fit to raw data, gⱼ and its
// changes are proportional to the norm of column j, and quasi-Newton updates would take
// several calls a variable to learn as much.
type Rescaler struct {
	scales                         *Scales
	units                          []float64 // in which the sums are taken
	gradientSquares, changeSquares []float64 // by variable: the sums of (gⱼ(y)/‖g(y)‖∞)² and of Δgⱼ²/(Δg·d)
	count                          int       // of the steps in them
	done                           bool
}

// NewRescaler returns a Rescaler that will correct the scales at most once.
func NewRescaler(scales *Scales) *Rescaler { return &Rescaler{scales: scales} }

// Add records a step with the curvature Δg·d > 0, where Δg = g(y) − g.
func (r *Rescaler) Add(centre, trial *oracle.Sample, curvature float64) {
	if r.done = r.done || r.count >= mostPairs; r.done {
		return
	}
	if r.count++; r.count == 1 {
		r.units = r.scales.Units()
		dense.Carve(len(r.units), &r.gradientSquares, &r.changeSquares)
	}
	norm := math.SmallestNonzeroFloat64
	for j, unit := range r.units {
		norm = max(norm, math.Abs(trial.G[j]*unit))
	}
	root := math.Sqrt(curvature)
	for j, unit := range r.units {
		grad, change := trial.G[j]*unit/norm, (trial.G[j]-centre.G[j])*unit/root
		r.gradientSquares[j] += grad * grad
		r.changeSquares[j] += change * change
	}
}

// Due reports whether Correct would change the scales now.
func (r *Rescaler) Due() bool {
	factors, _ := r.estimate()
	return factors != nil
}

// Correct changes the scales if both sums show that they are far off. It then returns a
// proximal parameter t, firstStepFactor over the mean curvature in the new scales, and else 0.
func (r *Rescaler) Correct() (inverseCurvature float64) {
	factors, curvature := r.estimate()
	if r.done = r.done || r.count >= leastPairs; factors == nil {
		return 0
	}
	r.scales.measured = true
	for j, factor := range factors {
		r.scales.Set(j, r.units[j]*factor)
	}
	return firstStepFactor / curvature
}

// estimate returns the factors on the units and the mean curvature in the new scales, or nil
// if it is too early or too late, or the factors are within e of 1, in the mean.
func (r *Rescaler) estimate() (factors []float64, curvature float64) {
	if r.done || r.count < leastPairs {
		return nil, 0
	}
	factors = logScales(r.gradientSquares)
	var spread float64
	for j, other := range logScales(r.changeSquares) {
		logFactor := minmod(factors[j], other)
		factors[j] = math.Exp(logFactor)
		spread += logFactor * logFactor
		curvature += r.changeSquares[j] * factors[j] * factors[j]
	}
	if spread < float64(len(factors)) || !dense.Finite(curvature, 1/curvature) {
		return nil, 0
	}
	return factors, curvature / float64(r.count)
}

// logScales returns −ln(squaresⱼ)/2, less the median of these. A variable whose sum may be
// rounding error gets 0.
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
