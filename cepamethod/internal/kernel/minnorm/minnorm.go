// Package minnorm finds the point of least norm in a polytope plus a cone: the
// convex hull of some points, moved along any nonnegative sum of some rays.
//
// If z is that point, w = z/‖z‖² is the shortest vector with a·w ≥ 1 for each
// point a and a·w ≥ 0 for each ray. The package solves this second form by
// Wolfe's active set method, because it treats points and rays alike and
// gives w from an orthogonal basis, free of the cancellation in Σλa.
//
// A Set keeps its active generators and their QR factorisation from one
// projection to the next, and follows changes of the generators by rank-one
// updates. The first coordinate of a generator is called its height.
package minnorm

import (
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// fewColumns is the size up to which factorising anew is cheaper than two updates.
	fewColumns = 12
	// firstColumns is how many active generators get room at first. Smooth problems need no more.
	firstColumns = 7
	// rounding bounds the error of a·w relative to ‖a‖‖w‖.
	rounding = 8 * dense.Eps
	// drift is how many times that error the updates may accumulate before the
	// factorisation is renewed.
	drift = 64
	// pivotsPerGenerator bounds the work of one projection. Wolfe's method is
	// finite, so only a cycle caused by rounding gets this far.
	pivotsPerGenerator = 10
)

// Kind tells a point from a ray. Its value is the least that a·w may be.
type Kind uint8

// The kinds of generator.
const (
	Ray Kind = iota
	Point
)

type state uint8

const (
	inactive state = iota
	active         // it is in the factorisation
	added          // it was added since the last projection
	rejected       // rounding keeps it out, until another has entered
)

type generator struct {
	entered float64 // the rounding of w when it last entered in this projection
	kind    Kind
	state   state
}

// Set is a polytope plus a cone, and the state of the last projection onto it.
type Set struct {
	rows        dense.Rows
	generators  []generator
	most        int
	products    []float64 // scratch, by generator
	candidates  []int     // generators that are likely to be violated
	anyRejected bool      // some generator may be rejected

	active  []int     // the generators in the factorisation, in its order
	weights []float64 // their multipliers: w = Σ weight·a
	target  []float64 // scratch, by active generator
	factor  qr
	stale   bool // the factorisation no longer matches the active generators
	updated bool // it has had rank-one updates since it was last renewed

	coords         []float64 // of w in Q, as far as they are known
	summed         int       // how many of them w holds
	solved         bool      // the weights and w are those of the factorisation
	normal, padded []float64 // w, and scratch of its length
}

// New returns an empty set whose generators have a height and dim further
// coordinates. It will hold at most most generators at a time.
func New(dim, most int) *Set {
	s := &Set{rows: dense.NewRows(dim+1, 0), factor: qr{q: dense.NewRows(dim+1, 0)}, most: most}
	dense.Carve(dim+1, &s.normal, &s.padded, &s.factor.rest)
	return s
}

// Len returns the number of generators.
func (s *Set) Len() int { return len(s.generators) }

// Reserve makes room for count generators. Add does so by itself, but has to guess.
func (s *Set) Reserve(count int) {
	if count > len(s.products) {
		s.rows.Reserve(count)
		s.generators = append(make([]generator, 0, count), s.generators...)
		s.products, s.candidates = make([]float64, count), make([]int, 0, count)
	}
}

// reserveColumns makes room for more active generators, unless they span everything.
func (s *Set) reserveColumns() {
	columns := dense.Enlarge(cap(s.coords), firstColumns, min(cap(s.normal), s.most))
	if columns == cap(s.coords) {
		return
	}
	s.factor.reserve(columns)
	coords, weights := s.coords, s.weights
	dense.Carve(columns, &s.coords, &s.target, &s.weights)
	s.coords, s.weights = append(s.coords[:0], coords...), append(s.weights[:0], weights...)
	s.active = append(make([]int, 0, columns), s.active...)
}

// Add appends the generator (height, tail).
func (s *Set) Add(kind Kind, height float64, tail []float64) {
	if s.Len() == len(s.products) {
		s.Reserve(dense.Enlarge(s.Len(), dense.Reserve, s.most))
	}
	row := s.rows.Grow()
	row[0] = height
	copy(row[1:], tail)
	s.generators = append(s.generators, generator{kind: kind, state: added})
}

// Expect marks generator i as likely to be active, which saves the pivot that
// would find it. It must come before the first projection.
func (s *Set) Expect(i int) {
	s.generators[i].state, s.active, s.weights, s.stale = active, append(s.active, i), append(s.weights, 0), true
}

// Tail returns a view of generator i without its height. After writing to it,
// call Invalidate.
func (s *Set) Tail(i int) []float64 { return s.rows.Row(i)[1:] }

// Invalidate makes the next projection factorise its active generators anew.
func (s *Set) Invalidate() { s.stale = true }

// Remove deletes generator i, and gives its index to the last one.
func (s *Set) Remove(i int) {
	if s.generators[i].state == active {
		s.deactivate(slices.Index(s.active, i))
	}
	last := s.Len() - 1
	if s.generators[last].state == active {
		s.active[slices.Index(s.active, last)] = i
	}
	s.generators[i] = s.generators[last]
	s.generators = s.generators[:last]
	s.rows.Remove(i)
}

// SetHeights replaces the height of every generator.
func (s *Set) SetHeights(heights []float64) { s.setCoordinate(0, heights) }

// setCoordinate replaces element at of every generator.
func (s *Set) setCoordinate(at int, values []float64) {
	changed := false
	for j, i := range s.active {
		s.products[j] = values[i] - s.rows.Row(i)[at]
		changed = changed || s.products[j] != 0
	}
	if s.rows.SetColumn(at, values); changed {
		clear(s.padded)
		s.padded[at] = 1
		s.updateFactor(s.products[:len(s.active)])
	}
}

// Transform multiplies every tail from the left by I − u·vᵀ.
func (s *Set) Transform(u, v []float64) {
	s.padded[0] = 0
	copy(s.padded[1:], v)
	s.rows.Dots(s.products, s.padded)
	copy(s.padded[1:], u)
	s.rows.AddOuter(-1, s.products, s.padded)
	change := s.target[:0]
	for _, i := range s.active {
		change = append(change, -s.products[i])
	}
	s.updateFactor(change)
}

// Reflect reflects every tail in the plane that has the given unit normal.
func (s *Set) Reflect(mirror []float64) {
	s.padded[0] = 0
	copy(s.padded[1:], mirror)
	if s.stale {
		s.factor.q.Truncate(0)
	}
	for _, rows := range [...]*dense.Rows{&s.rows, &s.factor.q} {
		rows.Dots(s.products, s.padded)
		rows.AddOuter(-2, s.products, s.padded)
	}
	s.discardSolution(0)
	s.updated = true
}

// Narrow deletes coordinate j of every tail, and gives its index to the last one.
func (s *Set) Narrow(j int) {
	last := s.rows.Width() - 1
	s.setCoordinate(1+j, make([]float64, s.Len()))
	// The active generators may have become dependent, and then Q reaches into that coordinate.
	q := &s.factor.q
	s.stale = s.stale || !(dense.Norm(q.Column(s.products, 1+j)) <= dense.Spanned)
	for _, rows := range [...]*dense.Rows{&s.rows, q} {
		rows.SetColumn(1+j, rows.Column(s.products, last))
	}
	s.setWidth(last)
}

// Widen appends a coordinate to each tail i, with the value values[i]. The tails may not
// get longer than they were at first.
func (s *Set) Widen(values []float64) {
	added := s.rows.Width()
	s.setWidth(added + 1)
	clear(s.products)
	s.rows.SetColumn(added, s.products)
	s.factor.q.SetColumn(added, s.products)
	s.setCoordinate(added, values)
}

func (s *Set) setWidth(width int) {
	s.rows.SetWidth(width)
	s.factor.q.SetWidth(width)
	s.normal, s.padded, s.factor.rest = s.normal[:width], s.padded[:width], s.factor.rest[:width]
	s.discardSolution(0)
}

// updateFactor applies the rank-one change padded·changeᵀ to the factorisation.
func (s *Set) updateFactor(change []float64) {
	s.discardSolution(0)
	if s.stale = s.stale || len(s.active) <= fewColumns; !s.stale {
		s.factor.update(s.padded, change)
		s.updated = true
	}
}

// Normal returns a view of w = z/‖z‖², for the projection z last found.
func (s *Set) Normal() []float64 { return s.normal }

// Active returns a view of the indices of the generators that make up z.
func (s *Set) Active() []int { return s.active }

// Weights sets dst to the coefficients of z in the generators. Those of the
// points sum to 1.
func (s *Set) Weights(dst []float64) {
	var sum float64
	for j, i := range s.active {
		sum += s.weights[j] * float64(s.generators[i].kind)
	}
	scale := 1.0
	if sum > 0 {
		scale = 1 / sum
	}
	clear(dst[:s.Len()])
	for j, i := range s.active {
		dst[i] = scale * s.weights[j]
	}
}
