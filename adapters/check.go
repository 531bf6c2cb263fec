package adapters

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	// checkStep is the usual difference step, relative to a variable's size.
	checkStep = 1e-6
	// checkTolerance is the relative error of a slope that is let pass.
	checkTolerance = 1e-6
	// checkNoise is the relative error allowed for in a value: a hundred roundings.
	checkNoise = 2e-14
)

// GradientError says where a subgradient contradicts the values.
type GradientError struct {
	Point []float64
	// Coordinate is the index of the wrong element. It is −1 if each element could
	// be right alone but they cannot together, as when Grad adds up the slopes of
	// pieces that tie. The slopes below are then along a mixture of the axes.
	Coordinate int
	// Got is the slope by Grad. Left and Right are the slopes of Func on either side.
	Got, Left, Right float64
}

// Error implements error.
func (e *GradientError) Error() string {
	const shown = 12 // elements of the point
	where, point := fmt.Sprintf("coordinate %d", e.Coordinate), fmt.Sprint(e.Point[:min(len(e.Point), shown)])
	if e.Coordinate < 0 {
		where = "a direction across a kink"
	}
	if len(e.Point) > shown {
		point += "…"
	}
	return fmt.Sprintf("adapters: at %s, Grad gives the slope %g for %s, but Func has %g to the left and %g to the right",
		point, e.Got, where, e.Left, e.Right)
}

// CheckGradient tests p.Grad against differences of p.Func at each point, and
// returns a *GradientError for the first fault. At a kink it accepts any slope
// between those of the two sides. It passes over a variable that cannot move both
// ways with Func finite. It takes about four calls a variable.
func CheckGradient(p optimize.Problem, points ...[]float64) error {
	if p.Func == nil || p.Grad == nil || len(points) == 0 {
		return fmt.Errorf("%w: CheckGradient needs Func, Grad and a point", ErrInvalid)
	}
	for _, x := range points {
		c := checker{f: p.Func, x: x, value: p.Func(slices.Clone(x)), grad: make([]float64, len(x))}
		if p.Status != nil {
			if _, err := p.Status(); err != nil {
				return err
			}
		}
		if !finite(c.value) {
			return fmt.Errorf("%w: Func is %g at %v", ErrInvalid, c.value, x)
		}
		p.Grad(c.grad, slices.Clone(x))
		if fault := c.check(); fault != nil {
			return fault
		}
	}
	return nil
}

type checker struct {
	f       func(x []float64) float64
	x, grad []float64
	value   float64
	concave bool // the function was seen to bend down
}

func (c *checker) check() *GradientError {
	direction := make([]float64, len(c.x))
	for j := range c.x {
		direction[j] = 1
		if fault := c.along(direction, max(1, math.Abs(c.x[j]))); fault != nil {
			fault.Coordinate = j
			return fault
		}
		direction[j] = 0
	}
	// Only a convex kink promises a slope between those of its sides in every direction.
	for _, flip := range [...]float64{1, -1} {
		for j := range direction {
			direction[j] = math.Pow(flip, float64(j))
		}
		if fault := c.along(direction, max(1, floats.Norm(c.x, math.Inf(1)))); fault != nil && !c.concave {
			return fault
		}
	}
	return nil
}

// along tests the slope in one direction. It finds fault only if shorter steps
// do too, since the variable's scale may be small or another kink near.
func (c *checker) along(direction []float64, scale float64) (fault *GradientError) {
	got := 0.0
	for j, d := range direction {
		if d != 0 {
			got += d * c.grad[j]
		}
	}
	magnitude := math.Abs(c.value)
	for j, g := range c.grad {
		if finite(g) {
			magnitude += math.Abs(g) * (math.Abs(c.x[j]) + checkStep*scale)
		}
	}
	for _, step := range [...]float64{checkStep * scale, checkStep * scale / 100} {
		slope := func(h float64) float64 {
			return (c.f(floats.AddScaledTo(make([]float64, len(c.x)), c.x, h, direction)) - c.value) / h
		}
		left, right := slope(-step), slope(step)
		// The change over a doubled step estimates the error of each difference.
		allowed := min(math.Abs(slope(-2*step)-left), math.Abs(slope(2*step)-right)) +
			checkTolerance*max(math.Abs(left), math.Abs(right)) + checkNoise*magnitude/step
		if !finite(left, right, allowed) {
			return nil
		}
		c.concave = c.concave || right < left-2*allowed
		if min(left, right)-allowed <= got && got <= max(left, right)+allowed {
			return nil
		}
		if fault == nil {
			fault = &GradientError{Point: slices.Clone(c.x), Coordinate: -1, Got: got, Left: left, Right: right}
		}
	}
	return fault
}
