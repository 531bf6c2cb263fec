package adapters

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// valueRounding is the relative error of a model's value or gradient: that of a few operations.
	valueRounding = 0x1p-50
	// clearChange is a relative change in the values of which rounding leaves nine digits.
	clearChange = 1e-6
	// firstStep is the first difference step over the parameter. It is longer than the best
	// one as a rule, since the search for that goes downward.
	firstStep = 1e-3
	// A step that changes too little, as from a parameter near 0, grows by stepGrowth
	// up to stepGrowths times. That covers units of 1e30.
	stepGrowth, stepGrowths = 100, 15
	// A step shrinks by stepShrinkage up to stepShrinkages times, which
	// undoes all growth and goes on to the parameter's rounding.
	stepShrinkage, stepShrinkages = 4, 80
	// worstColumn is the relative error beyond which differences have not found a derivative.
	worstColumn = 0.01
	// plateauShare is the share of the predicted change below which the model counts as flat.
	plateauShare = 0.1
	// boundShare is the share of a standard error within which a parameter is on a bound.
	// The solver may end just inside one.
	boundShare = 1e-6
)

// column is the derivative of the fitted values in one parameter.
type column struct {
	unit    []float64 // the derivative over its norm; nil if the parameter is fixed or has no effect
	norm    float64
	error   float64 // of unit
	onBound bool
}

// sensitivity measures how the fitted values depend on one parameter, within its bounds.
type sensitivity struct {
	f                func(v float64) []float64 // the values if the parameter is v
	at, lower, upper float64
	centre           []float64 // f(at)
}

// column returns the parameter's column, from the exact derivative or, if that is nil, from
// differences. The errors of the data are about scatter.
func (s sensitivity) column(exact []float64, scatter float64) column {
	room := min(s.at-s.lower, s.upper-s.at)
	if s.lower == s.upper {
		return column{onBound: true}
	}
	slope, relative := exact, valueRounding
	if exact == nil {
		slope, relative = s.derivative()
	}
	norm := floats.Norm(slope, 2)
	if !(norm > 0) || !finite(norm) || relative > worstColumn || s.plateau(norm, scatter) {
		return column{onBound: room <= 0}
	}
	for i := range slope {
		slope[i] /= norm
	}
	return column{unit: slope, norm: norm, error: relative, onBound: room*norm <= max(boundShare*scatter, s.rounding())}
}

func (s sensitivity) rounding() float64 { return valueRounding * floats.Norm(s.centre, 2) }

func (s sensitivity) clamp(v float64) float64 { return min(max(v, s.lower), s.upper) }

// plateau reports whether, on one side, a step of scatter/norm changes the values by far less than
// the derivative predicts. The data then set no limit on that side, whatever the derivative says.
func (s sensitivity) plateau(norm, scatter float64) bool {
	least := s.rounding() / worstColumn // a change that rounding cannot hide
	step := max(scatter, 2*least) / norm
	if !finite(step) {
		return true
	}
	for _, v := range []float64{s.clamp(s.at - step), s.clamp(s.at + step)} {
		predicted := math.Abs(v-s.at) * norm
		if predicted > least && floats.Distance(s.f(v), s.centre, 2) < plateauShare*predicted {
			return true
		}
	}
	return false
}

// derivative returns the best of the differences with ever shorter steps, and its relative error.
// The error of D(h) is estimated by ‖D(h) − D(4h)‖ + rounding/h, so no unit is assumed.
func (s sensitivity) derivative() (best []float64, relative float64) {
	h, longest := firstStep*math.Abs(s.at), max(s.at-s.lower, s.upper-s.at)/2
	if h == 0 {
		h = firstStep
	}
	h = min(h, longest)
	previous, change := s.difference(h)
	enough, rounding := clearChange*floats.Norm(s.centre, 2), s.rounding()
	for k := 0; k < stepGrowths && change <= enough && h < longest; k++ {
		h = min(h*stepGrowth, longest)
		previous, change = s.difference(h)
	}
	relative = math.Inf(1)
	for range stepShrinkages {
		h /= stepShrinkage
		if s.at+h == s.at || change*min(relative, 1) <= rounding {
			break // Rounding alone would make a shorter step worse.
		}
		var slope []float64
		slope, change = s.difference(h)
		if e := (floats.Distance(slope, previous, 2) + rounding/h) / floats.Norm(slope, 2); e < relative {
			best, relative = slope, e
		}
		previous = slope
	}
	return best, max(relative, valueRounding)
}

// difference returns the slope of the parabola through the values at the offsets 0, a and b,
// (b·Δf(a)/a − a·Δf(b)/b)/(b − a), and the larger ‖Δf‖. The offsets are ±h, or beside
// a bound h and 2h away from it.
func (s sensitivity) difference(h float64) (slope []float64, change float64) {
	a, b := h, -h
	if s.at-h < s.lower {
		b = 2 * h
	} else if s.at+h > s.upper {
		a = -2 * h
	}
	a, b = s.clamp(s.at+a), s.clamp(s.at+b)
	fa, fb := s.f(a), s.f(b)
	a, b = a-s.at, b-s.at
	slope = make([]float64, len(s.centre))
	for i, c := range s.centre {
		slope[i] = (fa[i]-c)/a*(b/(b-a)) - (fb[i]-c)/b*(a/(b-a))
	}
	return slope, max(floats.Distance(fa, s.centre, 2), floats.Distance(fb, s.centre, 2))
}
