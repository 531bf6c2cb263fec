package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
)

// fewFlat is the most variables that are tried one by one where they could also be tried together.
const fewFlat = 8

// scanFlat makes line searches along variables that have a zero derivative near the candidate. They move
// together, both ways, and again with one sign changed, since a product falls in only some of
// its signs. If they are few, each also moves alone. It reports whether Grad has shown one of
// them to lead down, though f may not have fallen.
func (t *prober) scanFlat(flat []int) (leadsDown bool) {
	flat = slices.DeleteFunc(flat, func(j int) bool { lower, upper := t.problem.Region.Bounds(j); return lower == upper })
	if len(flat) == 0 {
		return false
	}
	d, random, before := make([]float64, len(t.X)), t.randomDirection(t.local), t.differences
	for _, j := range flat {
		d[j] = math.Abs(random[j])
	}
	if leadsDown = t.scanBothWays(d); t.differences == before || len(flat) == 1 {
		return leadsDown
	}
	d[flat[0]] = -d[flat[0]]
	leadsDown = t.scanBothWays(d) || leadsDown
	for i := 0; i < len(flat) && len(flat) <= fewFlat && !t.Verified; i++ {
		clear(d)
		d[flat[i]] = t.local[flat[i]]
		leadsDown = t.scanBothWays(d) || leadsDown
	}
	return leadsDown
}

// scanBothWays makes a line search along d and −d, past rises that are small beside f. It
// reports whether Grad leads down at the first probe, though f has not risen there. If it has, the
// variables were only so many that each changes f little.
func (t *prober) scanBothWays(d []float64) (leadsDown bool) {
	var limits []float64
	if (!t.HasGrad || dense.Norm(t.G) == 0) && t.problem.Region.Rows() == 0 {
		limits = floats.ScaleTo(make([]float64, len(d)), farthest, t.scale) // Nothing says how large the variables are.
	}
	enough := t.tolerance.value() + t.tolerance.absF/digit
	for range 2 {
		if !t.foundLower() && t.probeNearby(d) {
			leadsDown = leadsDown || t.HasGrad && t.rise() <= t.tolerance.value() && t.probeLeadsDown(d)
			t.follow(d, t.scanSteps(d, t.longestStep(d, limits)), enough)
		}
		floats.Scale(-1, d)
	}
	return leadsDown
}

// probeLeadsDown reports whether gⱼ·(yⱼ − xⱼ) < 0 at the probe y for a variable that d moves. If rows
// have made other variables move too, none can move alone, and only the sum over all counts.
func (t *prober) probeLeadsDown(d []float64) bool {
	moves := floats.SubTo(make([]float64, len(d)), t.probe.X, t.X)
	var falls bool
	for j, move := range moves {
		if d[j] == 0 && math.Abs(move) > region.Acceptable*t.local[j] {
			return floats.Dot(moves, t.probe.G) < 0
		}
		falls = falls || d[j] != 0 && move*t.probe.G[j] < 0
	}
	return falls
}

// scanSteps returns steps that grow tenfold, with more between them unless f is known to be convex.
func (t *prober) scanSteps(d []float64, longest float64) (steps []float64) {
	for step := growth * nearby; step < longest; step *= growth {
		steps = append(steps, step)
		if step < 1 && (!t.Exact || !t.Convex) { // A narrow dip may lie between.
			steps = append(steps, 1.5*step, 2*step, 3*step, 5*step)
		}
	}
	steps = slices.DeleteFunc(steps, func(step float64) bool { return step >= longest })
	return t.completeSteps(steps, d, longest)
}

// completeSteps adds the longest step. Where d takes a variable to 0, it first comes down by factors:
// a rate or a width that has diverged comes back that way, and one long step would miss it.
func (t *prober) completeSteps(steps, d []float64, longest float64) []float64 {
	toZero := math.Inf(1)
	for j, x := range t.X {
		if x*d[j] < 0 && math.Abs(x)*growth > t.local[j] {
			toZero = min(toZero, -x/d[j])
		}
	}
	for left := 1 / math.Sqrt(growth); left > nearby && toZero <= longest; left /= math.Sqrt(growth) {
		steps = append(steps, (1-left)*toZero)
	}
	slices.Sort(steps)
	return append(steps, longest)
}
