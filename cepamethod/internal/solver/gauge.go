package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/knob"
)

var (
	gaugeMiss   = knob.K("emiss", 100)
	gaugeLast   = knob.K("el", 40)
	gaugeGain   = knob.K("egain", 0.5)
	gaugeCuts   = knob.K("ek", 5)
	gaugeRough  = knob.K("eg", 0)
	gaugeSpread = knob.K("em", 1)
	gaugeBold   = knob.K("et", 20)
)

// unseen is the size of a slope, relative to the largest, that may be rounding alone.
const unseen = 1e-12

// gauge finds the units of the variables from the first cuts. In a fit to raw
// data, each slope and each change of slope has the size of its column, and the
// updates of the metric would take several calls a variable to learn as much.
type gauge struct {
	units                  []float64 // of a limited space; nil for ones
	slopes, changes, steps []float64 // by variable: sums of squares
	pairs                  int
	onTrial                bool    // the units have been set, and no step tried
	plain                  float64 // the size of the round metric to fall back on
	done                   bool
	pendingUnit            float64 // the size of the metric in units that await adoptUnits
}

// gaugeUnits takes in the newest cut. Once there are enough, it gives the metric
// the units that they show, if these differ widely.
func (s *solver) gaugeUnits(found bundle.Evidence) {
	g := &s.gauge
	if g.onTrial {
		g.onTrial = false
		if s.trial.F-s.centre.F > *gaugeMiss*s.step.Decrease {
			s.setUnits(nil, g.plain)
		}
	}
	curvature := found.Ahead + found.Behind
	if g.done || !(curvature > 1e-6*s.step.Decrease) {
		return
	}
	if g.slopes == nil {
		dense.Carve(len(s.work), &g.slopes, &g.changes, &g.steps)
	}
	norm, root := dense.Norm(s.trial.G), math.Sqrt(curvature)
	for j, slope := range s.trial.G {
		change, step := (slope-s.centre.G[j])/root, (s.trial.X[j]-s.centre.X[j])/root
		g.changes[j] += change * change
		g.steps[j] += step * step
		if norm > 0 {
			g.slopes[j] += (slope / norm) * (slope / norm)
		}
	}
	if g.pairs++; g.pairs < int(*gaugeCuts) {
		return
	}

	// A unit departs from the median only as far as both measures agree.
	units, other := slices.Clone(g.slopes), slices.Clone(g.changes)
	s.logUnits(units)
	s.logUnits(other)
	for j, a := range units {
		units[j] = max(min(a, other[j]), min(max(a, other[j]), 0))
	}
	// The projection of a limited model onto the region is Euclidean.
	g.done = g.pairs >= int(*gaugeLast) || s.space.Limited() && !s.Region.Whole() ||
		dense.Norm(units) < *gaugeSpread*math.Sqrt(float64(len(units)))
	var stiffness, travel, plainStiffness, plainTravel float64
	for j, u := range units {
		units[j] = math.Exp(u)
		stiffness += g.changes[j] * units[j] * units[j]
		travel += g.steps[j] / units[j] / units[j]
		plainStiffness += g.changes[j]
		plainTravel += g.steps[j]
	}
	if g.done || !(*gaugeGain*stiffness*travel < plainStiffness*plainTravel) || s.smooth {
		return
	}
	g.done = true
	g.onTrial, g.plain = true, math.Sqrt(float64(g.pairs)/plainStiffness)
	s.setUnits(units, math.Sqrt(*gaugeBold*float64(g.pairs)/stiffness))
}

// setUnits makes the metric the given size in the given units, or nil for ones.
func (s *solver) setUnits(units []float64, size float64) {
	switch {
	case s.space.Limited():
		s.units, s.pendingUnit = units, size
	case units == nil:
		s.setRoundMetric(size)
	default:
		s.setMetric(floats.ScaleTo(s.coords, size, units))
	}
}

// logUnits turns sums of squared slopes into the logarithms of units, about
// their median. A variable without slopes gets the median.
func (s *solver) logUnits(squares []float64) {
	seen, least := s.work[:0], floats.Max(squares)*unseen*unseen
	for j, square := range squares {
		if squares[j] = math.NaN(); square > least {
			squares[j] = -math.Log(square) / 2
			seen = append(seen, squares[j])
		}
	}
	slices.Sort(seen)
	for j, u := range squares {
		if squares[j] = 0; dense.Finite(u) {
			squares[j] = u - (seen[len(seen)/2]+seen[(len(seen)-1)/2])/2
		}
	}
}

// adoptUnits starts a limited model anew in the units just found. Its basis
// cannot be carried over.
func (s *solver) adoptUnits() {
	if unit := s.pendingUnit; unit != 0 {
		s.pendingUnit = 0
		decrease, roughness := s.step.Decrease, s.roughness
		s.trial.Set(&s.centre)
		s.restartAtTrial()
		s.setRoundMetric(unit)
		s.expect(decrease)
		s.roughness = roughness
	}
}
