package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model/subspace"
	"example.com/cepa/cepamethod/internal/oracle"
)

// faceRounds bounds how often one step takes in more faces. A round takes in all
// that are crossed, so a few suffice unless faces far outnumber variables.
const faceRounds = 100

// full is the memory of a model with a coordinate for each variable, and a ray for
// each face of the region that its steps have met.
type full struct {
	subspace.Full
	m       *Model
	held    []bool // scratch, by face
	crossed []int  // scratch
}

// NewFull returns a model of n variables that keeps so many cuts, and so many rays.
func NewFull(n, cuts, rays int, r *region.Region, refiner Refiner) *Model {
	m := newModel(n, n, cuts, rays, r, refiner)
	m.memory = &full{m: m}
	return m
}

func (w *full) reshape(units []float64) bool {
	if m := w.m; m.units != nil {
		m.bundle.Rays.Drop(isFace)
		m.bundle.Rescale(floats.DivTo(m.work, units, m.units))
	}
	w.m.adopt(units)
	w.Full = units
	return true
}

func (w *full) inherit(memory)        { w.Full = w.m.units }
func (w *full) makeRoom()             {}
func (w *full) setUnexplored(float64) {}

func (w *full) locate(x []float64) {
	w.StepCoords(w.m.offset, floats.SubTo(w.m.work, x, w.m.centre.X))
}

func (w *full) addFaceRays(round int) bool {
	if round < faceRounds && w.addFaces() {
		return true
	}
	for ray := range w.m.bundle.Rays.All {
		if ray.Weight > 0 && ray.Face >= 0 {
			w.m.region.Snap(w.m.trial, ray.Face)
		}
	}
	return false
}

// addFaces adds the rays of the faces that the trial point is beyond, and
// reports whether there were any.
func (w *full) addFaces() (added bool) {
	m := w.m
	w.held = slices.Grow(w.held[:0], m.region.Faces())[:m.region.Faces()] // Feasibility cuts add faces.
	clear(w.held)
	for ray := range m.bundle.Rays.All {
		if 0 <= ray.Face && ray.Face < len(w.held) {
			w.held[ray.Face] = true
		}
	}
	w.crossed = m.region.Blocking(w.crossed, m.units, m.trial, w.held)
	for _, face := range w.crossed {
		if !w.addFace(face) {
			break
		}
		added = true
	}
	return added
}

// addFace adds the ray of a face, and reports whether there was room.
func (w *full) addFace(face int) bool {
	m := w.m
	if j, sign := m.region.Axis(face); sign != 0 {
		return m.bundle.Rays.AddBound(j, sign, m.slack(face), face)
	}
	m.region.Normal(m.work, face)
	w.GradientCoords(m.coords, m.work)
	floats.Scale(1/m.region.Length(face), m.coords)
	return m.bundle.Rays.Add(m.coords, m.slack(face), face)
}

func (w *full) planes() (planes []oracle.Plane) {
	for v := range w.m.bundle.Views {
		if !v.Ray {
			planes = append(planes, w.m.plane(v))
		}
	}
	return planes
}

func (w *full) unexploredPart() func(d []float64) {
	const fresh = 1e-4 // The share of a step that must be new, clear of its errors.
	n := len(w.Full)
	basis := dense.NewRows(n, 0)
	var z, coords, work []float64
	dense.Carve(n, &z, &coords, &work)
	if w.m.step.Active > n {
		return nil // The centre is at a vertex.
	}
	for v := range w.m.bundle.Views {
		if v.Offset == nil {
			continue
		}
		copy(z, v.Offset)
		if whole, rest := dense.Orthogonalise(&basis, z, coords, work); rest > fresh*whole {
			if floats.ScaleTo(basis.Grow(), 1/rest, z); basis.Len() == n {
				return nil
			}
		}
	}
	return func(d []float64) {
		w.StepCoords(z, d)
		dense.Orthogonalise(&basis, z, coords, work)
		w.Step(d, z)
	}
}
