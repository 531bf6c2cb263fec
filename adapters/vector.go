package adapters

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// mostDerivatives bounds the constraints times the variables. One Jacobian of that size takes
// 2 GiB and a run holds several, so more can only be a mistake.
const mostDerivatives = 1 << 28

// Vector is many constraints that one function computes. Its first Inequalities elements are to
// be ≤ 0, and the next Equalities are to be 0. The outputs of both functions are zero on
// entry, and neither function may change x or keep its arguments.
type Vector struct {
	Inequalities, Equalities int
	// Func sets c to the values at x. It may give NaN where it has none.
	Func func(c, x []float64)
	// Jacobian sets the matrix of ∂cᵢ/∂xⱼ, with any subgradient at a kink. It is called after
	// Func at the same point. If it is nil, Func is differenced as a whole.
	Jacobian func(jac *mat.Dense, x []float64)
}

func (v Vector) len() int { return v.Inequalities + v.Equalities }

// checkVectors returns the first mistake in the vectors of a problem with n variables.
func checkVectors(vectors []Vector, n int) error {
	room := mostDerivatives / n
	for k, v := range vectors {
		switch {
		case v.Func == nil:
			return fmt.Errorf("%w: Vectors[%d] has no Func", ErrInvalid, k)
		case v.Inequalities < 0 || v.Equalities < 0 || v.Inequalities == 0 && v.Equalities == 0:
			return fmt.Errorf("%w: Vectors[%d] has %d inequalities and %d equalities, but needs at least one constraint and no negative count",
				ErrShape, k, v.Inequalities, v.Equalities)
		case v.Inequalities > room || v.Equalities > room-v.Inequalities:
			return fmt.Errorf("%w: Vectors[%d] has %d inequalities and %d equalities, too many for a dense Jacobian in %d variables",
				ErrShape, k, v.Inequalities, v.Equalities, n)
		}
		room -= v.len()
	}
	return nil
}

// jacobian returns the user's Jacobian at x, or an error if its shape has been changed.
func (v Vector) jacobian(x []float64) (*mat.Dense, error) {
	jac := mat.NewDense(v.len(), len(x), nil)
	v.Jacobian(jac, x)
	if m, n := jac.Dims(); m != v.len() || n != len(x) {
		return nil, fmt.Errorf("%w: Jacobian changed its matrix from %d×%d to %d×%d", ErrShape, v.len(), len(x), m, n)
	}
	return jac, nil
}

func fillNaN(values []float64) {
	for i := range values {
		values[i] = math.NaN()
	}
}
