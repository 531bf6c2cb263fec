package bundle

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// eliminateAfter is in how many successive steps a bound must have a multiplier to be
// eliminated. Eliminating and releasing it cost about as much as so many steps with its ray.
const eliminateAfter = 4

// manyBounds is from how many eliminations at once it is cheaper to factorise the hull anew than to update it for each.
const manyBounds = 32

// activeBounds eliminates from the subproblem the variables that stay at a bound. Such a
// bound leaves the store, and its coordinate is fixed in the factor, so the hull loses a
// generator and a dimension. The steps stay the same, and the multipliers of these
// bounds follow by back substitution.
type activeBounds struct {
	store  *store
	factor *factor
	scratch

	list     []activeBound // element q owns the factor's fixed row q
	axes     []float64     // holds the normals of all bounds
	reviewed int           // the store's clock at the last round of elimination
	// disabled is set once there has been a linearised constraint. The caller then often
	// returns to an earlier projection, whose aggregate even a release would invalidate.
	disabled bool
}

// activeBound is a bound that has been eliminated.
type activeBound struct {
	bound
	face          int
	slack, weight float64 // bₖ and λₖ
}

// normal returns a view of the normal ±eⱼ of a bound. All are slices of one vector, which
// is zero but for a 1 and a −1.
func (a *activeBounds) normal(of bound) []float64 {
	dim := a.factor.dim()
	if a.axes == nil {
		a.axes = make([]float64, 3*dim)
		a.axes[dim], a.axes[2*dim] = 1, -1
	}
	at := dim
	if of.sign < 0 {
		at += dim
	}
	return a.axes[at-of.coordinate:][:dim]
}

// addRay adds a bound to the store.
func (a *activeBounds) addRay(on bound, slack float64, face int) {
	a.store.add(entry{kind: ray, face: face, bound: on, err: slack, addedAt: a.store.projections}, a.normal(on), nil)
}

// moveCentre sets bₖ ← bₖ − aₖ·d.
func (a *activeBounds) moveCentre(d []float64) {
	for q, b := range a.list {
		a.list[q].slack -= b.sign * d[b.coordinate]
	}
}

// review releases the bounds that the centre has left, and eliminates those that are due.
//
// A projection refers to the rows of B as they were, and a caller may return to one until
// it adds a cut. So there is one round of elimination for each cut.
func (a *activeBounds) review() {
	s := a.store
	a.releaseIf(func(b activeBound) bool { return b.slack != 0 || a.disabled })
	if a.reviewed == s.clock || a.disabled {
		return
	}
	a.reviewed = s.clock
	var due []int // falling, since the last entry takes the place of one that is removed
	for i := s.last(); s.rays > 0 && i >= 0; i-- {
		switch e := &s.entries[i]; {
		case e.sign == 0:
		case s.weights[i] == 0:
			e.streak = 0
		case e.streak < eliminateAfter:
			e.streak++
		case e.err == 0:
			due = append(due, i)
		}
	}
	if len(due) >= manyBounds {
		s.hull.Invalidate()
	}
	before := len(a.list)
	for _, i := range due {
		a.eliminate(i)
	}
	if len(a.list) > before {
		a.clearImplied()
	}
}

// eliminate fixes the variable of the bound that is entry i.
func (a *activeBounds) eliminate(i int) {
	s := a.store
	e := &s.entries[i]
	reflector, pivot := a.factor.fix(e.coordinate)
	if reflector == nil {
		return
	}
	a.list = append(a.list, activeBound{bound: e.bound, face: e.face, weight: s.weights[i]})
	s.remove(i)
	s.hull.Reflect(reflector)
	s.hull.Narrow(pivot)
}

// clearImplied zeroes the image of each ray that involves fixed variables only, such as
// their opposite bounds. The rounding error that is left of it would act as a constraint.
func (a *activeBounds) clearImplied() {
	s := a.store
	for i := range s.entries {
		if s.entries[i].kind != ray {
			continue
		}
		rest := a.u
		copy(rest, s.subgradients.Row(i))
		for _, b := range a.list {
			rest[b.coordinate] = 0
		}
		if tail := s.hull.Tail(i); dense.Norm(rest) == 0 && dense.Norm(tail) > 0 {
			clear(tail)
			s.hull.Invalidate()
		}
	}
}

// releaseIf makes rays again of the bounds that pick accepts, and reports whether there were any.
func (a *activeBounds) releaseIf(pick func(activeBound) bool) bool {
	before := len(a.list)
	for q := before - 1; q >= 0; q-- {
		if b := a.list[q]; pick(b) {
			a.drop(q)
			a.addRay(b.bound, b.slack, b.face)
		}
	}
	return len(a.list) < before
}

func (a *activeBounds) releaseAll() { a.releaseIf(func(activeBound) bool { return true }) }

// dropIf deletes the bounds that pick accepts.
func (a *activeBounds) dropIf(pick func(activeBound) bool) {
	for q := len(a.list) - 1; q >= 0; q-- {
		if pick(a.list[q]) {
			a.drop(q)
		}
	}
}

// drop deletes bound q and frees its variable, which gives the hull its dimension back.
func (a *activeBounds) drop(q int) {
	a.list = slices.Delete(a.list, q, q+1)
	for ; q < len(a.list); q++ {
		a.factor.exchange(q, a.list[q].coordinate)
	}
	s := a.store
	s.subgradients.Dots(s.dots, a.factor.freeLast())
	s.hull.Widen(s.dots)
}

// setMultipliers finds the λₖ of the eliminated bounds for which B·(ĝ + Σ λₖ·aₖ) is zero
// in the fixed rows, the sum being over all constraints. It also sets those rows of Bĝ.
func (a *activeBounds) setMultipliers(image []float64) {
	aggregate, sum := a.u, a.v
	a.store.combineSubgradients(aggregate)
	a.factor.completeImage(image, aggregate)
	a.store.combineNormals(sum)
	floats.Add(sum, aggregate)
	for q := len(a.list) - 1; q >= 0; q-- {
		b, row := &a.list[q], a.factor.fixedRow(q)
		term := -floats.Dot(row, sum) / row[b.coordinate]
		sum[b.coordinate] += term
		b.weight = b.sign * term
	}
}
