// Package blocks holds the cuts of each term of a sum. The sum of one cut from each term
// is a cut of the whole, though they were taken at different points, so k calls give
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
	// hidden is the most by which a cut may lie above a value, relative to the size of the
	// sum's terms, through rounding that cannot be seen from outside.
	hidden = 1e-11
)

// Term is one term at a point.
type Term struct {
	Value  float64
	Index  []int     // the variables that Slope refers to; nil means all, in order
	Slope  []float64 // nil means zero
	Primal []float64 // of the same length at every point
}

// cut is the plane intercept + slope·x below a group.
type cut struct {
	slope
	intercept float64
	sway      float64 // the size of the numbers that the intercept was made from
	used      int     // the pass in which it was last the highest
	inherited bool    // it is from an earlier run
	primal    []float64
}

// group is some terms in a row, which are modelled as one. It is one term if memory allows.
type group struct {
	cuts   []cut                 // in the order of their last use
	values [recentPoints]float64 // at the latest points; +Inf if unknown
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

	pass   int                     // how many have begun
	points [recentPoints][]float64 // of the latest passes
	sway   float64                 // the size of the terms in the last pass
	excess float64                 // the most in this pass by which a cut, beyond its own rounding, was above a value
	misfit float64                 // the same for inherited cuts
	bent   bool
	tally  tally

	// The group that is being added up.
	adder adder
	open  cut
	sum   Sum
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
func (s *Set) Nonconvex() bool { return s.bent }

// Closed reports whether the set is empty for good, because it is bent or has no room.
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
		s.sway, s.excess, s.misfit = 0, 0, 0
		s.tally.beginPass()
		copy(s.points[s.pass%recentPoints], x)
	}
	if i%s.size == 0 {
		s.adder.take()
		s.open = cut{primal: s.open.primal[:0]}
	}
	s.open.intercept += t.Value
	s.open.sway += math.Abs(t.Value)
	s.open.primal = append(s.open.primal, t.Primal...)
	s.adder.add(t.Index, t.Slope)
	if last := i == s.count-1; last || (i+1)%s.size == 0 {
		if s.close(&s.groups[i/s.size], x); last {
			s.tally.endPass()
			s.endPass()
		}
	}
}

// close tests the open cut and the group's own at each other's points, and keeps it.
func (s *Set) close(g *group, x []float64) {
	c, value := s.open, s.open.intercept
	c.slope, c.used = s.adder.take(), s.pass
	c.intercept, c.sway = value-c.dot(x), c.sway+c.absDot(x)
	if g.values[s.pass%recentPoints] = math.Inf(1); !dense.Finite(c.intercept, c.sway) {
		return
	}
	s.sway += c.sway
	same, known := -1, math.Inf(-1)
	for k := range g.cuts {
		old := &g.cuts[k]
		if known = max(known, s.test(old, x, value)); old.equal(c.slope) {
			same = k
		}
	}
	s.tally.add(value, known)
	for k, earlier := range g.values {
		if !math.IsInf(earlier, 1) {
			s.test(&c, s.points[k], earlier)
		}
	}
	g.values[s.pass%recentPoints] = value
	if same < 0 {
		s.keep(g, c)
		return
	}
	old := g.use(same, s.pass)
	if c.slope = old.slope; old.inherited || !slices.Equal(old.primal, c.primal) {
		c.primal = slices.Clone(c.primal)
	} else {
		c.primal = old.primal
	}
	*old = c
}

// test lowers a cut that is above the value at x, and notes by how much. It returns its height there.
func (s *Set) test(c *cut, x []float64, value float64) (height float64) {
	height = c.intercept + c.dot(x)
	excess := height - value
	if !(excess > 0) {
		return height
	}
	c.intercept -= excess
	if excess -= hidden * (c.sway + c.absDot(x)); c.inherited {
		s.misfit = max(s.misfit, excess)
	} else {
		s.excess = max(s.excess, excess)
	}
	return value
}

func (s *Set) endPass() {
	if s.excess > hidden*s.sway {
		s.bent, s.groups = true, nil
		return
	}
	if s.misfit > hidden*s.sway {
		s.DropInherited()
	}
	s.tidy()
}

// Sum is a cut of the whole: Intercept + Slope·x.
type Sum struct {
	Intercept float64
	Slope     []float64
	Noise     float64   // the rounding that its height may hold
	Inherited bool      // some of it is from an earlier run, and it has no Primal
	Primal    []float64 // see Set.Primal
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
		c.addTo(sum.Slope)
		sum.Intercept += c.intercept
		sum.Noise += oracle.NoiseMargin * dense.Eps * c.sway
		sum.Inherited = sum.Inherited || c.inherited
		sum.Primal = append(sum.Primal, c.primal...)
	}
	if len(sum.Primal) > 0 {
		sum.Primal = append(sum.Primal, sum.Slope...)
	}
	s.sum = sum
	return sum
}

// Inherit copies the cuts of an earlier set, as far as there is room, if its terms are as
// many and its groups no smaller. One pass must have been added.
func (s *Set) Inherit(from *Set) {
	if s.Closed() || from.Closed() || from.count != s.count || from.size < s.size {
		return
	}
	if from.size > s.size {
		if s.regroup(from.size); s.Closed() {
			return
		}
	}
	for i := range s.groups {
		g := &s.groups[i]
		own := len(g.cuts)
		for _, c := range from.groups[i].cuts {
			c.inherited, c.primal, c.used = true, nil, c.used-from.pass+s.pass
			if !slices.ContainsFunc(g.cuts[:own], func(d cut) bool { return d.equal(c.slope) }) {
				s.test(&c, s.points[s.pass%recentPoints], g.values[s.pass%recentPoints])
				s.keep(g, c)
			}
		}
		slices.SortStableFunc(g.cuts, func(a, b cut) int { return a.used - b.used })
	}
	s.fresh = 0
	s.endPass()
}

// DropInherited drops the cuts of an earlier run.
func (s *Set) DropInherited() { s.drop(func(c *cut) bool { return c.inherited }) }
