package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// addFaces adds the bounds and linear constraints that a step of descent crosses, or
// their sum if there is no room. It reports whether it added any.
func (a *aggregate) addFaces() bool {
	if a.region.Unconstrained() || a.vanishes() {
		return false
	}
	x, centre := a.descent(), a.centre.X
	floats.AddScaledTo(x, centre, min(a.span, a.step()), x)
	held := make([]bool, a.region.Faces())
	for _, face := range a.faces {
		if face >= 0 {
			held[face] = true
		}
	}
	crossed := a.region.Blocking(nil, a.radii, x, held)
	if len(crossed) == 0 {
		return false
	}
	if a.room <= len(x) {
		return a.addSumOfFaces()
	}
	for _, face := range crossed[:min(len(crossed), a.room/2)] {
		slack := max(a.region.Slack(face, centre), 0) + a.region.Rounding(face, centre)
		p := oracle.Plane{Subgradient: make([]float64, len(x)), Error: slack, IsConstraint: true}
		a.region.Normal(p.Subgradient, face)
		a.add(p, face)
	}
	return true
}

// addSumOfFaces projects a step down the cuts' part of ĝ onto the region, and adds the normal
// of that projection, which is a sum of faces. It reports whether this halves the objective.
func (a *aggregate) addSumOfFaces() bool {
	before, x := a.distance(), make([]float64, len(a.radii))
	length := max(a.length(a.cut.Subgradient), before)
	for j, r := range a.radii {
		x[j] = a.centre.X[j] - a.span*a.work[j]*r/length
	}
	p := oracle.Plane{Subgradient: make([]float64, len(x)), IsConstraint: true}
	p.Error = a.region.ProjectWithNormalIn(a.radii, x, a.centre.X, p.Subgradient)
	if dense.Norm(p.Subgradient) == 0 {
		return false
	}
	a.add(p, -1)
	a.project()
	return a.distance() < before/2
}

// distance returns the root of what the aggregate minimises, without the depth.
func (a *aggregate) distance() float64 {
	return math.Hypot(a.sum.Error/a.span, a.length(a.sum.Subgradient))
}

// tangent returns the projection, in the scale s, onto the directions along which every
// constraint that has a multiplier stays active.
func (a *aggregate) tangent(scale []float64) func(d []float64) {
	n := len(scale)
	basis, free := dense.NewRows(n, 0), slices.Clone(scale)
	for j, x := range a.centre.X {
		if lower, upper := a.region.Bounds(j); lower == upper || (x == lower || x == upper) && a.linear.Subgradient[j] != 0 {
			free[j] = 0
		}
	}
	var z, coords, work []float64
	dense.Carve(n, &z, &coords, &work)
	for i, p := range a.planes {
		if p.IsConstraint && a.weights[i] > 0 && basis.Len() < n {
			if whole, rest := dense.Orthogonalise(&basis, floats.MulTo(z, p.Subgradient, free), coords, work); rest > math.Sqrt(dense.Eps)*whole {
				basis.Append(1/rest, z)
			}
		}
	}
	return func(d []float64) {
		for j, s := range free {
			if z[j] = 0; s > 0 {
				z[j] = d[j] / s
			}
		}
		dense.Orthogonalise(&basis, z, coords, work)
		floats.MulTo(d, z, free)
	}
}
