package adapters

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Residuals returns the term loss(r(x)), for a model with m residuals and n variables.
// With [L1], [Quantile] or [Huber] it is a robust fit, and with [MaxNorm] a minimax one.
//
// The function residuals sets r, as a rule to fitted minus observed. The function
// jacobian sets the m×n matrix of ∂rᵢ/∂xⱼ. Both outputs are zero on entry, and neither
// function may change x or keep its arguments. The limits are 100 million for m, 10 million
// for n, and a billion for m·n.
//
// Minimise it with [Constrained], which needs no constraint. If the loss is one of this package's
// convex terms, a CEPA then steps to the minimum of the loss on a linear model of the residuals,
// which takes far fewer calls. That also holds inside [Sum], [Max] and [Scale]. A nil jacobian
// leaves the model to differences of the residuals, which stay within bounds as for [Values].
// From [Term.Problem] a method gets only the whole, and without a Jacobian only its values.
func Residuals(loss Term, m, n int, residuals func(r, x []float64), jacobian func(jac *mat.Dense, x []float64)) Term {
	if residuals == nil {
		return failed(ErrInvalid, "Residuals needs a function for the residuals")
	}
	if m <= 0 || n <= 0 {
		return failed(ErrShape, fmt.Sprintf("Residuals needs at least one residual and one variable, not %d and %d", m, n))
	}
	if err := cmp.Or(atMost("Residuals' m", m, mostResiduals), atMost("Residuals' n", n, mostVariables)); err != nil {
		return Term{err: err}
	}
	if m > mostJacobian/n {
		return failed(ErrInvalid, fmt.Sprintf("Residuals' m·n is %d·%d, and the limit is %d", m, n, mostJacobian))
	}
	if err := loss.accepts(m, "there are %d residuals"); err != nil {
		return Term{err: err}
	}
	t := assemble(n, loss.differenced || jacobian == nil, func(grad, x []float64) (float64, []remainder) {
		r, u := make([]float64, m), make([]float64, m)
		residuals(r, x)
		f, rest := loss.known(u, r)
		rest = pullBack(rest, x, m, residuals)
		switch {
		case !finite(f) || floats.Norm(u, 1) == 0:
		case jacobian == nil:
			rest = append(rest, weighted(u, r, x, residuals))
		default:
			chain(grad, u, x, jacobian)
		}
		return f, rest
	})
	if loss.convex {
		inner := innerMap{residuals: Vector{Equalities: m, Func: residuals, Jacobian: jacobian}}
		t.composite = &composite{[]innerMap{inner}, m, func(u, _, z, _ []float64) float64 { return loss.eval(u, z) }}
	}
	return t
}

// chain sets grad to Jᵀ·u, or to NaN if the user's function has changed the shape of J.
func chain(grad, u, x []float64, jacobian func(jac *mat.Dense, x []float64)) {
	jac := mat.NewDense(len(u), len(x), nil)
	jacobian(jac, x)
	if m, n := jac.Dims(); m != len(u) || n != len(x) {
		floats.AddConst(math.NaN(), grad)
		return
	}
	mat.NewVecDense(len(x), grad).MulVec(jac.T(), mat.NewVecDense(len(u), u))
}

// weighted returns the gradient of u·residuals at x, where they are r, as a remainder. The
// function is shifted to have the size of its terms for its value, because the finite
// differences estimate the rounding error from the value.
func weighted(u, r, x []float64, residuals func(r, x []float64)) remainder {
	var size float64
	for i, v := range r {
		size += math.Abs(u[i] * v)
	}
	change := make([]float64, len(r))
	return remainder{at: x, value: size, weight: 1, f: func(y []float64) float64 {
		clear(change)
		residuals(change, y)
		floats.Sub(change, r)
		return size + floats.Dot(u, change)
	}}
}
