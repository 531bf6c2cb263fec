// Package blocks holds the cuts of each term of a sum. The sum of one cut from each term
// is a cut of the sum, though they were taken at different points, so k calls give
// a model of up to kᵐ planes for m terms. The package finds the highest of those at a
// point, and knows nothing of the metric or of why a run ends.
package blocks

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// recentPoints is at how many of the latest points a new cut is tested against the values.
	recentPoints = 8
	// cancellation is the most by which a cut may lie above a value, relative to the
	// magnitude of the sum's terms, through rounding inside the user's function.
	cancellation = 1e-11
	// solverNoise is the same through the tolerances of an LP solver, which are 1e-6 or less as a rule.
	solverNoise = 1e-6
)

// Term is one term at a point.
type Term struct {
	Value  float64
	Index  []int     // the variables that Slope refers to; nil means all, in order
	Slope  []float64 // nil means zero
	Primal []float64 // of the same length at every point
	Gap    float64   // by how much the true value may exceed Value
}

// cut is the plane intercept + gᵢ·x below a group.
type cut struct {
	vector
	intercept float64
	magnitude float64 // the magnitude of the numbers that the intercept was computed from
	weight    float64 // its λ in the last ascent
	previous  float64 // the same a sweep earlier
	used      int     // the pass in which it was last the highest
	inherited bool    // it is from an earlier run
	primal    []float64
}

// group is a run of consecutive terms, which are modelled as one. It is one term if memory allows.
type group struct {
	cuts   []cut                 // in the order of their last use
	values [recentPoints]float64 // upper bounds at the latest points; +Inf if unknown
	top    int                   // the cut that Highest chose
}

// use notes that cut k is in use in the pass, and returns it in its new place.
func (g *group) use(k, pass int) *cut {
	if c := g.cuts[k]; c.used != pass {
		copy(g.cuts[k:], g.cuts[k+1:])
		k, c.used = len(g.cuts)-1, pass
		g.cuts[k] = c
	}
	return &g.cuts[k]
}

// Set is the cuts of all the terms.
type Set struct {
	count  int // of the terms
	size   int // how many make a group
	groups []group
	budget

	pass      int                     // how many have begun
	points    [recentPoints][]float64 // of the latest passes
	magnitude float64                 // the magnitude of the terms in the last pass
	consistency
	inheritedExcess float64 // the most by which an inherited cut was above a value in this pass
	tally           tally
	unsolved        bool // see Unsolved

	// The group that is being added up.
	adder   adder
	pending cut
	gap     float64
	sum     Sum
}

// New returns an empty set for count terms of n variables, which may hold so many bytes
// besides the primal vectors. It returns nil if they are too few to be of use.
func New(n, count, bytes int) *Set {
	s := &Set{count: count, budget: budget{limit: bytes - workVectors*8*n}}
	if s.regroup(1); s.groups == nil {
		return nil
	}
	s.adder, s.sum.Slope = newAdder(n), make([]float64, n)
	for k := range s.points {
		s.points[k] = make([]float64, n)
	}
	return s
}

// Nonconvex reports whether a term has been found not to be convex. The set is then empty for good.
func (s *Set) Nonconvex() bool { return s.contradicted }

// Contradicted returns the range of the terms, from one up to another, that were found not to be convex.
func (s *Set) Contradicted() (from, to int) {
	return s.worstGroup * s.size, min((s.worstGroup+1)*s.size, s.count)
}

// Noise returns by how much the cuts and values of the sum may contradict each other near the last point.
func (s *Set) Noise() float64 { return s.relativeNoise * s.magnitude }

// Rounding returns the most contradiction that Noise leaves out: the groups' cancellation, and as much again for their sum.
func (s *Set) Rounding() float64 { return 2 * cancellation * s.magnitude }

// Closed reports whether the set is empty for good, because a term is nonconvex or memory is short.
func (s *Set) Closed() bool { return s.groups == nil }

// Close empties the set for good.
func (s *Set) Close() { s.groups = nil }

// Add takes in term i at x. A pass must bring the terms in order, and may end early.
func (s *Set) Add(i int, x []float64, t Term) {
	if s.Closed() {
		return
	}
	if i == 0 {
		s.pass++
		s.magnitude, s.inheritedExcess = 0, 0
		s.beginPass()
		s.tally.beginPass()
		copy(s.points[s.pass%recentPoints], x)
	}
	if i%s.size == 0 {
		s.adder.take()
		s.pending, s.gap = cut{primal: s.pending.primal[:0]}, 0
	}
	s.pending.intercept += t.Value
	s.gap += t.Gap
	s.pending.magnitude += math.Abs(t.Value)
	s.pending.primal = append(s.pending.primal, t.Primal...)
	s.adder.add(t.Index, t.Slope)
	if last := i == s.count-1; last || (i+1)%s.size == 0 {
		s.finishGroup(&s.groups[i/s.size], x)
		if s.endGroup(i / s.size); last {
			s.tally.endPass()
			s.endPass()
		}
	}
}

// finishGroup keeps the pending cut, after testing it and the group's cuts for
// convexity at each other's points.
func (s *Set) finishGroup(g *group, x []float64) {
	c, value := s.pending, s.pending.intercept
	c.vector, c.used = s.adder.take(), s.pass
	c.intercept, c.magnitude = value-c.dot(x), c.magnitude+c.absDot(x)
	if g.values[s.pass%recentPoints] = math.Inf(1); !dense.Finite(c.intercept, c.magnitude) {
		return
	}
	s.magnitude += c.magnitude
	same, known := -1, math.Inf(-1)
	for k := range g.cuts {
		old := &g.cuts[k]
		if known = max(known, s.lowerTo(old, x, value+s.gap)); old.equal(c.vector) {
			same = k
		}
	}
	s.tally.add(value, known)
	for k, earlier := range g.values {
		if !math.IsInf(earlier, 1) {
			s.lowerTo(&c, s.points[k], earlier)
		}
	}
	g.values[s.pass%recentPoints] = value + s.gap
	if same < 0 {
		s.keep(g, c)
		return
	}
	// Within a gap, the older cut may be from a better solution.
	if old := g.use(same, s.pass); s.gap == 0 || old.inherited || old.intercept <= c.intercept {
		old.replace(c)
	}
}

// replace overwrites the cut with a newer one of the same subgradient, and reuses the
// slices that it can.
func (c *cut) replace(newer cut) {
	if newer.vector = c.vector; c.inherited || !slices.Equal(c.primal, newer.primal) {
		newer.primal = slices.Clone(newer.primal)
	} else {
		newer.primal = c.primal
	}
	newer.weight = c.weight
	*c = newer
}

// lowerTo enforces intercept + gᵢ·x ≤ value. It notes any excess beyond rounding, and
// returns the cut's height at x.
func (s *Set) lowerTo(c *cut, x []float64, value float64) (height float64) {
	height = c.intercept + c.dot(x)
	excess := height - value
	if !(excess > 0) {
		return height
	}
	c.intercept -= excess
	if magnitude := c.magnitude + c.absDot(x); c.inherited {
		s.inheritedExcess = max(s.inheritedExcess, excess-solverNoise*magnitude)
	} else {
		s.observe(excess, magnitude)
	}
	return value
}

func (s *Set) endPass() {
	if s.classifyPass(s.magnitude, len(s.groups)); s.contradicted {
		s.groups = nil
		return
	}
	if s.inheritedExcess > cancellation*s.magnitude {
		s.DropInherited()
	}
	s.evict()
}

// Sum is a cut of the whole sum: Intercept + Slope·x.
type Sum struct {
	Intercept float64
	Slope     []float64
	Noise     float64   // the rounding that its height may hold
	Inherited bool      // some of it is from an earlier run, and it has no Primal
	Primal    []float64 // the groups' primal vectors and then Slope, or empty
}

// Highest chooses each group's highest cut at x, and returns the sum of their heights.
// That is −Inf if some group has no cut.
func (s *Set) Highest(x []float64) float64 { return s.highest(x, math.MaxInt) }

// highest is Highest among the cuts that were used in so many of the latest passes.
func (s *Set) highest(x []float64, passes int) (height float64) {
	if s.Closed() {
		return math.Inf(-1)
	}
	for i := range s.groups {
		g, most := &s.groups[i], math.Inf(-1)
		for k := len(g.cuts) - 1; k >= 0 && s.pass-g.cuts[k].used < passes; k-- {
			if h := g.cuts[k].intercept + g.cuts[k].dot(x); h > most {
				g.top, most = k, h
			}
		}
		height += most
	}
	return height
}

// Chosen returns the sum of the cuts that Highest chose, if it had a finite result. It may
// be called once for each choice, and the slices are valid until the next call.
func (s *Set) Chosen() Sum {
	sum := Sum{Slope: s.sum.Slope, Primal: s.sum.Primal[:0]}
	clear(sum.Slope)
	for i := range s.groups {
		g := &s.groups[i]
		c := g.use(g.top, s.pass)
		c.addScaledTo(sum.Slope, 1)
		sum.Intercept += c.intercept
		sum.Noise += oracle.NoiseMargin * dense.Eps * c.magnitude
		sum.Inherited = sum.Inherited || c.inherited
		sum.Primal = append(sum.Primal, c.primal...)
	}
	if len(sum.Primal) > 0 {
		sum.Primal = append(sum.Primal, sum.Slope...)
	}
	s.sum = sum
	return sum
}
