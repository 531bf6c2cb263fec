package blocks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// gapShare is the share of the predicted decrease that the stored cuts may take away at y. A
	// smaller one costs many sweeps, and a larger one passes.
	gapShare = 0.3
	// sweepsPerCheck makes the search for the highest cuts a small part of the time.
	sweepsPerCheck = 10
	// mostSweeps keeps the time of a step linear in the number of groups. Where they are too few the
	// step is poor and t shrinks, which makes the subproblem easier.
	mostSweeps = 200
)

// ascent solves the disaggregated proximal subproblem
//
//	min Σ over the groups of maxᵢ (interceptᵢ + gᵢ·y) + ½·Σⱼ (yⱼ − xⱼ)²/hⱼ,   for feasible y,
//
// by block-coordinate ascent on its dual, with Nesterov's momentum and adaptive restarts. The dual has
// a weight λᵢ ≥ 0 for each cut, with Σλᵢ = 1 in each group, and y is the projection of x − h∘Σλᵢgᵢ on
// the feasible set. Any such weights give a valid cut, so the ascent may stop at any time. They stay
// with the cuts, and start the next one.
type ascent struct {
	set     *Set
	x, h    []float64
	project func(y []float64) // on the feasible set, in the norm of the subproblem

	y, shift []float64 // shift is what the last projection added to y

	simplices []simplex
	cuts      []*cut    // that have or may get weight, of all the groups
	products  []float64 // of all the simplices
	zeros     []float64 // scratch, by variable
	scratch   []float64 // for the largest simplex
}

func newAscent(s *Set, x, h []float64, project func(y []float64)) *ascent {
	a := &ascent{set: s, x: x, h: h, project: project}
	dense.Carve(len(x), &a.y, &a.shift, &a.zeros)
	return a
}

// solve raises the dual until the highest cuts at y exceed the weighted ones by no more than gapShare
// of the decrease from f that those predict, and reports whether mostSweeps were enough.
// Highest must have had a finite result.
func (a *ascent) solve(f float64) (solved bool) {
	sinceRestart, last := 0.0, math.Inf(-1)
	for range mostSweeps / sweepsPerCheck {
		a.chooseCuts()
		for range sweepsPerCheck {
			a.sweep(sinceRestart / (sinceRestart + 3))
			sinceRestart++
		}
		height, dual := a.values()
		if gap := a.set.Highest(a.y) - height; !(gap > gapShare*(f-height)) {
			return true
		}
		if dual < last {
			sinceRestart = 0
		}
		last = dual
	}
	return false
}

// chooseCuts makes the simplices, and computes y from the weights.
func (a *ascent) chooseCuts() {
	a.simplices, a.cuts, a.products = a.simplices[:0], a.cuts[:0], a.products[:0]
	floats.AddTo(a.y, a.x, a.shift)
	for i := range a.set.groups {
		a.admit(&a.set.groups[i])
	}
	a.makeFeasible()
}

// admit takes in the group's cuts that have weight or just had it, its latest, and the one that
// Highest chose. Their weights are scaled to Σλᵢ = 1, as cuts may have been dropped or inherited.
func (a *ascent) admit(g *group) {
	first, total := len(a.cuts), 0.0
	for k := range g.cuts {
		if c := &g.cuts[k]; c.weight > 0 || c.previous > 0 || k == g.top || k == len(g.cuts)-1 {
			a.cuts, total = append(a.cuts, c), total+c.weight
		}
	}
	if total == 0 {
		g.cuts[g.top].weight, total = 1, 1
	}
	cuts := a.cuts[first:]
	for _, c := range cuts {
		c.weight /= total
		c.addProductTo(a.y, -c.weight, a.h)
	}
	size, from := len(cuts), len(a.products)
	if size == 1 {
		cuts[0].previous = 1
		return
	}
	a.products, a.scratch = slices.Grow(a.products, size*size)[:from+size*size], slices.Grow(a.scratch, 2*size)
	p := simplex{cuts, a.products[from:]}
	p.setGram(a.h, a.zeros)
	a.simplices = append(a.simplices, p)
}

// sweep raises the dual over each group in turn, with the weights of the later groups extrapolated.
func (a *ascent) sweep(momentum float64) {
	for _, p := range a.simplices {
		p.extrapolate(momentum, a.y, a.h)
	}
	a.makeFeasible()
	for _, p := range a.simplices {
		p.extrapolate(-momentum, a.y, a.h)
		p.ascend(a.y, a.h, a.scratch)
	}
}

// makeFeasible raises the dual over the constraints' multipliers, as in Dykstra's method.
func (a *ascent) makeFeasible() {
	floats.Sub(a.y, a.shift)
	copy(a.shift, a.y)
	a.project(a.y)
	floats.SubTo(a.shift, a.y, a.shift)
}

// values makes y feasible. It returns the weighted cuts' height there, and the value of the dual.
func (a *ascent) values() (height, dual float64) {
	a.makeFeasible()
	for _, c := range a.cuts {
		height += c.weight * (c.intercept + c.dot(a.y))
	}
	for j, x := range a.x {
		dual += (a.y[j] - x) * (a.y[j] - x) / (2 * a.h[j])
	}
	return height, height + dual
}

// bytes returns the memory that the ascent holds, with h.
func (a *ascent) bytes() int {
	const vectors, simplexBytes = 4, 48
	return 8*(vectors*len(a.x)+cap(a.cuts)+cap(a.products)) + simplexBytes*cap(a.simplices)
}
