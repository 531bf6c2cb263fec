package adapters

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	// checkStep is the usual difference step, relative to a variable's scale.
	checkStep = 1e-6
	// checkTolerance is the relative error that a directional derivative may have.
	checkTolerance = 1e-6
	// checkNoise is the relative error allowed for in a value: a hundred roundings.
	checkNoise = 2e-14
	// checkShrink is the factor on the usual step for a second test of a suspected fault.
	checkShrink = 0.01
	// checkResolution is the share of a derivative that rounding may hide before a longer
	// step is tried.
	checkResolution = 1e-4
	// checkGrowth is the factor between one step and the next longer. It is small
	// enough that the function's curvature is seen before a step has passed over it.
	checkGrowth = 4
	// checkReach is the longest step, relative to a variable's scale. A model may not
	// be meant to run farther from its point.
	checkReach = 0.1
)

// GradientError says where a subgradient contradicts the values.
type GradientError struct {
	Point []float64
	// Coordinate is the index of the wrong element. It is −1 if each element could
	// be right alone but they cannot together, as when Grad adds up the gradients of
	// pieces that tie. The derivatives below are then along a mixture of the axes.
	Coordinate int
	// Got is the derivative by Grad. Left and Right are the one-sided derivatives of Func.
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
// returns a *GradientError for the first fault. At a kink it accepts any derivative
// between those of the two sides. It passes over a variable that cannot move both
// ways with Func finite. It takes about four calls a variable. Where the rounding of
// Func hides the derivative it takes up to 40, with steps that grow to a fifth of the
// variable's magnitude, or of 1 if that is more.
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
	concave bool // negative curvature was seen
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
	// Only a convex kink has g·d between the one-sided derivatives in every direction.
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

// along tests the derivative in one direction.
func (c *checker) along(direction []float64, scale float64) *GradientError {
	got := 0.0
	for j, d := range direction {
		if d != 0 {
			got += d * c.grad[j]
		}
	}
	step := checkStep * scale
	s := c.secants(direction, step)
	if !s.admit(got) {
		// A shorter step must agree, since the variable's scale may be small or another kink near.
		// If rounding keeps it from telling, a longer one must.
		switch shorter := c.secants(direction, step*checkShrink); {
		case !shorter.admit(got):
			return s.fault(c.x, got)
		case !shorter.blurred():
			return nil
		}
	}
	for step *= checkGrowth; (s.blurred() || !s.admit(got)) && step <= checkReach*scale; step *= checkGrowth {
		longer := c.secants(direction, step)
		if !s.admit(longer.left) || !s.admit(longer.right) {
			return nil // It has passed a kink, and says nothing of the derivative here.
		}
		if s = longer; !s.admit(got) {
			return s.fault(c.x, got)
		}
	}
	return nil
}

// secants are the difference quotients of Func over a step to either side.
type secants struct {
	left, right float64
	// bend and rounding are their truncation error and their rounding error.
	bend, rounding float64
}

func (c *checker) secants(direction []float64, step float64) secants {
	magnitude := math.Abs(c.value)
	for j, g := range c.grad {
		if finite(g) {
			magnitude += math.Abs(g) * (math.Abs(c.x[j]) + step)
		}
	}
	slope := func(h float64) float64 {
		return (c.f(floats.AddScaledTo(make([]float64, len(c.x)), c.x, h, direction)) - c.value) / h
	}
	s := secants{left: slope(-step), right: slope(step), rounding: checkNoise * magnitude / step}
	// The change over a doubled step estimates the error of each difference.
	s.bend = min(math.Abs(slope(-2*step)-s.left), math.Abs(slope(2*step)-s.right))
	c.concave = c.concave || s.right < s.left-2*s.allowed()
	return s
}

func (s secants) steepest() float64 { return max(math.Abs(s.left), math.Abs(s.right)) }

func (s secants) allowed() float64 { return s.bend + s.rounding + checkTolerance*s.steepest() }

// admit reports whether the derivative could be right. Any could, where Func is not finite.
func (s secants) admit(slope float64) bool {
	allowed := s.allowed()
	return !finite(allowed) || min(s.left, s.right)-allowed <= slope && slope <= max(s.left, s.right)+allowed
}

// blurred reports whether rounding is what limits the secants, so that a longer
// step would tell more.
func (s secants) blurred() bool {
	return s.rounding > max(checkResolution*s.steepest(), s.bend+math.Abs(s.right-s.left))
}

func (s secants) fault(x []float64, got float64) *GradientError {
	return &GradientError{Point: slices.Clone(x), Coordinate: -1, Got: got, Left: s.left, Right: s.right}
}
