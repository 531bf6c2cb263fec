package planted

import (
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/optimize"
)

// Objective returns the function as a solver sees it, with its hidden constraint, noise and gradient.
func (p *Problem) Objective() optimize.Problem {
	objective := optimize.Problem{Func: p.value}
	switch p.Gradient {
	case Exact, Single:
		objective.Grad = p.gradient
	case Differenced:
		objective.Grad = func(grad, x []float64) { fd.Gradient(grad, p.value, x, nil) }
	case None:
	}
	return objective
}

func (p *Problem) value(x []float64) float64 {
	u := p.displacement(x)
	if p.violatesHidden(u) {
		return outsideValues[p.Hidden]
	}
	f, _ := p.excess(u)
	f = p.unit * (f + p.offset)
	switch p.Noise {
	case Hashed:
		f += p.unit * p.amplitude * hash(x)
	case Digits:
		f, _ = strconv.ParseFloat(strconv.FormatFloat(f, 'e', p.digits-1, 64), 64) // An overflow gives Inf, as it should.
	case Float32:
		f = float64(float32(f))
	}
	return f
}

var outsideValues = map[Hidden]float64{Infinite: math.Inf(1), NaN: math.NaN(), Huge: 1e30}

func (p *Problem) gradient(grad, x []float64) {
	u := p.displacement(x)
	if p.violatesHidden(u) {
		for i := range grad {
			grad[i] = 0 * outsideValues[p.Hidden] // Zero on a plateau, and NaN where there is no value.
		}
		return
	}
	_, g := p.excess(u)
	for i := range grad {
		grad[i] = p.unit * g[i] / p.units[i]
		if p.Gradient == Single {
			grad[i] = float64(float32(grad[i]))
		}
	}
}

// noise returns the largest error of a value at the minimum, in the problem's own unit.
func (p *Problem) noise() float64 {
	switch p.Noise {
	case Hashed:
		return p.amplitude
	case Digits:
		return 5 * math.Pow10(-p.digits) * math.Abs(p.offset)
	case Float32:
		return 0x1p-24 * math.Abs(p.offset)
	default:
		return 0
	}
}

// hash returns a number from −1 to 1 that depends on every bit of x.
func hash(x []float64) float64 {
	var source rand.PCG
	var h uint64
	for _, v := range x {
		source.Seed(h, math.Float64bits(v))
		h = source.Uint64()
	}
	return float64(h>>11)/(1<<52) - 1
}
