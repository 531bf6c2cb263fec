package jacobian

import (
	"math"
	"slices"
)

// box is the bounds. A variable beyond the end of a slice has none.
type box struct{ lower, upper []float64 }

// clamp returns the value nearest to y that variable j may take on a step from x.
func (b box) clamp(j int, x, y float64) float64 {
	if j < len(b.lower) {
		y = max(y, min(b.lower[j], x))
	}
	if j < len(b.upper) {
		y = min(y, max(b.upper[j], x))
	}
	return y
}

func (b box) holds(j int, x, y float64) bool { return b.clamp(j, x, y) == y }

// fit returns the step h if there is room for it, or else the longer of what is left of h and −h.
func (b box) fit(j int, x, h float64) float64 {
	ahead, behind := b.clamp(j, x, x+h)-x, b.clamp(j, x, x-h)-x
	if b.holds(j, x, x+h) || math.Abs(ahead) >= math.Abs(behind) {
		return ahead
	}
	return behind
}

// site is a function, with a point and its values there.
type site struct {
	f    Func
	box  box
	x, c []float64
}

// along sets c to the values after a step of variable j. It returns the step as the bounds and
// rounding have left it.
func (s *site) along(c []float64, j int, h float64) float64 {
	y := slices.Clone(s.x)
	y[j] = s.box.clamp(j, s.x[j], s.x[j]+h)
	clear(c)
	s.f(c, y)
	return y[j] - s.x[j]
}

// moved returns the site at xⱼ + t·θⱼ·stepsⱼ, within the bounds, for θⱼ = (3 + sin j)/4. No sum of
// whole multiples of those is 0, so the direction is unlikely to lie in a kink or a level set.
func (s *site) moved(steps []float64, t float64) *site {
	to := &site{f: s.f, box: s.box, x: make([]float64, len(s.x)), c: make([]float64, len(s.c))}
	for j, x := range s.x {
		to.x[j] = s.box.clamp(j, x, x+t*(3+math.Sin(float64(j+1)))/4*steps[j])
	}
	s.f(to.c, to.x)
	return to
}
