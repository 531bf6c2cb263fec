package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/minnorm"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model/bundle"
	"example.com/cepa/cepamethod/internal/model/subspace"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// keptShare of the coordinates survive when the space is full. More would make
	// compressions frequent.
	keptShare = 0.67
	// stepShare of them go to the latest steps, for the metric's sake.
	stepShare = 0.06
	// regionRounds bounds the projections onto the region in one step. Each costs a direction.
	regionRounds = 4
	// keptDecrease is the share of the predicted decrease that must be left once the
	// trial point has been moved into the region.
	keptDecrease = 0.5
	// trialRounding is the relative error of the few sums that make a trial point.
	trialRounding = 4 * dense.Eps
)

// perCall is how many directions a call may open: for the subgradient, the step and a hidden constraint.
const perCall = 3

// limited is the memory of a model in a basis of the latest subgradients. It has no room
// for a ray for each face, but one ray is enough if it is the right sum of faces.
type limited struct {
	*subspace.Limited
	m          *Model
	compressor *bundle.Compressor
	unexplored float64
	normal     []float64 // scratch, by variable
}

// NewLimited returns a model of n variables in dim coordinates, which keeps so many cuts.
func NewLimited(n, dim, cuts int, r *region.Region, refiner Refiner) *Model {
	m := newModel(n, dim, cuts, cuts, r, refiner)
	m.memory = &limited{Limited: subspace.NewLimited(n, dim), m: m, compressor: bundle.NewCompressor(dim), unexplored: 1, normal: make([]float64, n)}
	return m
}

func (l *limited) reshape(units []float64) bool {
	m := l.m
	if m.units != nil {
		var sum, squares float64
		for j, unit := range units {
			change := math.Log(unit / m.units[j])
			sum, squares = sum+change, squares+change*change
		}
		if n := float64(len(units)); squares-sum*sum/n < n {
			return true // In the mean they are within a factor of e.
		}
	}
	m.adopt(units)
	l.Clear(units)
	return false
}

func (l *limited) inherit(from memory) {
	if earlier, ok := from.(*limited); ok {
		l.Copy(earlier.Limited)
		l.unexplored = earlier.unexplored
	}
}

func (l *limited) setUnexplored(unit float64) {
	l.unexplored = unit
	l.m.bundle.Metric.SetUnexplored(l.Used(), unit)
}

func (l *limited) makeRoom() {
	dim, need := len(l.m.offset), perCall
	if !l.m.region.Unconstrained() {
		need += regionRounds
	}
	if l.Used()+need > dim {
		steps := max(1, int(stepShare*float64(dim)))
		l.Restrict(l.m.bundle.Compress(l.compressor, int(keptShare*float64(dim-need))-steps, steps))
		l.setUnexplored(l.unexplored)
	}
}

// locate opens no direction for the trial point, which is a sum of subgradients and normals, unless
// the projection onto the region has left more than rounding outside the space.
func (l *limited) locate(x []float64) {
	switch m := l.m; {
	case !floats.Same(x, m.trial):
		l.StepCoords(m.offset, floats.SubTo(m.work, x, m.centre.X))
	case !m.region.Unconstrained():
		noise := trialRounding * (m.Length(x) + m.Length(m.centre.X))
		l.Locate(m.offset, floats.SubTo(m.work, x, m.centre.X), noise)
	}
}

// addFaceRays takes the constraints' part Σμₖaₖ out of the step, and projects its end onto the
// region. The normal of that projection is the next ray, and its result is the trial point,
// unless that keeps too little of the predicted decrease and another round is allowed.
func (l *limited) addFaceRays(round int) bool {
	m := l.m
	m.bundle.Rays.AggregateNormal(m.coords)
	l.Step(l.normal, m.coords)
	floats.AddScaled(m.trial, m.step.T*l.unexplored*l.unexplored, l.normal)
	slack := m.region.ProjectWithNormal(m.trial, m.centre.X, l.normal)
	l.GradientCoords(m.coords, l.normal)
	if norm := dense.Norm(m.coords); norm > 0 {
		floats.Scale(1/norm, m.coords)
		m.bundle.Rays.Add(m.coords, slack/norm, bundle.Derived)
	}
	l.Project(m.offset, floats.SubTo(m.work, m.trial, m.centre.X))
	decrease := m.bundle.Cuts.Decrease(m.offset)
	if decrease >= keptDecrease*m.step.Decrease {
		m.step.Decrease = max(min(decrease, m.step.Decrease), m.step.Error)
		return false
	}
	m.manyConstraints = round == regionRounds
	return !m.manyConstraints
}

// planes returns the aggregate cut that allows the least decrease within the
// units, and the aggregate constraint that goes with it. There is no room to lift them all.
func (l *limited) planes() (planes []oracle.Plane) {
	m := l.m
	var views []bundle.View
	var unit float64
	for v := range m.bundle.Views {
		if v.Ray && v.Face == bundle.Hidden {
			continue
		}
		if views = append(views, v); !v.Ray && unit == 0 {
			unit = dense.Norm(v.Subgradient)
		}
	}
	if unit == 0 {
		return planes
	}
	set, radius := minnorm.New(len(m.coords), len(views)), 0.0
	for j, u := range m.units {
		radius += max(1, m.centre.X[j]*m.centre.X[j]/u/u)
	}
	radius = math.Sqrt(radius)
	for i, v := range views {
		if v.Ray {
			set.Add(minnorm.Ray, v.Error/radius, v.Subgradient)
		} else {
			set.Add(minnorm.Point, v.Error/radius/unit+dense.Spanned, floats.ScaleTo(m.coords, 1/unit, v.Subgradient))
		}
		if v.Weight > 0 {
			set.Expect(i)
		}
	}
	if !set.Project(0) {
		return planes
	}
	weights := make([]float64, len(views))
	set.Weights(weights)
	cut, normal := bundle.View{Subgradient: make([]float64, len(m.coords)), Weight: 1}, bundle.View{Subgradient: make([]float64, len(m.coords)), Ray: true, Face: bundle.Derived, Weight: 1}
	for i, v := range views {
		into, weight := &cut, weights[i]
		if v.Ray {
			into, weight = &normal, weight*unit
		}
		if weight > 0 {
			floats.AddScaled(into.Subgradient, weight, v.Subgradient)
			// The basis holds a subgradient only to the rounding of its norm.
			into.Error += weight * (v.Error + dense.Spanned*dense.Norm(v.Subgradient)*radius)
			into.Primal = oracle.AddPrimal(into.Primal, weight, v.Primal)
		}
	}
	if planes = append(planes, m.plane(cut)); dense.Norm(normal.Subgradient) > 0 {
		planes = append(planes, m.plane(normal))
	}
	return planes
}

// unexploredPart removes nothing: nearly all of a random direction is unexplored.
func (l *limited) unexploredPart() func(d []float64) { return func([]float64) {} }
