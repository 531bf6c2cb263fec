package solver

import (
	"cmp"
	"slices"

	"example.com/cepa/cepamethod/internal/stopping"
)

// mostSnaps bounds the calls that go to exact zeros. Few variables are so near 0 and yet not at it.
const mostSnaps = 4

// snapZeros sets the variables of the best point x that the test finds at a kink at 0, as in a lasso,
// to exactly 0. That takes a call only if there are any. The new point y becomes the best unless it is
// infeasible or higher by more than rounding. The certificate is a plane below f, and holds for either.
//
// For convex f the rise is at most Σ −gⱼ(y)·xⱼ over those variables. If there is one, the variable
// with the largest term is taken to be small but not 0, and the others are tried without it.
func (r *run) snapZeros(test *stopping.Test) {
	best, region := r.oracle.Best().Clone(), r.problem.Region
	zeros := slices.DeleteFunc(test.Zeros(), func(j int) bool {
		lower, upper := region.Bounds(j)
		return best.Gap > 0 || best.X[j] == 0 || lower > 0 || upper < 0
	})
	for calls := 0; calls < mostSnaps && len(zeros) > 0; calls++ {
		y := best.Clone()
		for _, j := range zeros {
			y.X[j] = 0
		}
		if !region.Contains(y.X) {
			return
		}
		if test.Evaluate(y); !y.Finite() || y.Constraints != nil && !y.Constraints.Feasible {
			return
		}
		if y.F <= best.F+best.ErrorBound() {
			r.oracle.Prefer(y)
			return
		}
		worst := slices.MinFunc(zeros, func(i, j int) int { return cmp.Compare(y.G[i]*best.X[i], y.G[j]*best.X[j]) })
		zeros = slices.DeleteFunc(zeros, func(j int) bool { return j == worst })
	}
}
