package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model/bundle"
)

// slack returns the distance of the centre from a face of the region, in the units.
func (m *Model) slack(face int) float64 {
	return m.region.Slack(face, m.centre.X) / m.region.Length(face)
}

func isFace(ray bundle.Ray) bool { return ray.Face != bundle.Hidden }

// AddHidden adds the estimated edge of the objective's domain that passes through the point.
func (m *Model) AddHidden(point, normal []float64) {
	m.memory.GradientCoords(m.coords, normal)
	norm := dense.Norm(m.coords)
	floats.Scale(1/norm, m.coords)
	m.bundle.Rays.Add(m.coords, floats.Dot(normal, floats.SubTo(m.work, point, m.centre.X))/norm, bundle.Hidden)
}

// Inward sets d to a displacement that leads away from each hidden constraint that was active in the
// last step, by that step's length. It reports whether there is such a hidden constraint.
func (m *Model) Inward(d []float64) (against bool) {
	clear(m.coords)
	for ray := range m.bundle.Rays.All {
		if ray.Face == bundle.Hidden && ray.Weight > 0 {
			floats.AddScaled(m.coords, -dense.Norm(m.offset)/dense.Norm(ray.Normal), ray.Normal)
			against = true
		}
	}
	if against {
		m.memory.Step(d, m.coords)
	}
	return against
}

// CheckHidden drops the hidden constraints that were not active in the last step, and those that are
// open at the given relative distance beyond. It reports whether one was open.
func (m *Model) CheckHidden(beyond float64, open func(x []float64) bool) (opened bool) {
	beyond *= max(1, m.Length(m.centre.X))
	m.bundle.Rays.Drop(func(ray bundle.Ray) bool {
		if ray.Face != bundle.Hidden || ray.Weight == 0 && ray.Slack > math.Sqrt(beyond)*dense.Norm(ray.Normal) {
			return ray.Face == bundle.Hidden
		}
		norm := dense.Norm(ray.Normal)
		m.memory.Step(m.work, floats.ScaleTo(m.coords, (max(ray.Slack, 0)/norm+beyond)/norm, ray.Normal))
		floats.Add(m.work, m.centre.X)
		gone := open(m.work)
		opened = opened || gone
		return gone
	})
	return opened
}
