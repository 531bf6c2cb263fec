package solver

import "gonum.org/v1/gonum/floats"

const (
	// pollsPerVariable is how many random directions, each way, are tried at each
	// radius, and mostPolls bounds them where there are many variables.
	pollsPerVariable, mostPolls = 2, 32
	// A poll along an axis starts at firstStride of the variable's scale, and can
	// grow to ten billion times that scale.
	firstStride, strideGrowth, mostStrides = 1e-2, 10, 13
)

// pollRadii are relative to the variables' scales, and reach down to a difference's sidestep.
var pollRadii = [...]float64{1e-2, 1e-4, 1e-6}

// pollAround tries random directions around the centre, each way and at several radii.
// It finds the descent that differences miss at a tie between pieces.
func (s *solver) pollAround() {
	count := min(pollsPerVariable*len(s.work), mostPolls)
	for _, radius := range pollRadii {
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

// pollAxes steps along each axis, and farther for as long as that gains.
// It finds the variable whose scale is so large that its differences saw nothing.
func (s *solver) pollAxes() {
	type ray struct {
		variable    int
		step, value float64
	}
	var rays []ray
	for j, c := range s.centre.X {
		step := firstStride * max(s.scale(j, c), 1)
		rays = append(rays, ray{j, step, s.centre.F}, ray{j, -step, s.centre.F})
	}
	for range mostStrides {
		var onward []ray
		s.host.Values(len(rays), func(i int, x []float64) {
			copy(x, s.centre.X)
			x[rays[i].variable] += rays[i].step
			s.Region.Clip(x)
		}, func(i int, x []float64, f float64) {
			if r := rays[i]; f < r.value && s.Region.Holds(x) {
				onward = append(onward, ray{r.variable, strideGrowth * r.step, f})
			}
		})
		rays = onward
	}
}
