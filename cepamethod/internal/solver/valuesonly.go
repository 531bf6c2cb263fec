package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/diff"
	"example.com/cepa/cepamethod/internal/knob"
)

var (
	checkFrom  = knob.K("fcheck", 20)
	sidestep   = knob.K("fside", 32)
	widthShare = knob.K("fwidth", 1e-3)
)

const (
	// differenceError is the relative error allowed for in a differenced slope.
	differenceError = 1e-5
	// pollsPerVariable is how many directions, each way, are tried at each radius.
	pollsPerVariable = 2
	// vastRise is how many times the known size of the values is too much for a short move.
	vastRise = 1e3
	// mostPolls bounds them where there are many variables.
	mostPolls = 32
)

// differentiateStart gets the slope at the start, where the noise is yet unknown
// and round numbers often put the point on a kink.
func (s *solver) differentiateStart() bool {
	ok := s.differentiate()
	if s.differences == nil {
		return ok
	}
	if ok && s.differences.Drowned(&s.trial) {
		s.differences.Calibrate(&s.trial, false)
		ok = s.differentiate()
	}
	if ok && !s.differences.Straddles(&s.trial) {
		return true
	}
	s.centre.Set(&s.trial)
	for range retreats {
		s.stepAside()
		if s.evaluate() && !s.vast() && s.differentiate() {
			return true
		}
		copy(s.trial.X, s.centre.X)
	}
	s.trial.Set(&s.centre)
	return ok
}

// keepOffKinks moves a trial point that is to be differenced a little aside. A
// step that several cuts shape ends on a kink, where differences along the axes
// mix the pieces into a vector that is no subgradient.
func (s *solver) keepOffKinks() {
	if s.differences == nil {
		return
	}
	if s.differences.SetWidth(diff.Widest); !s.smooth && s.step.Cuts > 1 {
		s.differences.SetWidth(*widthShare * s.step.Decrease / s.sway())
		s.stepAside()
	}
}

// sway returns how much the value changes when every variable moves by its scale.
func (s *solver) sway() (sum float64) {
	for j, g := range s.centre.G {
		sum += math.Abs(g) * s.scale(j, s.centre.X[j])
	}
	return sum
}

// vast reports whether the value at a trial point close to the centre is so high
// that it must be a wall's.
func (s *solver) vast() bool {
	return s.trial.F-s.centre.F > vastRise*(math.Abs(s.initial)+math.Abs(s.centre.F)+s.sway()) && s.sway() > 0
}

// differenceGain returns how far below the centre its own difference steps may be.
func (s *solver) differenceGain() (gain float64) {
	if s.differences != nil {
		for j, g := range s.centre.G {
			gain = max(gain, 2*math.Abs(g)*s.differences.Step(j, s.centre.X[j]))
		}
	}
	return gain
}

// difference estimates the slope at the trial point. Near kinks it checks the
// estimate, and if the differences crossed one it tries again from one side.
func (s *solver) difference() bool {
	if !s.differences.Gradient(&s.trial) {
		return false
	}
	suspect := !s.smooth && s.calls >= int(*checkFrom) || dense.Norm(s.trial.G) == 0
	if !s.started || !suspect || !s.differences.Straddles(&s.trial) {
		return true
	}
	s.stepAside()
	return s.evaluate() && !s.vast() && s.differences.Gradient(&s.trial)
}

// stepAside moves the trial point at random by many difference steps, but leaves
// on their bounds the variables that are there.
func (s *solver) stepAside() {
	for j, x := range s.trial.X {
		if lower, upper := s.Region.Bounds(j); lower < x && x < upper {
			s.trial.X[j] += *sidestep * min(s.differences.Step(j, x), 1e-5*s.scale(j, x)) * (2*s.random.Float64() - 1)
		}
	}
	s.Region.Project(s.trial.X)
	s.displaced = s.displaced || s.space.Limited()
}

// backtrack shortens a step that rose on a smooth stretch, by miss predicted
// decreases, before n more calls are spent on its slope. It goes to the least of
// the parabola through both values, and reports whether it did.
func (s *solver) backtrack(miss float64) bool {
	if s.differences == nil || !s.smooth && !s.fresh || miss <= 0 {
		return false
	}
	factor := max(1/(2*(1+miss)), retreat)
	if s.fresh {
		s.t *= factor
	}
	s.stretch(factor)
	return true
}

// poll tries random directions around the centre, each way and at several radii.
// It finds the descent that differences miss at a tie between pieces.
func (s *solver) poll() {
	s.pollAxes()
	count := min(pollsPerVariable*len(s.work), mostPolls)
	for _, radius := range [...]float64{1e-2, 1e-4, 1e-6} {
		s.host.Values(2*count, func(i int, x []float64) {
			if i%2 == 0 {
				copy(x, s.centre.X)
				s.scatter(x, radius)
				floats.SubTo(s.work, x, s.centre.X)
			} else {
				s.Region.Project(floats.SubTo(x, s.centre.X, s.work))
			}
		}, func(int, []float64, float64) {})
	}
}

// pollAxes steps along each axis, and ten times as far for as long as that gains.
// It finds the variable whose scale is so large that its differences saw nothing.
func (s *solver) pollAxes() {
	const first, growth, most = 1e-2, 10, 12
	type ray struct {
		variable    int
		step, value float64
	}
	var rays []ray
	for j, c := range s.centre.X {
		step := first * max(s.scale(j, c), 1)
		rays = append(rays, ray{j, step, s.centre.F}, ray{j, -step, s.centre.F})
	}
	for range most {
		var onward []ray
		s.host.Values(len(rays), func(i int, x []float64) {
			copy(x, s.centre.X)
			x[rays[i].variable] += rays[i].step
			s.Region.Clip(x)
		}, func(i int, x []float64, f float64) {
			if r := rays[i]; f < r.value && s.Region.Holds(x) {
				onward = append(onward, ray{r.variable, growth * r.step, f})
			}
		})
		rays = onward
	}
}
