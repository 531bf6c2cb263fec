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

// newton finds the change of the multipliers that is best if the clipped variables stay
// clipped. It maximises excess·change − change·(G + ridge)·change/2 for a Gram matrix G,
// with each change no less than its floor, by Lawson and Hanson's active set method.
type newton struct {
	product       func(i, j int) float64 // an element of G
	excess, floor []float64              // a floor is at most 0, and may be −∞
	change        []float64

	loose  []int // the changes that are not held at their floors, in the order of the factor
	held   []int // the others, but for those that are to stay at 0
	factor dense.Triangle
	target []float64
}

func newNewton(count int, product func(i, j int) float64) *newton {
	n := &newton{product: product}
	dense.Carve(count, &n.excess, &n.floor, &n.change, &n.target)
	n.factor.Reserve(count)
	return n
}

// solve sets the change. One whose floor is 0 stays there unless its excess is positive.
func (n *newton) solve() {
	clear(n.change)
	n.loose, n.held = n.loose[:0], n.held[:0]
	for i, floor := range n.floor {
		if floor < 0 {
			n.loosen(i)
		} else if n.excess[i] > 0 {
			n.held = append(n.held, i)
		}
	}
	n.advance()
	for range pivotsPerRow * len(n.floor) {
		best, at := 0.0, -1
		for j, i := range n.held {
			if slope := n.excess[i] - ridge*n.change[i] - n.pull(i, n.loose) - n.pull(i, n.held); slope > best {
				best, at = slope, j
			}
		}
		if at < 0 {
			return
		}
		i := n.held[at]
		n.held = slices.Delete(n.held, at, at+1)
		n.loosen(i)
		if n.advance(); n.change[i] == n.floor[i] {
			return // Its slope was rounding.
		}
	}
}

// pull returns the product of row i of G with some of the changes.
func (n *newton) pull(i int, some []int) (sum float64) {
	for _, j := range some {
		if n.change[j] != 0 {
			sum += n.product(i, j) * n.change[j]
		}
	}
	return sum
}

// advance moves the loose changes to their best values, and holds each that meets its floor.
func (n *newton) advance() {
	for {
		target := n.target[:len(n.loose)]
		for j, i := range n.loose {
			target[j] = n.factor.Substitute(target[:j], n.excess[i]-n.pull(i, n.held))
		}
		n.factor.Solve(target)
		share, blocking := 1.0, -1
		for j, i := range n.loose {
			if room, fall := n.change[i]-n.floor[i], n.change[i]-target[j]; room < share*fall {
				share, blocking = room/fall, j
			}
		}
		for j, i := range n.loose {
			n.change[i] = max(n.floor[i], (1-share)*n.change[i]+share*target[j])
		}
		if blocking < 0 {
			return
		}
		n.hold(blocking)
	}
}

// loosen extends the Cholesky factor by change i.
func (n *newton) loosen(i int) {
	k := len(n.loose)
	column := n.factor.Column(k)
	for j, other := range n.loose {
		column[j] = n.factor.Substitute(column[:j], n.product(i, other))
	}
	column[k] = math.Sqrt(ridge + max(0, n.product(i, i)-floats.Dot(column[:k], column[:k])))
	n.loose = append(n.loose, i)
}

// hold puts the change at position j of the factor on its floor.
func (n *newton) hold(j int) {
	i, k := n.loose[j], len(n.loose)
	n.change[i], n.held, n.loose = n.floor[i], append(n.held, i), slices.Delete(n.loose, j, j+1)
	for n.factor.Remove(j, k); j < k-1; j++ {
		corner := n.factor.Corner(j)
		c, s, _ := dense.Givens(corner[0], corner[1])
		n.factor.Rotate(j, k-1, c, s)
	}
}
