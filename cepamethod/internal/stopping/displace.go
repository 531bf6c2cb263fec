package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// visible is the least change of f over a displacement, in tolerances on the value. A
// search that begins nearer has nothing to do.
const visible = 10

// displace returns a point of the domain of f near x + d, or nil. It goes ten times as far
// while the change of f is not visible, and reports whether f changed at all.
func (t *prober) displace(d []float64) (y []float64, moved bool) {
	for step := 1.0; ; step *= growth {
		longest := t.longestStep(d, nil)
		if !moved && t.problem.Region.Rows() == 0 { // Far out, the rounding of the rows would pass for a change.
			longest = farthest
		}
		step = min(step, longest)
		if !t.inside(d, step) && !t.enterDomain(d, step) {
			return y, moved || y == nil
		}
		y = slices.Clone(t.probe.X)
		moved = moved || math.Abs(t.rise()) > t.tolerance.errors()
		if math.Abs(t.rise()) > visible*t.tolerance.value() || step == longest && moved {
			return y, true
		}
		if step == longest {
			return y, false
		}
	}
}

// inside is evaluate, but also knows a large constant for a mark of the outside: f has then risen to
// the very value that it has twice as far out.
func (t *prober) inside(d []float64, step float64) bool {
	if !t.evaluate(d, step) {
		return false
	}
	near := t.probe.Clone()
	if t.rise() > t.tolerance.absF && t.evaluate(d, 2*step) && t.probe.F == near.F && !slices.Equal(t.probe.X, near.X) {
		t.outsideValue = near.F
		return false
	}
	t.probe.Set(near)
	return true
}

// enterDomain finds a probe in the domain of f when x + step·d is outside, and reports whether it
// did. It goes as far toward the start, which is inside, and then adds each dⱼ or −dⱼ that it can.
func (t *prober) enterDomain(d []float64, step float64) bool {
	move := floats.SubTo(make([]float64, len(d)), t.problem.Start.X, t.X)
	if length := t.relative(move); length > 0 {
		floats.Scale(min(1, step*t.relative(d)/length)/2, move)
	}
	if !t.evaluate(move, 1) {
		clear(move)
	}
	for j, base := range move {
		for _, share := range [...]float64{1, -1, 0.25, -0.25, 0} {
			if move[j] = base + share*step*d[j]; share == 0 || t.evaluate(move, 1) {
				break
			}
		}
	}
	return t.relative(move) > 0 && t.evaluate(move, 1)
}
