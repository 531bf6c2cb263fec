package stopping

import (
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// feasibility is the violation that counts as none, relative to the magnitude of the
	// constraint's own terms. Finite-difference gradients still reach it.
	feasibility = 1e-9
	// smallTerms is the share of its scale that a variable counts for among those terms.
	// Without it a constraint whose terms all vanish could not be met.
	smallTerms = 1e-3
)

// Meets reports whether the point p of a run from the start meets nonlinear constraint k:
//
//	violation ≤ 1e-9·(|c| + Σ|aⱼxⱼ| + min(1, Σ|aⱼ|sⱼ/1000)),   with a = ∇c(x).
//
// The last term is capped because a derivative as large as that of ln x near 0 does not hold over a scale.
func Meets(start []float64, p *oracle.Sample, k int) bool {
	violation, a := p.Constraints.Violation(k), p.Constraints.Gradients.Row(k)
	if violation == 0 {
		return true
	}
	terms := violation + dense.AbsDot(a, p.X)
	if violation > feasibility*(terms+1) {
		return false
	}
	return violation <= feasibility*(terms+min(1, smallTerms*dense.AbsDot(a, scale(start, p.X, nil)))) && dense.Finite(terms)
}
