package verdict

import (
	"slices"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// fence adds the faces that the way down crosses before it has gained much, or
// their sum if there is no room. It reports whether it added any.
func (e *evidence) fence() bool {
	if e.region.Whole() || e.cancelled() {
		return false
	}
	x, centre := make([]float64, len(e.radii)), e.centre.X
	e.place(x, min(e.span, e.stride()))
	var crossed []int
	for face := range e.region.Faces() {
		if e.region.Violated(face, x) && !slices.Contains(e.faces, face) {
			crossed = append(crossed, face)
		}
	}
	if len(crossed) == 0 {
		return false
	}
	if e.room <= len(x) {
		return e.press(x)
	}
	for _, face := range crossed {
		p := oracle.Plane{Slope: make([]float64, len(x)), Error: e.region.Slack(face, centre) + e.region.Rounding(face, centre), Barrier: true}
		e.region.Normal(p.Slope, face)
		e.add(p, face)
	}
	return true
}

// press adds the sum of faces that best cancels the mean of the cuts, and reports
// whether that is much better than the present one. It overwrites x.
func (e *evidence) press(x []float64) bool {
	before, length := e.bound(), e.length(e.cut.Slope)
	for j, r := range e.radii {
		x[j] = e.centre.X[j] - e.span*e.work[j]*r/max(length, before/e.span)
	}
	p := oracle.Plane{Slope: make([]float64, len(x)), Barrier: true}
	p.Error = e.region.PressIn(e.radii, x, e.centre.X, p.Slope)
	if dense.Norm(p.Slope) == 0 {
		return false
	}
	e.add(p, -1)
	e.project()
	return e.bound() < before/2
}
