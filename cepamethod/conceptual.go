package cepamethod

import (
	"slices"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod/internal/conceptual"
)

var (
	_ optimize.Method   = (*Conceptual)(nil)
	_ optimize.Statuser = (*Conceptual)(nil)
)

// Conceptual is Algorithm 1 of E. A. Nurminski, "A Conceptual Conjugate Epi-Projection
// Algorithm of Convex Optimization", for a finite convex function with a subgradient in Grad.
// It is for studying the algorithm and its rates; [CEPA] solves the same problems in far
// fewer calls.
//
// Its origin is the start, and its first ξ is −f(start). Its first major
// iteration is the start. Each later one is one Project and one Support-Update, at the point
// xp. A projection is solved by inner approximation until two bounds on its distance agree to
// 1e-13, or to the rounding error of f, which takes many calls. If an evaluation limit or an
// error ends the run in the middle of one, a last major iteration reports the best point
// evaluated.
//
// It holds O(n²) numbers. Its zero value is ready for use, and may serve one run
// after another, but not two at once.
type Conceptual struct {
	last conclusion
}

// Uses implements optimize.Method. It returns optimize.ErrMissingGrad without Grad.
func (*Conceptual) Uses(has optimize.Available) (optimize.Available, error) {
	if !has.Grad {
		return optimize.Available{}, optimize.ErrMissingGrad
	}
	return optimize.Available{Grad: true}, nil
}

// Init implements optimize.Method.
func (c *Conceptual) Init(_, tasks int) int {
	c.last = conclusion{}
	return min(tasks, 1)
}

// Run implements optimize.Method.
func (c *Conceptual) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	s := newSession(operation, result, tasks, true)
	c.last = conclude(s, conceptual.Minimise(s, slices.Clone(tasks[0].X)))
	s.close()
}

// Status implements optimize.Statuser.
func (c *Conceptual) Status() (optimize.Status, error) { return c.last.status, c.last.err }

// Report describes the last run. Call it after optimize.Minimize has returned.
func (c *Conceptual) Report() Report { return c.last.report }
