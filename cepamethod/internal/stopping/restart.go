package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/diff"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/units"
)

const (
	// displacement is how far a restart begins from the candidate, relative to the scale: well
	// beyond the cuts that stopped the search, but mostly in the same basin.
	displacement = 0.03
	// contraction is the share of that distance within which a restart has come back. It is
	// also the factor on the next displacement, after two restarts that did not.
	contraction = 1.0 / 30
	// pairs is how many pairs of restarts are tried.
	pairs = 4
	// visible is the least change of f over a displacement, in tolerances on the value. A
	// search that begins nearer has nothing to do.
	visible = 10
)

// Search runs a new search from a point, with no inherited state, until it ends or done accepts
// its best point. The point comes with the measured noise, as its Jitter. It returns that point, or nil if it found no feasible one.
type Search func(from *oracle.Sample, done func(best *oracle.Sample) bool) *oracle.Sample

// Plateau measures the noise in f, and makes line searches along the variables that do not
// change f near the candidate, which no restart would move. It must precede Restart, and
// answers Lower or Unknown.
func (t *Test) Plateau() Status {
	t.measureNoise()
	d := t.randomDirection(t.scale)
	var flat []int
	if t.HasGrad {
		if t.evaluate(d, displacement) || t.evaluate(d, -displacement) {
			for j, move := range d {
				if displacement*math.Abs(move)*max(math.Abs(t.G[j]), math.Abs(t.probe.G[j])) <= t.tolerance.value() && !t.constrains(j) {
					flat = append(flat, j)
				}
			}
		}
	} else {
		axis := make([]float64, len(d))
		for j := range d {
			if axis[j] = d[j]; t.evaluate(axis, displacement) {
				if t.tolerance.observe(math.Abs(t.rise())); math.Abs(t.rise()) <= t.tolerance.value() {
					flat = append(flat, j)
				}
			}
			axis[j] = 0
		}
	}
	t.scanFlat(flat)
	return t.status(false)
}

// constrains reports whether variable j has a slope in some nonlinear constraint.
func (t *Test) constrains(j int) bool {
	for k := range t.Constraints.Len() {
		if t.Constraints.Gradients.Row(k)[j] != 0 {
			return true
		}
	}
	return false
}

// Restart runs new searches from x ± d. A minimiser attracts them, and a point at which a search
// merely stalled does not. The candidate passes if one ends at the same value, or if two nearly
// do, as when the subgradients are inexact. If both of a pair end higher, they may have left its
// basin, and the next d is smaller.
func (t *Test) Restart(search Search) Status {
	t.Cuts, t.aggregate = nil, nil // The new searches need their memory.
	t.excused = t.tolerance.value()
	share, unit, nearly := displacement, 1.0, 0
	for range pairs {
		sizes := t.displacement(share, unit)
		d, stayed := t.randomDirection(sizes), false
		for range 2 {
			end, result := t.restartFrom(search, d, sizes)
			if result == sameValue || result == higher || result == nearlySame {
				if t.slopeAlong(search, end, result == sameValue) {
					return Lower
				}
			}
			if result == nearlySame || result == nearlyBack {
				nearly++
			}
			if result == back || result == sameValue || nearly == 2 || t.foundLower() || t.problem.Oracle.Stopped() {
				return t.status(true)
			}
			stayed = stayed || result != lost
			floats.Scale(-1, d)
		}
		// A scale of 1 for a start of 0 is given up only if it may be why both were lost.
		if !stayed && distance(sizes, make([]float64, len(sizes)), t.displacement(share, 0)) > 1/contraction {
			unit = 0
		} else {
			share *= contraction
		}
	}
	return Unknown
}

// result is how a restart from x + d ends, at y. It is near if ‖y − x‖ ≤ ‖d‖/30.
type result int

const (
	back       result = iota // near, with the same value
	sameValue                // not near, but f(y) ≤ f(x) + ε
	nearlyBack               // near, but higher
	nearlySame               // not near, but f(y) ≤ f(x) + η
	higher                   // f(y) ≤ f(x) + M/10
	lost                     // higher still, or there is no y
)

// restartFrom runs one search from about x + d. It stops as soon as the search is back.
func (t *Test) restartFrom(search Search, d, sizes []float64) (end *oracle.Sample, r result) {
	from, changed := t.displace(d)
	if from == nil {
		return nil, lost
	}
	if !changed {
		return nil, back // f is constant, or the feasible set is a point.
	}
	radius, same := contraction*distance(from, t.X, sizes), t.tolerance.value()
	near := func(p *oracle.Sample) bool { return distance(p.X, t.X, sizes) <= radius }
	isBack := func(p *oracle.Sample) bool {
		return near(p) && -same <= p.F-t.F && p.F-t.F <= same+visible*t.tolerance.relative()
	}
	if end = t.run(search, from, isBack); end == nil {
		return nil, lost
	}
	switch excess := end.F - t.F; {
	case isBack(end):
		return end, back
	case excess <= same:
		return end, sameValue
	case near(end):
		return end, nearlyBack
	case excess <= t.tolerance.subgradient():
		return end, nearlySame
	case excess <= t.tolerance.magnitude()/growth+same:
		return end, higher
	}
	return end, lost
}

// run runs a search, and takes its end in as a probe.
func (t *Test) run(search Search, from []float64, done func(*oracle.Sample) bool) *oracle.Sample {
	end := search(&oracle.Sample{X: from, Jitter: t.tolerance.noise}, done)
	if end != nil && end.F < t.merit(t.lowest) {
		t.lowest.Set(end)
	}
	return end
}

// slopeAlong follows the line through the candidate and the end of a restart that stayed away, and
// reports whether it gained δ. Both may lie on the floor of a valley that is far longer than
// the scale. If they are level, the line may miss so gentle a slope, and searches from far out on it follow.
func (t *Test) slopeAlong(search Search, end *oracle.Sample, level bool) bool {
	d := floats.SubTo(make([]float64, len(t.X)), end.X, t.X)
	longest := t.longestStep(d, make([]float64, len(d)))
	gained := func() bool { return t.merit(t.lowest) < t.F-t.tolerance.gain() }
	for range 2 {
		t.lineSearch(d, math.Sqrt(growth), longest, t.tolerance.gain())
		floats.Scale(-1, d)
	}
	for side := 0; side < 2 && level && !gained() && !t.Exact; side++ {
		if t.evaluate(d, longest) {
			t.run(search, slices.Clone(t.probe.X), nil)
		}
		floats.Scale(-1, d)
	}
	return gained()
}

// displacement returns the size of each dⱼ: the share of max(|xⱼ|, |xⱼ − x₀ⱼ|), but where the start
// is 0 at least 3% of the unit.
func (t *Test) displacement(share, unit float64) []float64 {
	sizes := travelled(t.problem.Start.X, t.X)
	for j, x0 := range t.problem.Start.X {
		if sizes[j] *= share; x0 == 0 {
			sizes[j] = max(sizes[j], displacement*unit)
		}
		if sizes[j] == 0 {
			sizes[j] = share
		}
	}
	return sizes
}

// distance returns ‖(y − x)/sizes‖∞.
func distance(y, x, sizes []float64) (most float64) {
	for j, size := range sizes {
		most = max(most, math.Abs(y[j]-x[j])/size)
	}
	return most
}

// displace returns a point of the domain of f near x + d, or nil. It goes ten times as far
// while the change of f is not visible, and reports whether f changed at all.
func (t *Test) displace(d []float64) (y []float64, moved bool) {
	limits := make([]float64, len(d))
	for step := 1.0; ; step *= growth {
		longest := t.longestStep(d, limits)
		if !moved {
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
func (t *Test) inside(d []float64, step float64) bool {
	if !t.evaluate(d, step) {
		return false
	}
	near := t.probe.Clone()
	if t.rise() > t.tolerance.size && t.evaluate(d, 2*step) && t.probe.F == near.F && !slices.Equal(t.probe.X, near.X) {
		t.mark = near.F
		return false
	}
	t.probe.Set(near)
	return true
}

// enterDomain finds a probe in the domain of f when x + step·d is outside, and reports whether it
// did. It goes as far toward the start, which is inside, and then adds each dⱼ or −dⱼ that it can.
func (t *Test) enterDomain(d []float64, step float64) bool {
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

// measureNoise sets σ from third differences along a ray, by the method of Moré and Wild.
func (t *Test) measureNoise() {
	value := oracle.Serial(func(x []float64) float64 {
		if !t.problem.Region.Project(x) || !t.evaluateAt(x) {
			return math.NaN()
		}
		return t.probe.F
	}, len(t.X))
	p := &oracle.Sample{X: t.X, F: t.F, G: make([]float64, len(t.X))}
	diff.New(len(t.X), value, t.problem.Region, units.New(t.scale, nil), func(f float64) bool { return dense.Finite(f) }).MeasureNoise(p)
	t.tolerance.noise = p.Jitter
}
