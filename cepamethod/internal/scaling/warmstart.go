package scaling

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Inherit takes the typical scales of an earlier run.
func (s *Scales) Inherit(from *Scales) {
	copy(s.typical, from.typical)
	copy(s.widened, from.widened)
	s.measured = from.measured
}

// InheritGradients takes what the gradients of an earlier run on the same objective showed.
func (s *Scales) InheritGradients(from *Scales) {
	copy(s.largestDerivative, from.largestDerivative)
	copy(s.largestScale, from.largestScale)
}

// Fits reports whether the gradient could come from the run that had these scales, up to a common
// factor. It cannot if, for a tenth of the variables, |gⱼ| is far larger than it ever was.
func (s *Scales) Fits(grad []float64) bool {
	var ratios []float64
	for j, largest := range s.largestDerivative {
		if largest > 0 {
			ratios = append(ratios, math.Abs(grad[j])/largest)
		}
	}
	if len(ratios) == 0 {
		return true
	}
	common := max(1, dense.Median(ratios)) // It sorts them.
	return ratios[len(ratios)-1-len(ratios)/10] <= Uncertainty*common
}
