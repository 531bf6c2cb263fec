package scaling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// nearZero is the share of a variable's size to which a run brings it at a kink.
const nearZero = 1e-7

// Guess sets the sizes from the start and the first slope. A variable has two witnesses:
// its value, and the move that changes f as much as the others' values do. Its size
// departs from the common one as far as both agree, or as one alone exceeds luck.
// The spans of the bounds, which are 0 where there are none, stand in for a zero value.
func (s *Scales) Guess(start, slope, spans []float64) {
	start = zeroTinyValues(start, slope)
	common, effect := s.medians(start, slope)
	for j, x := range start {
		byValue, bySlope := math.NaN(), math.NaN() // in logarithms, from the common size
		if slope[j] != 0 {
			bySlope = effect - math.Log(math.Abs(slope[j])) - common
		}
		if x != 0 {
			byValue = math.Log(math.Abs(x)) - common
		} else if spans[j] > 0 && slope[j] != 0 {
			byValue = math.Log(spans[j]) - common
		}
		size := math.Exp(common + combineEstimates(byValue, bySlope))
		if x == 0 {
			size = min(size, max(s.startNorm, spans[j]))
		}
		if spans[j] > 0 {
			size = min(size, spans[j])
		}
		s.Set(j, size)
	}
}

// zeroTinyValues returns the start with zeros for its dust: the values that are nothing beside the
// one that matters most, in size and in effect alike. The answer of an earlier run has them
// where a kink or a bound is at zero. One without a slope is dust if it is like the rest.
func zeroTinyValues(start, slope []float64) []float64 {
	effects := floats.MulTo(make([]float64, len(start)), start, slope)
	chief, coarsest := dense.Largest(effects), 0.0
	isDust := func(j int) bool {
		return math.Abs(start[j]) < nearZero*math.Abs(start[chief]) && math.Abs(effects[j]) < nearZero*math.Abs(effects[chief])
	}
	for j, x := range start {
		if slope[j] != 0 && isDust(j) {
			coarsest = max(coarsest, math.Abs(x))
		}
	}
	swept := slices.Clone(start)
	for j, x := range start {
		if x != 0 && isDust(j) && math.Abs(x) <= significant*coarsest {
			swept[j] = 0
		}
	}
	return swept
}

// medians returns the logarithms of the common size, and of the common change of value over a size.
func (s *Scales) medians(start, slope []float64) (size, effect float64) {
	var sizes, effects []float64
	dense.Carve(len(start), &sizes, &effects)
	sizes, effects = sizes[:0], effects[:0]
	for j, x := range start {
		if x != 0 {
			if sizes = append(sizes, math.Log(math.Abs(x))); slope[j] != 0 {
				effects = append(effects, math.Log(math.Abs(slope[j]))+sizes[len(sizes)-1])
			}
		}
	}
	if len(effects) == 0 {
		for j, g := range slope {
			if g != 0 {
				effects = append(effects, math.Log(math.Abs(g)*s.typical[j]))
			}
		}
	}
	if len(sizes) == 0 {
		return 0, dense.Median(effects)
	}
	return dense.Median(sizes), dense.Median(effects)
}

// combineEstimates returns what two witnesses show, of which either may be NaN.
func combineEstimates(a, b float64) float64 {
	if math.IsNaN(a) {
		a, b = b, a
	}
	switch luck := math.Log(significant); {
	case math.IsNaN(a):
		return 0
	case math.IsNaN(b):
		return a - dense.Clamp(a, -luck, luck)
	}
	return minmod(a, b)
}

// minmod returns the one of a and b that is nearer to 0, or 0 if their signs differ.
func minmod(a, b float64) float64 { return dense.Clamp(0, min(a, b), max(a, b)) }
