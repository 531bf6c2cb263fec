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
	// patience is how many far lower points restarts may find before their displacement shrinks.
	patience = 2
	// pairs is how many pairs of restarts are tried.
	pairs = 4
)

// Search runs a new search from a point, with no inherited state, until it ends or done, if not nil,
// accepts its best point. It returns that point, or nil if it found no feasible one. The start's
// Jitter is the noise that has been measured.
type Search func(from *oracle.Sample, done func(best *oracle.Sample) bool) *oracle.Sample

// restart is the test by new searches.
type restart struct {
	*prober
	search Search
}

// comesBack runs pairs of searches from x ± d, and reports whether the candidate passes. It ends
// as soon as a lower point has been found.
func (t restart) comesBack() bool {
	// A convex f has one basin, and with Grad a search that ends higher in it has stalled. Nothing
	// is then excused, and one search may end at the same value by chance.
	exact, needed := t.HasGrad && t.Convex, 1
	sizes := t.wholeScale()
	if exact {
		needed++
	} else {
		t.tryWholeScale(sizes)
		// Where restarts keep finding far lower points, f has many local minima, and their basins are small.
		floats.ScaleTo(sizes, math.Pow(contraction, float64(t.problem.Escapes/patience)), t.local)
	}
	floats.Scale(displacement, sizes)
	for pair := range pairs {
		if pair == pairs-1 && t.inexactGrad() {
			// The errors of an inexact oracle may be as large as the first displacement.
			floats.ScaleTo(sizes, growth*displacement, t.local)
		}
		d, worst, best := t.randomDirection(sizes), sameValue, lost
		for range 2 {
			if t.foundLower() || t.problem.Oracle.Stopped() {
				return false
			}
			result := t.restartFrom(d, sizes)
			if result == sameValue {
				if needed--; needed == 0 {
					return true
				}
			}
			worst, best = max(worst, result), min(best, result)
			floats.Scale(-1, d)
		}
		if worst == nearlySame && (!exact || t.tolerance.absolute(accuracy, 1) > 0) {
			return true
		}
		if best == lost || !exact {
			floats.Scale(contraction, sizes)
		}
	}
	return false
}

// wholeScale returns the larger of the scale and the local scale, for each variable.
func (t restart) wholeScale() []float64 {
	whole := slices.Clone(t.scale)
	for j, local := range t.local {
		whole[j] = max(whole[j], local)
	}
	return whole
}

// tryWholeScale looks for a lower point from x ± 3% of the whole scale, if the local one is far smaller.
// The sides of a steep valley shrink that as small units do, but its floor is long.
func (t restart) tryWholeScale(whole []float64) {
	if distance(whole, t.local, t.local) <= 1/contraction {
		return
	}
	d := t.randomDirection(whole)
	for _, step := range [...]float64{displacement, -displacement} {
		if !t.foundLower() && t.evaluate(d, step) {
			t.run(slices.Clone(t.probe.X), nil)
		}
	}
}

// inexactGrad reports whether there is a Grad that may be inexact: its cuts contradict each other.
func (t restart) inexactGrad() bool { return t.HasGrad && !t.Convex }

// result is how a restart from x + d ends, at y.
type result int

const (
	sameValue  result = iota // f(y) ≤ f(x) + ε
	nearlySame               // f(y) ≤ f(x) + 100ε with half of the rise undone, or ‖y − x‖ ≤ ‖d‖/30
	higher                   // by at most M/10, or a thousandth of f(x + d) − f(x)
	lost                     // higher still, or there is no y
)

// restartFrom runs one search from about x + d.
func (t restart) restartFrom(d, sizes []float64) result {
	from, changed := t.displace(d)
	if from == nil {
		return lost
	}
	if !changed {
		return sameValue // f is constant, or the feasible set is a point.
	}
	rise := t.rise()
	radius := contraction * distance(from, t.X, sizes)
	isBack := func(p *oracle.Sample) bool { return distance(p.X, t.X, sizes) <= radius }
	end := t.descendFrom(from, isBack)
	if end == nil {
		return lost
	}
	excess, nearly := end.F-t.F, t.tolerance.nearly(t.HasGrad)
	if t.inexactGrad() {
		nearly = max(nearly, min(nearlyZero*(t.problem.Start.F-t.F), nearby*rise))
	}
	back := isBack(end)
	result := lost
	switch {
	case excess <= t.tolerance.value():
		result = sameValue
	case back || excess <= min(nearly, rise/2):
		result = nearlySame
	case excess <= max(t.tolerance.magnitude()/growth, nearby*rise):
		result = higher
	}
	if !back && result != lost {
		t.followFloor(end, result == sameValue)
	}
	return result
}

// descendFrom searches from a point until it ends or has the candidate's value. The candidate may have
// taken several searches, and so may this, while each removes half of the excess.
func (t restart) descendFrom(from []float64, isBack func(*oracle.Sample) bool) *oracle.Sample {
	done := func(p *oracle.Sample) bool {
		apart := math.Abs(p.F - t.F)
		return apart <= t.tolerance.slight() || apart <= t.tolerance.gain() && isBack(p)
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

// followFloor makes a line search through the candidate and the end of a restart that stayed away. Both
// may lie on the floor of a valley that is far longer than the scale. If they are level, and the ends
// are inexact, the line may miss so gentle a slope. Unless f has other basins, searches from far out
// on it then follow.
func (t restart) followFloor(end *oracle.Sample, level bool) {
	d := floats.SubTo(make([]float64, len(t.X)), end.X, t.X)
	longest := t.longestStep(d, nil)
	for range 2 {
		t.lineSearch(d, math.Sqrt(growth), longest, t.tolerance.gain())
		floats.Scale(-1, d)
	}
	for _, step := range [...]float64{longest, -longest} {
		if level && !t.Exact && t.Convex && !t.foundLower() && t.evaluate(d, step) {
			t.run(slices.Clone(t.probe.X), nil)
		}
	}
}
