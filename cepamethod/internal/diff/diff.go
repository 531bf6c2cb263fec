// Package diff estimates subgradients from values alone.
package diff

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
)

const (
	// Widest is the usual step, relative to a variable's scale. The square root
	// of the precision balances rounding against curvature.
	Widest = 0x1p-26
	// Narrowest is the least step, for use between kinks that lie close together.
	// It still leaves four digits of the slope.
	Narrowest = 0x1p-40
	// resolved is how many times the noise a difference must be to count as seen.
	resolved = 1e3
	// widening is the factor by which a step that saw nothing grows.
	widening = 16
	// cliff is how many times steeper than the other a side must be to be a wall.
	cliff = 1e6
	// bent is the share of the predicted change by which a test of linearity may
	// miss. A kink inside a difference makes it miss by a large share.
	bent = 1e-2
)

// Estimator takes differences inside a box.
type Estimator struct {
	oracle oracle.Oracle
	box    *region.Region
	// allowed tells the objective's values from those that mark a wall.
	allowed func(f float64) bool

	typical []float64 // each variable's scale when it is near zero
	least   []float64 // the least step that rises above the noise
	width   float64   // the step, relative to the scale
	central bool
	noise   float64 // measured in the values
	// magnitude is the largest |f| at which a slope was taken. A difference above
	// it may have met a wall of huge but finite values.
	magnitude float64

	pending   []int
	up, down  []side
	direction []float64
}

// side is the value at a signed step along one variable. The step is 0 if that
// side has not been tried, or is barred by a bound or a wall.
type side struct{ step, rise float64 }

// New returns an estimator that takes the variables' scales from the start.
func New(o oracle.Oracle, box *region.Region, start []float64, allowed func(f float64) bool) *Estimator {
	n := len(start)
	e := &Estimator{oracle: o, box: box, allowed: allowed, width: Widest, up: make([]side, n), down: make([]side, n)}
	dense.Carve(n, &e.typical, &e.least, &e.direction)
	for j, x := range start {
		e.typical[j] = 1
		if x != 0 {
			e.typical[j] = min(max(math.Abs(x), dense.Eps), 1)
		}
	}
	return e
}

// Noise returns the noise that Calibrate measured in the values.
func (e *Estimator) Noise() float64 { return e.noise }

// noiseAt returns that noise, or the rounding of p.F if that is more.
func (e *Estimator) noiseAt(p *oracle.Sample) float64 { return max(e.noise, dense.Eps*math.Abs(p.F)) }

// SetWidth sets the step relative to each variable's scale, within the limits.
func (e *Estimator) SetWidth(width float64) { e.width = min(max(width, Narrowest), Widest) }

// Scale returns the scale of variable j at the value x.
func (e *Estimator) Scale(j int, x float64) float64 { return max(math.Abs(x), e.typical[j]) }

// Step returns the difference step of variable j at the value x.
func (e *Estimator) Step(j int, x float64) float64 { return max(e.width*e.Scale(j, x), e.least[j]) }

// Gradient sets p.G from differences around p, and reports whether every
// variable that is free to move had a side without a wall.
func (e *Estimator) Gradient(p *oracle.Sample) bool {
	e.selectFree()
	noise := e.noiseAt(p)
	for len(e.pending) > 0 {
		e.probe(p, e.central)
		again := e.pending[:0]
		for _, j := range e.pending {
			up, down := e.up[j], e.down[j]
			if up.step == down.step {
				return false
			}
			p.G[j] = (up.rise - down.rise) / (up.step - down.step)
			// A start near zero may have understated the variable's scale.
			if e.change(j) < resolved*noise && e.Scale(j, p.X[j]) < 1 {
				e.typical[j] = min(1, widening*e.Scale(j, p.X[j]))
				again = append(again, j)
			}
		}
		e.pending = again
	}
	return dense.Finite(p.G...)
}

// Drowned reports whether the rounding of p.F hid every difference that gave p.G.
func (e *Estimator) Drowned(p *oracle.Sample) bool {
	for j := range p.X {
		if e.change(j) > resolved*dense.Eps*math.Abs(p.F) {
			return false
		}
	}
	return true
}

func (e *Estimator) change(j int) float64 { return math.Abs(e.up[j].rise) + math.Abs(e.down[j].rise) }

// selectFree makes pending the variables that are not fixed.
func (e *Estimator) selectFree() {
	e.pending = e.pending[:0]
	for j := range e.up {
		if lower, upper := e.box.Bounds(j); lower < upper {
			e.pending = append(e.pending, j)
		}
	}
}

// probe fills up for the pending variables, and down where both sides are
// wanted or the upper one is barred.
func (e *Estimator) probe(p *oracle.Sample, both bool) {
	e.magnitude = max(e.magnitude, math.Abs(p.F))
	e.probeSide(p, e.up, e.pending, 1)
	var behind []int
	for _, j := range e.pending {
		e.down[j] = side{}
		if both || math.Abs(e.up[j].step) < e.Step(j, p.X[j])/2 || e.up[j].rise > e.magnitude {
			behind = append(behind, j)
		}
	}
	e.probeSide(p, e.down, behind, -1)
	for _, j := range behind {
		steep, other := &e.up[j], &e.down[j]
		if other.rise > steep.rise {
			steep, other = other, steep
		}
		if other.step != 0 && steep.rise > max(e.magnitude, cliff*math.Abs(other.rise)) {
			*steep = side{}
		}
	}
}

func (e *Estimator) probeSide(p *oracle.Sample, sides []side, variables []int, sign float64) {
	target := func(j int) float64 {
		lower, upper := e.box.Bounds(j)
		return min(max(p.X[j]+sign*e.Step(j, p.X[j]), lower), upper)
	}
	open := make([]int, 0, len(variables))
	for _, j := range variables {
		if sides[j] = (side{}); target(j) != p.X[j] {
			open = append(open, j)
		}
	}
	e.oracle.Values(len(open), func(i int, x []float64) {
		copy(x, p.X)
		x[open[i]] = target(open[i])
	}, func(i int, x []float64, f float64) {
		if j := open[i]; e.allowed(f) && x[j] != p.X[j] {
			sides[j] = side{step: x[j] - p.X[j], rise: f - p.F}
		}
	})
}

// Straddles reports whether the differences that gave p.G crossed a kink. It
// steps back along all the variables at once, and compares with what p.G predicts.
func (e *Estimator) Straddles(p *oracle.Sample) (straddles bool) {
	e.oracle.Values(1, func(_ int, x []float64) {
		for j := range x {
			x[j] = p.X[j] - uneven(j)*e.Step(j, p.X[j])
		}
		e.box.Clip(x)
	}, func(_ int, x []float64, f float64) {
		gap, rounding := p.Gap(x, f)
		floats.SubTo(e.direction, x, p.X)
		noise := float64(len(x)) * widening * (rounding + e.noise + p.Noise())
		straddles = e.allowed(f) && math.Abs(gap) > bent*dense.AbsDot(p.G, e.direction)+noise
	})
	return straddles
}

// uneven returns a number in [0.5, 1.5) that differs with j, so that a step made
// of them respects no symmetry between the variables.
func uneven(j int) float64 { return 0.5 + math.Mod(float64(j+1)*math.Phi, 1) }

// Resolution returns the shortest move of variable j from x that differences can
// guide. Between kinks they narrow with the step. On a smooth stretch they do not,
// and forward ones are off by half their step.
func (e *Estimator) Resolution(j int, x float64, smooth bool) float64 {
	if smooth && !e.central {
		return max(Widest*e.Scale(j, x), e.least[j])
	}
	return widening * Narrowest * e.Scale(j, x)
}
