package scaling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// nearZero is the share of a variable's scale to which a run brings it at a kink.
const nearZero = 1e-7

// Guess sets the scales from the start and the first gradient. Each has two estimates: |xⱼ|, and
// the median of |gₖxₖ| over |gⱼ|. A scale departs from the median of |xₖ| as far as both
// agree, or as far as a lone estimate exceeds the factor significant. The spans of the
// bounds, which are 0 where there are none, stand in for a zero xⱼ.
func (s *Scales) Guess(start, grad, spans []float64) {
	start = zeroTinyValues(start, grad)
	common, effect := s.medians(start, grad)
	for j, x := range start {
		byValue, byGradient := math.NaN(), math.NaN() // in logarithms, from the common scale
		if grad[j] != 0 {
			byGradient = effect - math.Log(math.Abs(grad[j])) - common
		}
		if x != 0 {
			byValue = math.Log(math.Abs(x)) - common
		} else if spans[j] > 0 && grad[j] != 0 {
			byValue = math.Log(spans[j]) - common
		}
		scale := math.Exp(common + combineEstimates(byValue, byGradient))
		if x == 0 {
			scale = min(scale, max(s.startNorm, spans[j]))
		}
		if spans[j] > 0 {
			scale = min(scale, spans[j])
		}
		s.Set(j, scale)
	}
}

// zeroTinyValues returns the start with zeros where both |xⱼ| and |gⱼxⱼ| are below nearZero
// times those of the variable with the largest |gⱼxⱼ|. The solution of an earlier run has such
// values where a kink or a bound is at zero. One with gⱼ = 0 must also be about as small as the rest.
func zeroTinyValues(start, grad []float64) []float64 {
	effects := floats.MulTo(make([]float64, len(start)), start, grad)
	dominant, largestTiny := dense.Largest(effects), 0.0
	isTiny := func(j int) bool {
		return math.Abs(start[j]) < nearZero*math.Abs(start[dominant]) && math.Abs(effects[j]) < nearZero*math.Abs(effects[dominant])
	}
	for j, x := range start {
		if grad[j] != 0 && isTiny(j) {
			largestTiny = max(largestTiny, math.Abs(x))
		}
	}
	zeroed := slices.Clone(start)
	for j, x := range start {
		if x != 0 && isTiny(j) && math.Abs(x) <= significant*largestTiny {
			zeroed[j] = 0
		}
	}
	return zeroed
}

// medians returns the medians of ln|xⱼ| and of ln|gⱼxⱼ|, leaving out zeros. If every
// gⱼxⱼ is 0, the typical magnitudes stand in for x.
func (s *Scales) medians(start, grad []float64) (scale, effect float64) {
	var scales, effects []float64
	dense.Carve(len(start), &scales, &effects)
	scales, effects = scales[:0], effects[:0]
	for j, x := range start {
		if x != 0 {
			if scales = append(scales, math.Log(math.Abs(x))); grad[j] != 0 {
				effects = append(effects, math.Log(math.Abs(grad[j]))+scales[len(scales)-1])
			}
		}
	}
	if len(effects) == 0 {
		for j, g := range grad {
			if g != 0 {
				effects = append(effects, math.Log(math.Abs(g)*s.typical[j]))
			}
		}
	}
	if len(scales) == 0 {
		return 0, dense.Median(effects)
	}
	return dense.Median(scales), dense.Median(effects)
}

// combineEstimates merges two estimates of a logarithm, of which either may be NaN. Two give
// their minmod, and one alone is soft-thresholded at log(significant).
func combineEstimates(a, b float64) float64 {
	if math.IsNaN(a) {
		a, b = b, a
	}
	switch threshold := math.Log(significant); {
	case math.IsNaN(a):
		return 0
	case math.IsNaN(b):
		return a - dense.Clamp(a, -threshold, threshold)
	}
	return minmod(a, b)
}

// minmod returns the one of a and b that is nearer to 0, or 0 if their signs differ.
func minmod(a, b float64) float64 { return dense.Clamp(0, min(a, b), max(a, b)) }
