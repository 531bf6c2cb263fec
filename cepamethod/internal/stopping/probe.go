package stopping

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// nearby is the distance at which a probe starts, relative to the scale.
	nearby = 1e-3
	// growth is the factor on the step of a line search while f does not rise.
	growth = 10
	// reach is how far a line search goes, relative to max(1, ‖x₀‖∞, ‖x‖∞). Models overflow,
	// allocate or panic far from where they were meant to run.
	reach = 3
	// farthest is how far it goes, relative to the scale, along variables that do not change f.
	farthest = 1e18
)

// prober evaluates f near the candidate, and keeps the lowest point.
type prober struct {
	problem Problem
	Candidate
	tolerance tolerances
	scale     []float64 // s
	local     []float64 // the scale of the probes: s, fitted to how fast f changes
	reach     float64   // how far a probe may move a variable that changes f
	penalty   []float64 // by nonlinear constraint: the weight of its violation
	random    *rand.Rand

	probe, lowest   *oracle.Sample // the last point evaluated, and the lowest
	differences     int            // how many probes have had another value than the candidate
	outsideValue    float64        // a value that marks the points outside the domain of f, or NaN
	ignoredDecrease float64        // a decrease up to this does not reject the candidate, even if above δ
	early           bool           // the search could still go on
}

func newProber(p Problem, c Candidate) *prober {
	c.Sample, c.Cuts, c.Exact = c.Clone(), nil, c.Exact && credible(c.Sample, p.Start)
	t := &prober{
		problem: p, Candidate: c, tolerance: newTolerances(p, c), scale: scale(p.Start.X, c.X, p.Units),
		reach: reach * max(1, floats.Norm(p.Start.X, math.Inf(1)), floats.Norm(c.X, math.Inf(1))),
		probe: c.Clone(), lowest: c.Clone(), outsideValue: math.NaN(),
		random: rand.New(rand.NewPCG(3, 4)), // A fixed seed keeps runs deterministic.
	}
	t.local = slices.Clone(t.scale)
	t.setPenalty(nil)
	// If rejecting the last candidate led to a negligible decrease, another such decrease is
	// ignored.
	negligible := t.tolerance.value()
	if !c.Exact {
		negligible += t.tolerance.nearZero()
	}
	if p.Earlier != nil && p.Earlier.F-c.F <= negligible {
		t.ignoredDecrease = negligible
	}
	return t
}

// change is how a line search ended.
type change int

const (
	rose    change = iota
	level          // f did not rise as far as the search could go
	outside        // it left the domain of f
)

// relative returns ‖d/local‖∞.
func (t *prober) relative(d []float64) (most float64) {
	for j, move := range d {
		most = max(most, math.Abs(move)/t.local[j])
	}
	return most
}

// randomDirection returns a move of each variable by half to all of its scale, with a random
// sign. One on a bound moves inward.
func (t *prober) randomDirection(scales []float64) []float64 {
	d := make([]float64, len(scales))
	for j, x := range t.X {
		d[j] = scales[j] * math.Copysign(0.5+t.random.Float64()/2, t.random.Float64()-0.5)
		if lower, upper := t.problem.Region.Bounds(j); x+nearby*d[j] < lower || x+nearby*d[j] > upper {
			d[j] = -d[j]
		}
	}
	return d
}

// place returns the point of the region that is nearest to x + step·d, or nil.
func (t *prober) place(d []float64, step float64) []float64 {
	y := floats.AddScaledTo(make([]float64, len(d)), t.X, step, d)
	if !dense.Finite(y...) || !t.problem.Region.Project(y) {
		return nil
	}
	if t.problem.Region.Rows() > 0 && distance(y, t.X, t.local) <= region.Acceptable*math.Abs(step)*t.relative(d) {
		copy(y, t.X) // The rows allow no such move, and what is left of it is their rounding.
	}
	return y
}

// evaluate makes that point the probe, and reports whether it is in the domain of f.
func (t *prober) evaluate(d []float64, step float64) bool { return t.evaluateAt(t.place(d, step)) }

func (t *prober) evaluateAt(y []float64) bool {
	if y == nil {
		return false
	}
	if t.Exact && slices.Equal(y, t.X) {
		t.probe.Set(t.Sample)
		return true
	}
	copy(t.probe.X, y)
	t.Evaluate(t.probe)
	ok := dense.Finite(t.merit(t.probe)) && t.probe.F != t.outsideValue
	t.problem.Oracle.Iterate()
	if !(math.Abs(t.rise()) <= t.tolerance.errors()) {
		t.differences++
	}
	if ok && t.merit(t.probe)+t.extraRounding(t.probe) < t.merit(t.lowest) {
		t.lowest.Set(t.probe)
	}
	return ok
}

// extraRounding returns how much more rounding a probe holds than the candidate, for being farther out.
func (t *prober) extraRounding(p *oracle.Sample) float64 {
	extra, g := 0.0, t.tolerance.gradient
	if t.HasGrad {
		extra = dense.Spanned * max(0, dense.AbsDot(g, p.X)-dense.AbsDot(g, t.X))
	}
	if t.problem.Region.Rows() > 0 { // It meets them only to a share of their terms.
		extra += region.Acceptable * dense.AbsDot(g, t.local) * distance(p.X, t.X, t.local)
	}
	return extra
}

// rise returns how much higher the probe is than the candidate.
func (t *prober) rise() float64 { return t.merit(t.probe) - t.merit(t.Sample) }

// foundLower reports whether some probe rejects the candidate. The decrease must exceed both δ
// and ignoredDecrease. Far from x, where a long and slow descent may begin, ignoredDecrease
// does not apply, and with exact subgradients δ/100 is enough.
func (t *prober) foundLower() bool {
	decrease, away := t.F-t.merit(t.lowest), distance(t.lowest.X, t.X, t.local)
	switch {
	case away > displacement && t.Exact && !t.early:
		return decrease > t.tolerance.smallDecrease()+t.tolerance.errors()
	case away > 1:
		return decrease > t.tolerance.decrease()
	}
	return decrease > max(t.tolerance.decrease(), t.ignoredDecrease)
}

// longestStep returns the multiple of d at which a variable has gone as far as it may. That is the
// reach, or its limit if it has one and had a negligible derivative at the start either.
func (t *prober) longestStep(d, limits []float64) float64 {
	step, near := math.Inf(1), t.reach
	for j, move := range d {
		most := near
		if limits != nil && math.Abs(t.problem.Start.G[j])*near <= cancellation*t.tolerance.subgradient() {
			most = max(near, limits[j])
		}
		step = min(step, most/math.Abs(move))
	}
	return step
}

// lineSearch evaluates x + step·d for steps that grow tenfold up to the longest, until f has
// risen by more than enough. It leaves the last point in the probe.
func (t *prober) lineSearch(d []float64, step, longest, enough float64) change {
	var path []float64
	for ; step < longest; step *= growth {
		path = append(path, step)
	}
	return t.follow(d, t.completeSteps(path, d, longest), enough)
}

// follow is lineSearch for any rising steps.
func (t *prober) follow(d, steps []float64, enough float64) change {
	least, previous := t.merit(t.Sample), []float64(nil)
	for _, step := range steps {
		y := t.place(d, step)
		if y != nil && slices.Equal(y, previous) && !slices.Equal(y, t.X) {
			break // The region ends here.
		}
		if previous != nil && slices.Equal(y, previous) {
			continue
		}
		if !t.evaluateAt(y) {
			return outside
		}
		if t.merit(t.probe) > least+enough+t.extraRounding(t.probe) {
			return rose
		}
		least, previous = min(least, t.merit(t.probe)), y
	}
	return level
}

// probeNearby evaluates x + d/1000, and reports whether it is in the domain of f. It comes
// nearer while it is not, or f has risen by more than V/100, since the scale may be far too large.
func (t *prober) probeNearby(d []float64) bool {
	for step := nearby; ; step *= nearby {
		ok := t.evaluate(d, step)
		near := ok && t.rise() <= t.tolerance.large()/spacing+t.tolerance.value()
		if near || step*farthest*nearby < 1 || t.relative(floats.SubTo(make([]float64, len(d)), t.probe.X, t.X)) == 0 {
			return ok
		}
	}
}

// distance returns ‖(y − x)/scales‖∞.
func distance(y, x, scales []float64) (most float64) {
	for j, s := range scales {
		most = max(most, math.Abs(y[j]-x[j])/s)
	}
	return most
}
