package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/scaling"
)

// rescale resets the metric if the Rescaler changes the scales. Where f looks smooth, the BFGS
// update corrects the scaling by itself.
func (s *Search) rescale() {
	if params := s.Metric.Parameters(); params.Smooth || params.MostlySmooth {
		return
	}
	if s.Rescaler.Due() {
		s.probeEveryVariable()
	}
	before := s.Model.Units()
	if scale := s.Rescaler.Correct(); scale > 0 {
		s.checkEnlarged(before)
		decrease := s.Model.Step().Predicted
		s.Model.SetUnits(s.cut(s.Model.Centre()), s.Scales.Units())
		s.resetMetric(math.Sqrt(scale)*math.Sqrt(decrease), decrease)
	}
}

// probeEveryVariable gives the Rescaler a step in which each variable moves about as far, in
// its unit, as any did in the last step. A derivative may have stayed small only because the steps
// have yet to reach its variable, as in the interior of a grid. With differences the probe would
// cost too many calls.
func (s *Search) probeEveryVariable() {
	if !s.Source.Quality().FromUser {
		return
	}
	centre := s.Model.Centre()
	p, length := centre.Clone(), min(s.lastMove, localStep)
	for j, unit := range s.Model.Units() {
		p.X[j] += 2 * (dense.Uneven(j) - 1) * length * unit
	}
	if !s.Region.Project(p.X) || !s.Source.Value(p) || !p.Finite() {
		return
	}
	errorAtProbe, _ := centre.LinearisationError(p.X, p.F)
	errorAtCentre, _ := p.LinearisationError(centre.X, centre.F)
	if curvature := errorAtProbe + errorAtCentre; curvature > 0 {
		s.Rescaler.Add(centre, p, curvature)
	}
}

// checkEnlarged tests the variables whose scales have just grown far beyond the maximum step. A
// small gⱼ may mean a large unit, and then f is linear over an ordinary step. If the second
// difference shows otherwise, the variables merely matter little, and get their old scales back.
func (s *Search) checkEnlarged(before []float64) {
	centre := s.Model.Centre()
	maxStep, d, change := s.Scales.MaxStep(centre.X), make([]float64, len(before)), 0.0
	for j, x := range centre.X {
		if s.Scales.Of(j, x) > scaling.Uncertainty*max(maxStep, before[j]) {
			d[j] = -math.Copysign(localStep*maxStep*dense.Uneven(j)/2, centre.G[j])
			change += math.Abs(d[j]) / s.Scales.MoveFor(j, 1)
		}
	}
	if change == 0 {
		return
	}
	second, ok := s.secondDifference(d)
	if curved := ok && math.Abs(second) > change/scaling.Uncertainty+centre.ErrorBound(); !curved {
		return
	}
	for j := range d {
		if d[j] != 0 {
			s.Scales.Set(j, before[j])
		}
	}
}

// secondDifference returns f − 2f(x + d) + f(x + 2d), and whether both points could be evaluated.
func (s *Search) secondDifference(d []float64) (second float64, ok bool) {
	p := s.Model.Centre().Clone()
	second = p.F
	for _, weight := range [...]float64{-2, 1} {
		floats.Add(p.X, d)
		if feasible := s.Region.Contains(p.X) && s.Region.InBox(p.X); !feasible || !s.Source.Value(p) {
			return 0, false
		}
		second += weight * p.F
	}
	return second, true
}
