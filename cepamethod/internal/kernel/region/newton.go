package region

import (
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

	free   []int // the elements of δ that are not fixed at their lower bounds, in the order of the factor
	fixed  []int // the others, but for those that are to stay at 0
	factor sparse.Cholesky

	target, part, product []float64 // scratch
}

func newNewton(g gram, count, most int) *newton {
	n := &newton{gram: g, most: min(most, count)}
	dense.Carve(count, &n.residual, &n.lower, &n.change, &n.target, &n.part, &n.product)
	return n
}

// solve sets δ. An element whose lower bound is 0 stays there unless its residual is positive.
// If too many are free it ends early, with a δ along which the objective still rises.
func (n *newton) solve() {
	clear(n.change)
	n.factor.Clear()
	n.free, n.fixed = n.free[:0], n.fixed[:0]
	for i, lower := range n.lower {
		if lower < 0 && len(n.free) < n.most {
			n.release(i)
		} else if n.residual[i] > 0 {
			n.fixed = append(n.fixed, i)
		}
	}
	n.solveFree()
	for range pivotsPerRow * n.most {
		if len(n.fixed) == 0 || len(n.free) == n.most {
			return
		}
		n.gram.multiply(n.product, n.change)
		best, at := 0.0, -1
		for j, i := range n.fixed {
			if derivative := n.residual[i] - ridge*n.change[i] - n.product[i]; derivative > best {
				best, at = derivative, j
			}
		}
		if at < 0 {
			return
		}
		i := n.fixed[at]
		n.fixed = slices.Delete(n.fixed, at, at+1)
		n.release(i)
		if n.solveFree(); n.change[i] == n.lower[i] {
			return // Its positive derivative was a rounding error.
		}
	}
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

// release frees δᵢ, and extends the Cholesky factor by it.
func (n *newton) release(i int) {
	n.free = append(n.free, i)
	n.gram.column(n.product, i)
	first := slices.IndexFunc(n.free, func(other int) bool { return n.product[other] != 0 || other == i })
	tail := n.target[:0]
	for _, other := range n.free[first:] {
		tail = append(tail, n.product[other])
	}
	n.factor.Append(tail, ridge)
}

// fix sets the element at position j of the factor to its lower bound, and removes it from the
// factor.
func (n *newton) fix(j int) {
	i := n.free[j]
	n.change[i], n.fixed, n.free = n.lower[i], append(n.fixed, i), slices.Delete(n.free, j, j+1)
	n.factor.Remove(j)
}
