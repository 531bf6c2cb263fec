package diff

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// linePoints is how many values one measurement of the noise takes.
	linePoints = 10
	// closeSpacing is their first spacing, relative to the scale: close enough
	// that a third difference holds noise alone.
	closeSpacing = 1e-7
	// farthest bounds every spacing and step, relative to the scale.
	farthest = 0.05
	// thirdDifference is the median size of a third difference of unit noise.
	thirdDifference = 3
)

// Calibrate measures the noise in the values near p, and gives each variable
// the least step that rises well above it. At a stall it also turns to central
// differences, which are free of the forward ones' bias. Elsewhere it stops soon
// after the first variable is seen, since the others may be flat there.
func (e *Estimator) Calibrate(p *oracle.Sample, stalled bool) {
	e.noise = e.measureNoise(p)
	e.central = e.central || stalled
	noise := e.noiseAt(p)
	clear(e.least)
	e.width = Narrowest
	e.selectFree()
	for free, last := len(e.pending), false; len(e.pending) > 0 && !last && !e.oracle.Stopped(); {
		last = !stalled && len(e.pending) < free
		e.probe(p, true)
		e.pending = slices.DeleteFunc(e.pending, func(j int) bool {
			change, wider := e.change(j), widening*e.Step(j, p.X[j])
			limit := wider > farthest*max(e.Scale(j, p.X[j]), 1)
			// Curvature raises the change by widening² at most. A sudden rise, or none,
			// means that f is flat up to a kink, which a wide step would only cross.
			if change > resolved*noise*widening*widening*widening || limit && change == 0 {
				e.least[j] = 0
			}
			if stalled && change > resolved*noise {
				// No variable's scale exceeds the move that would change f by its whole size.
				span := e.up[j].step - e.down[j].step
				e.typical[j] = min(e.typical[j], max(e.magnitude*span/change, dense.Eps))
			}
			if change > resolved*noise || limit {
				return true
			}
			e.least[j] = wider
			return false
		})
	}
	e.width = Widest
}

// measureNoise takes third differences along a ray from p, after Moré and Wild.
// The ray starts beside p, which may be on a kink. Where most neighbours have the
// same value, the values are coarsely rounded and the points are spread out.
func (e *Estimator) measureNoise(p *oracle.Sample) float64 {
	var values [linePoints]float64
	for spacing, sign := closeSpacing, 1.0; spacing*linePoints < farthest; {
		walled := false
		e.oracle.Values(linePoints, func(i int, x []float64) {
			for j := range x {
				x[j] = p.X[j] + sign*float64(i+1)*spacing*uneven(j)*e.Scale(j, p.X[j])
			}
			e.box.Clip(x)
		}, func(i int, _ []float64, f float64) {
			values[i], walled = f, walled || !e.allowed(f)
		})
		switch {
		case walled && sign < 0:
			return 0
		case walled:
			sign = -1
		case len(slices.Compact(slices.Clone(values[:]))) <= linePoints/2:
			spacing *= widening
		default:
			return medianThirdDifference(values[:]) / thirdDifference
		}
	}
	return 0
}

func medianThirdDifference(values []float64) float64 {
	for range 3 {
		values = floats.SubTo(make([]float64, len(values)-1), values[1:], values[:len(values)-1])
	}
	for i, v := range values {
		values[i] = math.Abs(v)
	}
	slices.Sort(values)
	return values[len(values)/2]
}
