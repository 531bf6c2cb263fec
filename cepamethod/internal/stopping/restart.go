package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// displacement is how far a restart begins from the candidate, relative to the scale: well
	// beyond the cuts that stopped the search, but mostly in the same basin.
	displacement = 0.03
	// contraction is the share of that distance within which a restart has come back. It is
	// also the factor on the next displacement, after two restarts that did not.
	contraction = 1.0 / 30
	// escapesPerShrink is how many far lower points restarts may find before their displacement shrinks.
	escapesPerShrink = 2
	// pairs is how many pairs of restarts are tried.
	pairs = 4
)

// SearchFunc runs a new search from a point, with no inherited state, until it ends or done, if not nil,
// accepts its best point or it is slow. It returns that point, or nil if it found no feasible one. The start's
// NoiseLevel is the noise that has been measured.
type SearchFunc func(from *oracle.Sample, done func(best *oracle.Sample) bool) *oracle.Sample

// restart is the test by new searches.
type restart struct {
	*prober
	search SearchFunc
}

// comesBack runs pairs of searches from x ± d, and reports whether the candidate passes. It ends
// as soon as a lower point has been found.
func (t restart) comesBack() bool {
	// A convex f has one basin, and with Grad a search that ends higher in it has stalled. Higher
	// ends then do not pass, and one search may end at the same value by coincidence.
	convexWithGrad, needed := t.HasGrad && t.Convex, 1
	scales := t.largerScale()
	if convexWithGrad {
		needed++
	} else {
		t.tryLargerScale(scales)
		// Where restarts keep finding far lower points, f has many local minima, and their basins are small.
		floats.ScaleTo(scales, math.Pow(contraction, float64(t.problem.Escapes/escapesPerShrink)), t.local)
	}
	floats.Scale(displacement, scales)
	shrunk := 1.0 // the displacement over the first one
	for pair := range pairs {
		if pair == pairs-1 && t.gradCutsContradict() {
			// The errors of an inexact oracle may be as large as the first displacement.
			floats.ScaleTo(scales, growth*displacement, t.local)
			shrunk = 1
		}
		d, worst, best := t.randomDirection(scales), sameValue, failed
		for range 2 {
			if t.foundLower() || t.problem.Oracle.Stopped() {
				return false
			}
			result := t.restartFrom(d, scales, min(1, shrunk/contraction))
			if result == sameValue {
				if needed--; needed == 0 {
					return true
				}
			}
			worst, best = max(worst, result), min(best, result)
			floats.Scale(-1, d)
		}
		if worst == nearlySame && (!convexWithGrad || t.tolerance.absolute(accuracy, 1) > 0) {
			return true
		}
		if best == failed || !convexWithGrad {
			floats.Scale(contraction, scales)
			shrunk *= contraction
		}
	}
	return false
}

// largerScale returns the larger of the scale and the local scale, for each variable.
func (t restart) largerScale() []float64 {
	larger := slices.Clone(t.scale)
	for j, local := range t.local {
		larger[j] = max(larger[j], local)
	}
	return larger
}

// tryLargerScale looks for a lower point from x ± 3% of the larger scale, if the local one is
// far smaller. A steep valley shrinks the local scale as small units do, but may be long.
func (t restart) tryLargerScale(larger []float64) {
	if t.Modelled || distance(larger, t.local, t.local) <= 1/contraction {
		return
	}
	d := t.randomDirection(larger)
	for _, step := range [...]float64{displacement, -displacement} {
		if !t.foundLower() && t.evaluate(d, step) {
			t.run(slices.Clone(t.probe.X), nil)
		}
	}
}

// gradCutsContradict reports whether there is a Grad that may be inexact: its cuts contradict each other.
func (t restart) gradCutsContradict() bool { return t.HasGrad && !t.Convex }

// result is how a restart from x + d ends, at y.
type result int

const (
	sameValue  result = iota // f(y) ≤ f(x) + ε₀
	nearlySame               // f(y) − f(x) is within tolerances.nearly with half of the rise undone, or ‖y − x‖ ≤ ‖d‖/30
	higher                   // by at most M/10, or a thousandth of f(x + d) − f(x)
	failed                   // higher still, or there is no y
)

// restartFrom runs one search from about x + d. The share is that of the tolerances on its end's value. After d
// has shrunk once they shrink with it, or a search that stalls on a slope would pass when d is short enough.
func (t restart) restartFrom(d, scales []float64, share float64) result {
	from, changed := t.displace(d)
	if from == nil {
		return failed
	}
	if !changed {
		return sameValue // f is constant, or the feasible set is a point.
	}
	rise := t.rise()
	radius := contraction * distance(from, t.X, scales)
	isBack := func(p *oracle.Sample) bool { return distance(p.X, t.X, scales) <= radius }
	end := t.descendFrom(from, isBack)
	if end == nil {
		return failed
	}
	excess, nearly := end.F-t.F, t.tolerance.nearly(t.HasGrad, share)
	if t.gradCutsContradict() {
		nearly = max(nearly, min(nearlyZero*(t.problem.Start.F-t.F), nearby*rise))
	}
	back := isBack(end)
	result := failed
	switch {
	case excess <= t.tolerance.value() && (back || excess <= share*t.tolerance.relative()+t.tolerance.errors()):
		result = sameValue
	case back || excess <= min(nearly, rise/2):
		result = nearlySame
	case excess <= max(t.tolerance.magnitude()/digit, nearby*rise):
		result = higher
	}
	if !back && result != failed {
		t.searchAlongValley(end, result == sameValue)
	}
	return result
}

// descendFrom searches from a point until it ends or has the candidate's value. The candidate may have
// taken several searches, and so may this, while each removes half of the excess.
func (t restart) descendFrom(from []float64, isBack func(*oracle.Sample) bool) *oracle.Sample {
	done := func(p *oracle.Sample) bool {
		if t.Modelled { // Its search converges too fast to pass so near by chance.
			return math.Abs(p.F-t.F) <= t.tolerance.value() && isBack(p)
		}
		apart := math.Abs(p.F - t.F)
		return apart <= t.tolerance.smallDecrease() || apart <= t.tolerance.decrease() && isBack(p)
	}
	end := t.run(from, done)
	for last := math.Inf(1); end != nil && t.tolerance.value() < end.F-t.F && end.F-t.F < last/2; {
		last = end.F - t.F
		if next := t.run(end.X, done); next != nil && next.F < end.F {
			end = next
		}
	}
	return end
}

// run runs a search, and takes its end in as a probe.
func (t restart) run(from []float64, done func(*oracle.Sample) bool) *oracle.Sample {
	end := t.search(&oracle.Sample{X: from, NoiseLevel: t.tolerance.noise}, done)
	if end == nil {
		return nil
	}
	if end.F < t.merit(t.lowest) {
		t.lowest.Set(end)
	}
	return end.Clone()
}

// searchAlongValley makes a line search through the candidate and the end of a restart that
// did not return. Both may lie in a valley that is far longer than the scale. If their values
// are equal and the ends are inexact, the line may miss so slow a descent. Unless f has other
// basins, searches from distant points of the line then follow.
func (t restart) searchAlongValley(end *oracle.Sample, level bool) {
	d := floats.SubTo(make([]float64, len(t.X)), end.X, t.X)
	longest := t.longestStep(d, nil)
	for range 2 {
		t.lineSearch(d, math.Sqrt(growth), longest, t.tolerance.decrease())
		floats.Scale(-1, d)
	}
	for _, step := range [...]float64{longest, -longest} {
		if level && !t.Exact && t.Convex && !t.foundLower() && t.evaluate(d, step) {
			t.run(slices.Clone(t.probe.X), func(*oracle.Sample) bool { return false }) // It is given up once it is slow.
		}
	}
}
