package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// seriousSteps measures τ, the geometric mean of ‖d/units‖²/(f(x) − f(x + d)) over a search's serious
// steps d. That is the proximal parameter which would give a typical step in the Euclidean metric.
// The search's last t says little, since it grows unchecked once the cuts alone bound the steps.
type seriousSteps struct {
	x     []float64 // the last centre, or nil
	f     float64   // its value
	units []float64 // in which the mean is taken
	logs  float64   // the sum of the logarithms
	count int
}

// inherit counts the τ of an earlier run, which had those units, as one step.
func (s *seriousSteps) inherit(t float64, units []float64) {
	s.units, s.logs, s.count = units, 0, 0
	s.add(t)
}

// observe takes in the centre. A step counts if it gains more than least. Other units start a new mean.
func (s *seriousSteps) observe(centre *oracle.Sample, units []float64, least float64) {
	if s.x != nil && s.f == centre.F {
		return
	}
	if !slices.Equal(units, s.units) {
		s.units, s.logs, s.count = units, 0, 0
	}
	if decrease := s.f - centre.F; s.x != nil && decrease > least {
		floats.Sub(s.x, centre.X)
		floats.Div(s.x, units)
		length := dense.Norm(s.x)
		s.add(length / decrease * length)
	}
	s.x, s.f = append(s.x[:0], centre.X...), centre.F
}

func (s *seriousSteps) add(t float64) {
	if log := math.Log(t); dense.Finite(log) {
		s.logs, s.count = s.logs+log, s.count+1
	}
}

// typicalT returns τ in the units, or 0 if it is not known.
func (s *seriousSteps) typicalT(units []float64) float64 {
	if s.count == 0 || !slices.Equal(units, s.units) {
		return 0
	}
	return math.Exp(s.logs / float64(s.count))
}
