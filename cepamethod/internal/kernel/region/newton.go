package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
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
	product         func(i, j int) float64 // an element of G
	residual, lower []float64              // a lower bound is at most 0, and may be −∞
	change          []float64              // δ

	free   []int // the elements of δ that are not fixed at their lower bounds, in the order of the factor
	fixed  []int // the others, but for those that are to stay at 0
	factor dense.Triangle
	target []float64
}

func newNewton(count int, product func(i, j int) float64) *newton {
	n := &newton{product: product}
	dense.Carve(count, &n.residual, &n.lower, &n.change, &n.target)
	n.factor.Reserve(count)
	return n
}

// solve sets δ. An element whose lower bound is 0 stays there unless its residual is positive.
func (n *newton) solve() {
	clear(n.change)
	n.free, n.fixed = n.free[:0], n.fixed[:0]
	for i, lower := range n.lower {
		if lower < 0 {
			n.release(i)
		} else if n.residual[i] > 0 {
			n.fixed = append(n.fixed, i)
		}
	}
	n.solveFree()
	for range pivotsPerRow * len(n.lower) {
		best, at := 0.0, -1
		for j, i := range n.fixed {
			if derivative := n.residual[i] - ridge*n.change[i] - n.partialProduct(i, n.free) - n.partialProduct(i, n.fixed); derivative > best {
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

// partialProduct returns Σ Gᵢⱼδⱼ over the given indices j.
func (n *newton) partialProduct(i int, some []int) (sum float64) {
	for _, j := range some {
		if n.change[j] != 0 {
			sum += n.product(i, j) * n.change[j]
		}
	}
	return sum
}

// solveFree maximises over the free elements of δ, and fixes each that reaches its lower
// bound.
func (n *newton) solveFree() {
	for {
		target := n.target[:len(n.free)]
		for j, i := range n.free {
			target[j] = n.factor.Substitute(target[:j], n.residual[i]-n.partialProduct(i, n.fixed))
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

// release frees δᵢ, and extends the Cholesky factor by it.
func (n *newton) release(i int) {
	k := len(n.free)
	column := n.factor.Column(k)
	for j, other := range n.free {
		column[j] = n.factor.Substitute(column[:j], n.product(i, other))
	}
	column[k] = math.Sqrt(ridge + max(0, n.product(i, i)-floats.Dot(column[:k], column[:k])))
	n.free = append(n.free, i)
}

// fix sets the element at position j of the factor to its lower bound, and removes it from the
// factor.
func (n *newton) fix(j int) {
	i, k := n.free[j], len(n.free)
	n.change[i], n.fixed, n.free = n.lower[i], append(n.fixed, i), slices.Delete(n.free, j, j+1)
	for n.factor.Remove(j, k); j < k-1; j++ {
		corner := n.factor.Corner(j)
		c, s, _ := dense.Givens(corner[0], corner[1])
		n.factor.Rotate(j, k-1, c, s)
	}
}
