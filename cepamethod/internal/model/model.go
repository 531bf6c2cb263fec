// Package model holds what is known of the objective and the feasible set around a
// centre, and carries out the paper's Project step on it. It takes and gives
// vectors of variables, and does not know where its cuts came from.
package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model/bundle"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/model/subspace"
	"example.com/cepa/cepamethod/internal/oracle"
)

// memory is all that differs between a model of the full space and a limited one.
type memory interface {
	subspace.Space
	// reshape adopts the units, or keeps its own if they will do. It reports whether
	// the cuts survive.
	reshape(units []float64) (kept bool)
	// makeRoom makes room for the directions that one more call may open.
	makeRoom()
	// addFaceRays answers a trial point outside the region with more rays, and reports
	// whether to project again.
	addFaceRays(round int) (again bool)
	// locate sets m.offset to the coordinates of a point.
	locate(x []float64)
	// setUnexplored sets the metric of the directions that no cut has opened.
	setUnexplored(unit float64)
	// planes returns what the bundle shows.
	planes() []oracle.Plane
	// unexploredPart is Model.Unexplored.
	unexploredPart() func(d []float64)
	// inherit copies the coordinates of an earlier run.
	inherit(from memory)
}

// Refiner finds cuts that cost no call.
type Refiner interface {
	// Refine adds cuts that take away much of the decrease that the model predicts
	// for its step, and reports whether it did. Rounds count from 0 in each step.
	Refine(m *Model, round int) bool
}

// Model is the cuts and constraints about a centre, and the last step found.
type Model struct {
	memory  memory
	bundle  *bundle.Bundle
	region  *region.Region
	refiner Refiner
	units   []float64

	centre     oracle.Sample
	primals    int     // the length of the cuts' primal vectors
	unexplored float64 // the metric of the directions that no cut has opened

	parameters      metric.Parameters
	step            bundle.Projection
	trial           []float64 // the end of the step
	stretch         float64   // the factor on it since the projection
	manyConstraints bool      // the region took away most of its decrease

	offset, subgradient []float64 // of the trial point, by coordinate
	coords, shift       []float64 // scratch, by coordinate
	work                []float64 // scratch, by variable
}

func newModel(n, dim, cuts, rays int, r *region.Region, refiner Refiner) *Model {
	m := &Model{bundle: bundle.New(dim, cuts, rays), region: r, refiner: refiner, centre: oracle.NewSample(n), step: bundle.NewProjection(dim)}
	dense.Carve(dim, &m.offset, &m.subgradient, &m.coords, &m.shift)
	dense.Carve(n, &m.trial, &m.work)
	return m
}

// Centre returns the point about which the model stands.
func (m *Model) Centre() *oracle.Sample { return &m.centre }

// Contradicted reports whether a cut has been found above the objective.
func (m *Model) Contradicted() bool { return m.bundle.Cuts.Contradicted() }

// Nonconvex reports whether one was above it by more than any rounding.
func (m *Model) Nonconvex() bool { return m.bundle.Cuts.Nonconvex() }

// Start makes the cut's point the centre of an empty model in the given units.
func (m *Model) Start(c Cut, units []float64) {
	m.bundle.Clear()
	m.centre.Set(c.Sample)
	m.units = nil
	m.memory.reshape(units)
	m.SetCentre(c)
}

// SetUnits changes the units. The centre's cut, which is given, is all that a
// limited model can carry over. ResetMetric must follow.
func (m *Model) SetUnits(centre Cut, units []float64) {
	if !m.memory.reshape(units) {
		m.bundle.Clear()
		m.SetCentre(centre)
	}
}

// adopt makes the units those of the model and its region.
func (m *Model) adopt(units []float64) {
	m.units = units
	m.region.SetUnits(units)
}

// Units returns a view of the model's units.
func (m *Model) Units() []float64 { return m.units }

// Length returns the length of a displacement in the model's units.
func (m *Model) Length(d []float64) float64 { return dense.Norm(floats.DivTo(m.work, d, m.units)) }

// ResetMetric sets B to a multiple of I, so that a step of the length gains the decrease.
func (m *Model) ResetMetric(length, decrease float64) (unit float64) {
	unit = length / math.Sqrt(decrease)
	m.bundle.Metric.Reset(unit)
	m.SetUnexplored(unit)
	m.SetPredicted(decrease)
	return unit
}

// SetPredicted sets the decrease from which the next projection takes its depth.
func (m *Model) SetPredicted(decrease float64) { m.step.Decrease, m.step.Error = decrease, 0 }

// UpdateBFGS implements metric.Matrix.
func (m *Model) UpdateBFGS(y []float64, t float64) { m.bundle.Metric.UpdateBFGS(&m.step, y, t) }

// Scale implements metric.Matrix.
func (m *Model) Scale(factor float64) { m.bundle.Metric.Scale(factor) }

// SetUnexplored implements metric.Matrix.
func (m *Model) SetUnexplored(unit float64) {
	m.unexplored = unit
	m.memory.setUnexplored(unit)
}
