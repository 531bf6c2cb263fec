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
	// calibrations bounds the rounds that shrink the scale. Each halves its error, in logarithms.
	calibrations = 12
	// visible is the least change of f over a displacement, in tolerances on the value. A
	// search that begins nearer has nothing to do.
	visible = 10
)

// Search runs a new search from a point, with no inherited state, until it ends or done accepts
// its best point. The point comes with the measured noise, as its Jitter. It returns that point, or nil if it found no feasible one.
type Search func(from *oracle.Sample, done func(best *oracle.Sample) bool) *oracle.Sample

// Plateau makes line searches along the variables that do not change f near the candidate, which
// no restart would move. It answers Lower or Unknown. It also measures the scale and the noise for
// Restart, which it must precede.
func (t *Test) Plateau() Status {
	copy(t.local, t.scale)
	flat := t.calibrate()
	if t.measureNoise(); t.tolerance.noisy() {
		flat = t.calibrate() // The noise passed for a change.
	}
	t.scanFlat(flat)
	return t.status(false)
}

// calibrate fits the local scale to f, and returns the variables that do not change f when they move
// by 3% of their scale. Such a variable's local scale grows until that move changes f by V/1000, and
// one that changes it by far more than V shrinks toward |xⱼ|.
func (t *Test) calibrate() (flat []int) {
	d := t.randomDirection(slices.Repeat([]float64{displacement}, len(t.X)))
	changes, pending := make([]float64, len(d)), make([]int, len(d))
	for j := range pending {
		pending[j] = j
	}
	for round := 0; round < calibrations && len(pending) > 0; round++ {
		t.measureChanges(changes, floats.MulTo(make([]float64, len(d)), d, t.local), pending)
		large := t.tolerance.large()
		pending = slices.DeleteFunc(pending, func(j int) bool {
			change, local := changes[j], t.local[j]
			if round == 0 && change <= t.tolerance.value() && !t.constrains(j) {
				flat = append(flat, j)
			}
			switch {
			case large == 0:
			case change > overshoot*large && local > math.Abs(t.X[j]):
				t.local[j] = max(math.Abs(t.X[j]), local*math.Sqrt(large/change))
				return false
			case change < nearby*large && (local > t.scale[j] || round == 0 && change <= t.tolerance.value()):
				if t.local[j] *= min(math.Sqrt(displacement*large/change), 1/nearby); t.local[j] < t.widest(j) {
					return false
				}
				if change <= t.tolerance.value() {
					local = t.scale[j] // f ignores it.
				}
				t.local[j] = local
			}
			t.tolerance.observe(change)
			return true
		})
	}
	return flat
}

// widest returns the bound on the local scale of a variable that hardly changes f. Differences cannot
// tell a gentle slope from none, and so must look far.
func (t *Test) widest(j int) float64 {
	if lower, upper := t.problem.Region.Bounds(j); t.HasGrad || t.problem.Region.Rows() > 0 {
		return min(t.reach, upper-lower)
	} else {
		return min(farthest*t.scale[j], upper-lower)
	}
}

// measureChanges sets |f(x + dⱼeⱼ) − f(x)| for the variables, or NaN outside the domain of f. With
// Grad and many variables it takes |dⱼ|·max(|gⱼ(x)|, |gⱼ(x + d)|) instead, which costs one call for all.
func (t *Test) measureChanges(changes, d []float64, variables []int) {
	together := t.HasGrad && len(variables) > fewFlat
	inside, axis := together && (t.evaluate(d, 1) || t.evaluate(d, -1)), make([]float64, len(d))
	for _, j := range variables {
		axis[j], changes[j] = d[j], math.NaN()
		if inside {
			changes[j] = math.Abs(d[j]) * max(math.Abs(t.G[j]), math.Abs(t.probe.G[j]))
		} else if !together && t.evaluate(axis, 1) {
			changes[j] = math.Abs(t.rise())
		}
		axis[j] = 0
	}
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
// merely stalled does not. The candidate passes if one ends at the same value, or if both of a pair
// nearly do, as when the subgradients are inexact. Otherwise they may have left its basin, and the
// next d is smaller.
func (t *Test) Restart(search Search) Status {
	t.Cuts, t.aggregate = nil, nil // The new searches need their memory.
	t.excused = max(t.excused, t.tolerance.value())
	sizes := floats.ScaleTo(make([]float64, len(t.X)), displacement, t.local)
	// The sides of a steep valley shrink the local scale as small units do, but its floor is long.
	if unshrunk := maxOf(t.scale, t.local); distance(unshrunk, t.local, t.local) > 1/contraction {
		d := t.randomDirection(unshrunk)
		for _, step := range [...]float64{displacement, -displacement} {
			if t.evaluate(d, step) {
				t.run(search, slices.Clone(t.probe.X), nil)
			}
			if t.foundLower() {
				return Lower
			}
		}
	}
	for pair := range pairs {
		if pair == pairs-1 && t.inexactGrad() {
			// The errors of an inexact oracle may be as large as the first displacement.
			floats.ScaleTo(sizes, growth*displacement, t.local)
		}
		d, worst, best := t.randomDirection(sizes), back, lost
		for range 2 {
			end, result := t.restartFrom(search, d, sizes)
			if end != nil && result != back && result != nearlyBack && result != lost && t.slopeAlong(search, end, result == sameValue) {
				return Lower
			}
			if result <= sameValue || t.foundLower() || t.problem.Oracle.Stopped() {
				return t.status(true)
			}
			worst, best = max(worst, result), min(best, result)
			floats.Scale(-1, d)
		}
		if worst <= nearlySame {
			return t.status(true)
		}
		// With exact subgradients of a convex f, a search that ends higher has stalled, and a smaller d
		// would hide that. Otherwise it may be as near as a search gets.
		if best == lost || !t.Exact || !t.Convex {
			floats.Scale(contraction, sizes)
		}
	}
	return Unknown
}

// inexactGrad reports whether there is a Grad that may be inexact: its cuts or its values have said so.
func (t *Test) inexactGrad() bool { return t.HasGrad && !(t.Exact && t.Convex) }

// result is how a restart from x + d ends, at y. It is near if ‖y − x‖ ≤ ‖d‖/30.
type result int

const (
	back       result = iota // near, and f(y) ≤ f(x) + ε
	sameValue                // not near, but f(y) ≤ f(x) + ε
	nearlyBack               // near, but higher
	nearlySame               // not near, but f(y) ≤ f(x) + η
	higher                   // by at most M/10, or a thousandth of f(x + d) − f(x)
	lost                     // higher still, or there is no y
)

// restartFrom runs one search from about x + d.
func (t *Test) restartFrom(search Search, d, sizes []float64) (end *oracle.Sample, r result) {
	from, changed := t.displace(d)
	if from == nil {
		return nil, lost
	}
	if !changed {
		return nil, back // f is constant, or the feasible set is a point.
	}
	rise, radius := t.rise(), contraction*distance(from, t.X, sizes)
	near := func(p *oracle.Sample) bool { return distance(p.X, t.X, sizes) <= radius }
	done := func(p *oracle.Sample) bool { return math.Abs(p.F-t.F) <= t.tolerance.relative()/spacing/spacing }
	if end = t.run(search, from, done); end == nil {
		return nil, lost
	}
	// The candidate may have taken several searches, and so may this, while each removes much of the excess.
	for last := math.Inf(1); t.tolerance.value() < end.F-t.F && end.F-t.F < last/2; {
		last = end.F - t.F
		if next := t.run(search, end.X, done); next != nil && next.F < end.F {
			end = next
		}
	}
	errors := t.tolerance.value() - t.tolerance.relative()
	switch excess := end.F - t.F - errors; {
	case near(end) && excess <= t.tolerance.relative():
		return end, back
	case excess <= t.tolerance.relative():
		return end, sameValue
	case near(end):
		return end, nearlyBack
	case excess <= t.tolerance.nearly(), t.inexactGrad() && excess <= min(nearlyZero*t.tolerance.variation, nearby*rise):
		return end, nearlySame
	case excess <= max(t.tolerance.magnitude()/growth, nearby*rise):
		return end, higher
	}
	return end, lost
}

// run runs a search, and takes its end in as a probe.
func (t *Test) run(search Search, from []float64, done func(*oracle.Sample) bool) *oracle.Sample {
	end := search(&oracle.Sample{X: from, Jitter: t.tolerance.noise}, done)
	if end == nil {
		return nil
	}
	if end.F < t.merit(t.lowest) {
		t.lowest.Set(end)
	}
	return end.Clone()
}

// slopeAlong follows the line through the candidate and the end of a restart that stayed away, and
// reports whether it gained δ. Both may lie on the floor of a valley that is far longer than
// the scale. If they are level, the line may miss so gentle a slope, and searches from far out on it follow.
func (t *Test) slopeAlong(search Search, end *oracle.Sample, level bool) bool {
	d := floats.SubTo(make([]float64, len(t.X)), end.X, t.X)
	longest := t.longestStep(d, nil)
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

func maxOf(a, b []float64) []float64 {
	larger := slices.Clone(a)
	for j, v := range b {
		larger[j] = max(larger[j], v)
	}
	return larger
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
	for step := 1.0; ; step *= growth {
		longest := t.longestStep(d, nil)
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
	diff.New(len(t.X), value, t.problem.Region, units.New(t.local, nil), func(f float64) bool { return dense.Finite(f) }).MeasureNoise(p)
	t.tolerance.noise = p.Jitter
}
