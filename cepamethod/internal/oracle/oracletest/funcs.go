package oracletest

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
)

// Func returns the value at x, and writes a subgradient into grad, which holds zeros.
type Func func(grad, x []float64) float64

// Bowl is Σ (j+1)·xⱼ²/2.
func Bowl(grad, x []float64) (f float64) {
	for j, v := range x {
		grad[j] = float64(j+1) * v
		f += grad[j] * v / 2
	}
	return f
}

// Kinks is Σ (j+1)·|xⱼ|.
func Kinks(grad, x []float64) (f float64) {
	for j, v := range x {
		grad[j] = math.Copysign(float64(j+1), v)
		f += grad[j] * v
	}
	return f
}

// Linear returns g·x.
func Linear(g ...float64) Func {
	return func(grad, x []float64) float64 {
		copy(grad, g)
		return floats.Dot(g, x)
	}
}

// At evaluates f.
func (f Func) At(x ...float64) *oracle.Sample {
	p := Point(x...)
	p.F = f(p.G, p.X)
	return p
}

// About returns f(x − centre).
func (f Func) About(centre ...float64) Func {
	return func(grad, x []float64) float64 { return f(grad, floats.SubTo(make([]float64, len(x)), x, centre)) }
}

// Affine returns scale·f + offset.
func (f Func) Affine(scale, offset float64) Func {
	return func(grad, x []float64) float64 {
		value := f(grad, x)
		floats.Scale(scale, grad)
		return scale*value + offset
	}
}

// InUnits returns f(x/units), whose points are those of f times the units.
func (f Func) InUnits(units ...float64) Func {
	return func(grad, x []float64) float64 {
		value := f(grad, floats.DivTo(make([]float64, len(x)), x, units))
		floats.Div(grad, units)
		return value
	}
}

// Rotated returns f(Qx), for a rotation Q of n variables that depends on the seed.
func (f Func) Rotated(n int, seed uint64) Func {
	r := Random(seed)
	a, b := Normal(r, n), Normal(r, n)
	householder := func(x, normal []float64) {
		floats.AddScaled(x, -2*floats.Dot(x, normal)/floats.Dot(normal, normal), normal)
	}
	return func(grad, x []float64) float64 {
		z := slices.Clone(x)
		householder(z, a)
		householder(z, b)
		value := f(grad, z)
		householder(grad, b)
		householder(grad, a)
		return value
	}
}

// Where returns f where inside holds, and the value mark elsewhere.
func (f Func) Where(inside func(x []float64) bool, mark float64) Func {
	return func(grad, x []float64) float64 {
		if !inside(x) {
			return mark
		}
		return f(grad, x)
	}
}

// Noisy returns f with an error of up to amplitude in its values. A point always has the same one.
func (f Func) Noisy(amplitude float64) Func {
	return func(grad, x []float64) float64 {
		var seed uint64
		for _, v := range x {
			seed = Random(seed ^ math.Float64bits(v)).Uint64()
		}
		return f(grad, x) + amplitude*(2*Random(seed).Float64()-1)
	}
}

// WithGradTimes returns f with a subgradient that is off by the factor.
func (f Func) WithGradTimes(factor float64) Func {
	return func(grad, x []float64) float64 {
		value := f(grad, x)
		floats.Scale(factor, grad)
		return value
	}
}

// Random returns a seeded generator.
func Random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// Normal returns n standard normal numbers.
func Normal(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = r.NormFloat64()
	}
	return x
}

// Fill returns n copies of v.
func Fill(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// Times returns the product of x and the units, element by element.
func Times(x, units []float64) []float64 { return floats.MulTo(make([]float64, len(x)), x, units) }
