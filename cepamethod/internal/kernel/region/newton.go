package region

import (
	"cmp"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/sparse"
)

const (
	// ridge keeps the Newton equations solvable when rows are dependent or all
	// their variables are at bounds. It is well above the rounding of their products.
	ridge = 1e-12
	// pivotsPerRow bounds the work of one Newton step. Only a cycle caused by rounding gets this far.
	pivotsPerRow = 5
	// manyPivots is from how many pivots on it pays to make them all at once, by a new factorisation.
	manyPivots = 16
	// mostBlocks bounds how often that is done in one step. Single pivots then end any cycle.
	mostBlocks = 10
)

// newton finds the change δ of the multipliers that is best if the clipped variables stay
// clipped. For a Gram matrix G it solves, by Lawson and Hanson's active set method,
//
//	max residual·δ − δ·(G + ridge·I)·δ/2   subject to δ ≥ lower.
type newton struct {
	gram            gram
	most            int       // elements that may be free at once
	residual, lower []float64 // a lower bound is at most 0, and may be −∞
	change          []float64 // δ
	blocks          int       // how often many elements have been freed at once in this solve

	free   []int // the elements of δ that are not fixed at their lower bounds, in the order of the factor
	fixed  []int // the others, but for those that are to stay at 0
	factor sparse.Cholesky
	places []int // by element: 1 + its position in the factor, or 0

	target, part, product []float64 // scratch
}

func newNewton(g gram, count, most int) *newton {
	n := &newton{gram: g, most: min(most, count), places: make([]int, count), factor: sparse.NewCholesky(count)}
	dense.Carve(count, &n.residual, &n.lower, &n.change, &n.target, &n.part, &n.product)
	return n
}

// solve sets δ. An element whose lower bound is 0 stays there unless its residual is positive.
// If too many are free it ends early, with a δ along which the objective still rises.
func (n *newton) solve() {
	clear(n.change)
	n.blocks = 0
	n.free, n.fixed = n.free[:0], n.fixed[:0]
	for i, lower := range n.lower {
		if lower < 0 && len(n.free) < n.most {
			n.free = append(n.free, i)
		} else if n.residual[i] > 0 {
			n.fixed = append(n.fixed, i)
		}
	}
	n.factorise()
	n.solveFree()
	for range pivotsPerRow * n.most {
		if len(n.fixed) == 0 || len(n.free) == n.most || !n.pivot() {
			return
		}
	}
}

// pivot frees the fixed element with the largest derivative, and reports whether δ has changed.
// If many derivatives are positive, and there is room for every element, it frees them all.
func (n *newton) pivot() bool {
	n.gram.multiply(n.product, n.change)
	derivative := func(i int) float64 { return n.residual[i] - ridge*n.change[i] - n.product[i] }
	var rising []int
	for _, i := range n.fixed {
		if derivative(i) > 0 {
			rising = append(rising, i)
		}
	}
	if len(rising) == 0 {
		return false
	}
	best := slices.MaxFunc(rising, func(a, b int) int { return cmp.Compare(derivative(a), derivative(b)) })
	if len(rising) >= manyPivots && n.most == len(n.lower) && n.blocks < mostBlocks {
		n.blocks++
		n.free, n.fixed = append(n.free, rising...), slices.DeleteFunc(n.fixed, func(i int) bool { return derivative(i) > 0 })
		n.factorise()
		n.solveFree()
		return true
	}
	n.free, n.fixed = append(n.free, best), slices.DeleteFunc(n.fixed, func(i int) bool { return i == best })
	n.extendFactor(len(n.free) - 1)
	n.solveFree()
	return n.change[best] != n.lower[best] // Otherwise its positive derivative was a rounding error.
}

// solveFree maximises over the free elements of δ, and fixes each that reaches its lower
// bound.
func (n *newton) solveFree() {
	for {
		n.multiplyFixed()
		target := n.target[:len(n.free)]
		for j, i := range n.free {
			target[j] = n.residual[i] - n.product[i]
		}
		n.factor.Solve(target)
		share, blocking := 1.0, -1
		for j, i := range n.free {
			if slack, decrease := n.change[i]-n.lower[i], n.change[i]-target[j]; slack < share*decrease {
				share, blocking = slack/decrease, j
			}
		}
		if share == 0 && n.fixAllBlocked(target) {
			continue
		}
		for j, i := range n.free {
			n.change[i] = max(n.lower[i], (1-share)*n.change[i]+share*target[j])
		}
		if blocking < 0 {
			return
		}
		n.fix(blocking)
	}
}

// multiplyFixed sets the product to G times the fixed part of δ.
func (n *newton) multiplyFixed() {
	clear(n.product)
	if slices.ContainsFunc(n.fixed, func(i int) bool { return n.change[i] != 0 }) {
		clear(n.part)
		for _, i := range n.fixed {
			n.part[i] = n.change[i]
		}
		n.gram.multiply(n.product, n.part)
	}
}

// fixAllBlocked fixes the free elements that are at their lower bounds and have targets below them,
// if they are many, and reports whether they were.
func (n *newton) fixAllBlocked(target []float64) bool {
	var blocked, rest []int
	for j, i := range n.free {
		if n.change[i] == n.lower[i] && target[j] < n.lower[i] {
			blocked = append(blocked, i)
		} else {
			rest = append(rest, i)
		}
	}
	if len(blocked) < manyPivots {
		return false
	}
	n.free, n.fixed = rest, append(n.fixed, blocked...)
	n.factorise()
	return true
}

// factorise factorises the free elements anew, in the order of G, which keeps the factor sparse.
func (n *newton) factorise() {
	slices.Sort(n.free)
	clear(n.places)
	n.factor.Clear()
	for j := range n.free {
		n.extendFactor(j)
	}
}

// extendFactor appends free element j to the Cholesky factor of those before it.
func (n *newton) extendFactor(j int) {
	n.places[n.free[j]] = j + 1
	n.gram.column(n.free[j], n)
	n.factor.Append(ridge)
}

// add implements accumulator, for the column that extendFactor is putting together.
func (n *newton) add(i int, product float64) {
	if at := n.places[i] - 1; at >= 0 {
		n.factor.Add(at, product)
	}
}

// fix sets the element at position j of the factor to its lower bound, and removes it from the
// factor.
func (n *newton) fix(j int) {
	i := n.free[j]
	n.change[i], n.fixed, n.free = n.lower[i], append(n.fixed, i), slices.Delete(n.free, j, j+1)
	n.factor.Remove(j)
	n.places[i] = 0
	for _, later := range n.free[j:] {
		n.places[later]--
	}
}
