package planted

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Shape is a convex function whose only minimum is 0, at the origin.
type Shape string

// The shapes.
const (
	Quadratic Shape = "quadratic"
	L1        Shape = "L1"
	Max       Shape = "max"
	Norm      Shape = "norm"
	Mixed     Shape = "mixed" // kinked in every other coordinate, and quadratic in the rest
	Quartic   Shape = "quartic"
	Huber     Shape = "Huber"
)

// Kinked reports whether the shape is nonsmooth at its minimum.
func (s Shape) Kinked() bool { return s == L1 || s == Max || s == Norm || s == Mixed }

// at returns the value at z, and writes a subgradient to grad, which must be zero.
func (s Shape) at(grad, z []float64) (f float64) {
	switch s {
	case Max:
		top := 0
		for i := range z {
			if math.Abs(z[i]) > math.Abs(z[top]) {
				top = i
			}
		}
		grad[top] = math.Copysign(1, z[top])
		return math.Abs(z[top])
	case Norm:
		if f = floats.Norm(z, 2); f > 0 {
			for i := range z {
				grad[i] = z[i] / f
			}
		}
		return f
	default:
		for i := range z {
			value, derivative := s.term(i, z[i])
			f, grad[i] = f+value, derivative
		}
		return f
	}
}

// term returns the part of a separable shape that belongs to coordinate i.
func (s Shape) term(i int, z float64) (value, derivative float64) {
	switch {
	case s == L1, s == Mixed && i%2 == 0:
		return math.Abs(z), math.Copysign(1, z)
	case s == Quartic:
		return z * z * z * z, 4 * z * z * z
	case s == Huber && math.Abs(z) > 1:
		return math.Abs(z) - 0.5, math.Copysign(1, z)
	default:
		return z * z / 2, z
	}
}

// drawAxes returns n orthogonal vectors with lengths from 1/3 to 3.
func drawAxes(r *rand.Rand, n int, rotated bool) [][]float64 {
	axes := make([][]float64, n)
	for i := range axes {
		axis := make([]float64, n)
		axis[i] = 1
		if rotated {
			for j := range axis {
				axis[j] = r.NormFloat64()
			}
			for _, earlier := range axes[:i] {
				floats.AddScaled(axis, -floats.Dot(axis, earlier)/floats.Dot(earlier, earlier), earlier)
			}
		}
		floats.Scale(math.Pow(3, between(r, -1, 1))/floats.Norm(axis, 2), axis)
		axes[i] = axis
	}
	return axes
}

// excess returns f − f* at the displacement u from it, and the
// gradient. Both are in the problem's own units, and ignore the hidden constraint and the noise.
//
// The excess is convex in v, the image of u under a triangular map with a positive
// diagonal. The map leaves the feasible set as it is, so it adds no stationary point.
func (p *Problem) excess(u []float64) (f float64, grad []float64) {
	n := len(u)
	v, z, shapeGrad, grad := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, distortion := range p.distortions {
		v[i] = u[i] + distortion*math.Sin(u[i])/2
		if i > 0 {
			v[i] += 2 * distortion * (math.Hypot(1, u[i-1]) - 1)
		}
	}
	for i, axis := range p.axes {
		z[i] = floats.Dot(axis, v)
	}
	f = p.Shape.at(shapeGrad, z) + floats.Dot(p.linear, v)
	copy(grad, p.linear)
	for i, axis := range p.axes {
		floats.AddScaled(grad, shapeGrad[i], axis)
	}
	for i, distortion := range p.distortions {
		if i > 0 {
			grad[i-1] += grad[i] * 2 * distortion * u[i-1] / math.Hypot(1, u[i-1])
		}
		grad[i] *= 1 + distortion*math.Cos(u[i])/2
	}
	if p.Warped && f > 0 {
		floats.Scale(1/(1+f), grad)
		f = math.Log1p(f)
	}
	return f, grad
}
