package conformance

import (
	"math"

	"example.com/cepa/adapters"
)

// num is a real number that carries a derivative in its imaginary part. A formula
// written in it reads as it is printed, and gives the exact derivative of its active
// piece: f(x + ih) = f(x) + ih·f′(x) to working precision when h is tiny.
type num = complex128

// tiny is that h. It is a power of two, so that dividing by it is exact.
const tiny = 0x1p-300

// formula is a function of nums.
type formula func(x []num) num

// fromFormula sets the problem's Func, and its Grad at the cost of n values.
func (p Problem) fromFormula(f formula) Problem {
	lift := func(x []float64) []num {
		z := make([]num, len(x))
		for j, v := range x {
			z[j] = complex(v, 0)
		}
		return z
	}
	p.Func = func(x []float64) float64 { return real(f(lift(x))) }
	p.Grad = func(grad, x []float64) {
		z := lift(x)
		for j, v := range x {
			z[j] = complex(v, tiny)
			grad[j] = imag(f(z)) / tiny
			z[j] = complex(v, 0)
		}
	}
	return p
}

// oracle returns the formula's value and gradient together.
func (f formula) oracle() adapters.Oracle { return Problem{}.fromFormula(f).oracle }

func re(v float64) num { return complex(v, 0) }

func sq(z num) num { return z * z }

func abs(z num) num { return largest(z, -z) }

// largest returns the first of the largest values, or NaN if there is one.
func largest(values ...num) num {
	most := values[0]
	for _, v := range values[1:] {
		if real(v) > real(most) || math.IsNaN(real(v)) {
			most = v
		}
	}
	return most
}

// chain applies a function with the given value and derivative at z.
func chain(z num, value, slope float64) num { return complex(value, slope*imag(z)) }

func exp(z num) num {
	e := math.Exp(real(z))
	return chain(z, e, e)
}

func cos(z num) num { return chain(z, math.Cos(real(z)), -math.Sin(real(z))) }

func sin(z num) num { return chain(z, math.Sin(real(z)), math.Cos(real(z))) }

func sinh(z num) num { return chain(z, math.Sinh(real(z)), math.Cosh(real(z))) }

func log(z num) num { return chain(z, math.Log(real(z)), 1/real(z)) }

// hypot has the subgradient 0 at the origin.
func hypot(a, b num) num {
	h := math.Hypot(real(a), real(b))
	if h == 0 {
		return 0
	}
	return complex(h, (real(a)*imag(a)+real(b)*imag(b))/h)
}

// power returns a^b for a ≥ 0 and b ≥ 1.
func power(a, b num) num {
	lower := math.Pow(real(a), real(b)-1)
	slope := real(b) * lower * imag(a)
	if real(a) > 0 {
		slope += lower * real(a) * math.Log(real(a)) * imag(b)
	}
	return complex(lower*real(a), slope)
}

func dot(a []float64, x []num) (sum num) {
	for j, v := range a {
		sum += re(v) * x[j]
	}
	return sum
}

func squares(x []num) (sum num) {
	for _, v := range x {
		sum += v * v
	}
	return sum
}
