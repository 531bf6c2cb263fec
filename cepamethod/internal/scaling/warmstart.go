package scaling

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Inherit takes the typical sizes of an earlier run.
func (s *Scales) Inherit(from *Scales) {
	copy(s.typical, from.typical)
	copy(s.widened, from.widened)
}

// InheritGradients takes what the slopes of an earlier run on the same objective showed.
func (s *Scales) InheritGradients(from *Scales) {
	copy(s.steepest, from.steepest)
	copy(s.widest, from.widest)
}

// Fits reports whether the slope could be one of the run that had these sizes, up to a common
// factor. It is not if a tenth of the variables are far steeper than they ever were.
func (s *Scales) Fits(slope []float64) bool {
	var ratios []float64
	for j, steepest := range s.steepest {
		if steepest > 0 {
			ratios = append(ratios, math.Abs(slope[j])/steepest)
		}
	}
	if len(ratios) == 0 {
		return true
	}
	common := max(1, dense.Median(ratios)) // It sorts them.
	return ratios[len(ratios)-1-len(ratios)/10] <= Uncertainty*common
}
