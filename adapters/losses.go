package adapters

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// L1 returns the term Σ|rᵢ|.
func L1() Term { return pinball(1, 1, 0) }

// Quantile returns the loss of a regression for the quantile tau, in (0, 1).
// Its argument is fitted minus observed, as [Affine] gives it, so the loss is
// Σ max((1 − tau)·rᵢ, −tau·rᵢ), and a share tau of the data end below the fit.
func Quantile(tau float64) Term {
	if !(0 < tau && tau < 1) {
		return failed(ErrInvalid, fmt.Sprintf("the quantile %g is not between 0 and 1", tau))
	}
	return pinball(1-tau, tau, 0)
}

// Hinge returns the term Σ max(0, 1 − mᵢ) of the margins m. For a classifier,
// take it of the map whose rows are the features times their labels, ±1.
func Hinge() Term { return pinball(0, 1, 1) }

// PositivePart returns the term Σ max(0, rᵢ).
func PositivePart() Term { return pinball(1, 0, 0) }

// pinball returns the sum of V shapes with the given slopes about the kink.
func pinball(above, below, kink float64) Term {
	return Term{convex: true, form: sumOfRows, eval: vShape{kink, [...]float64{0, above, -below, 0}}.sum}
}

// vShape looks its slopes up in a table, since a branch on a residual's sign is often mispredicted.
type vShape struct {
	kink   float64
	slopes [4]float64 // at the kink, above it and below it; the fourth saves a check of the index
}

func (s vShape) sum(grad, x []float64) (f float64) {
	grad = grad[:len(x)]
	for i, v := range x {
		slope := s.slopes[(bit(v > s.kink)|bit(v < s.kink)<<1)&3]
		grad[i] = slope
		f += slope * (v - s.kink)
	}
	return f
}

// bit returns 1 for true and 0 for false, and compiles to no branch.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// L2 returns the Euclidean norm. Its subgradient at 0 is 0.
func L2() Term {
	return Term{convex: true, eval: func(grad, x []float64) float64 {
		norm := floats.Norm(x, 2)
		for i := 0; norm > 0 && i < len(x); i++ {
			grad[i] = x[i] / norm
		}
		return norm
	}}
}

// MaxNorm returns the term max|rᵢ|.
func MaxNorm() Term {
	return Term{convex: true, form: maxOfRows, eval: func(grad, x []float64) float64 {
		at, most := 0, 0.0
		for i, v := range x {
			if v <= most && v >= -most {
				continue
			}
			if at, most = i, math.Abs(v); math.IsNaN(v) {
				break
			}
		}
		if x[at] != 0 {
			grad[at] = math.Copysign(1, x[at])
		}
		return math.Abs(x[at])
	}}
}

// SquaredError returns the term Σrᵢ², with no factor of ½.
func SquaredError() Term {
	return Term{convex: true, form: sumOfSquares, eval: func(grad, x []float64) float64 {
		floats.ScaleTo(grad, 2, x)
		return floats.Dot(x, x)
	}}
}

// Huber returns the loss that is rᵢ²/2 for |rᵢ| ≤ delta, and goes on from there with
// the slope delta. Residuals beyond delta, which is in their units, count as outliers.
func Huber(delta float64) Term {
	if !(delta > 0) || !finite(delta) {
		return failed(ErrInvalid, fmt.Sprintf("the delta of Huber is %g, but must be positive and finite", delta))
	}
	return Term{convex: true, form: sumOfRows, eval: func(grad, x []float64) (f float64) {
		grad = grad[:len(x)]
		slopes := [...]float64{0, delta, -delta, 0}
		for i, v := range x {
			slopes[0] = v
			slope := slopes[(bit(v > delta)|bit(v < -delta)<<1)&3]
			grad[i] = slope
			f += slope * (v - slope/2)
		}
		return f
	}}
}

// Linear returns the term c·x + constant.
func Linear(c []float64, constant float64) Term {
	if len(c) == 0 || !finite(c...) || !finite(constant) {
		return failed(ErrInvalid, "Linear needs at least one coefficient, and all finite")
	}
	c = slices.Clone(c)
	return Term{convex: true, dim: len(c), eval: func(grad, x []float64) float64 {
		copy(grad, c)
		return floats.Dot(c, x) + constant
	}}
}

// MaxEigenvalue returns the largest eigenvalue of base + Σ xᵢ·parts[i], which is
// convex in x. A nil base is zero.
func MaxEigenvalue(base mat.Symmetric, parts ...mat.Symmetric) Term {
	if len(parts) == 0 || slices.ContainsFunc(parts, func(p mat.Symmetric) bool { return isNil(p) || p.SymmetricDim() == 0 }) {
		return failed(ErrInvalid, "MaxEigenvalue needs a matrix for each variable, and none that is nil or empty")
	}
	order := parts[0].SymmetricDim()
	if base == nil {
		base = mat.NewSymDense(order, nil)
	} else if isNil(base) {
		return failed(ErrInvalid, fmt.Sprintf("the base of MaxEigenvalue is a nil %T; pass a plain nil for no base", base))
	}
	var copies []*mat.SymDense // the parts, then the base
	for _, m := range append(slices.Clone(parts), base) {
		if m.SymmetricDim() != order {
			return failed(ErrShape, fmt.Sprintf("MaxEigenvalue has matrices of orders %d and %d", order, m.SymmetricDim()))
		}
		c := mat.NewSymDense(order, nil)
		if c.CopySym(m); !finite(c.RawSymmetric().Data...) {
			return failed(ErrInvalid, "a matrix of MaxEigenvalue holds NaN or Inf")
		}
		copies = append(copies, c)
	}
	return Term{convex: true, dim: len(parts), eval: func(grad, x []float64) float64 {
		sum := slices.Clone(copies[len(x)].RawSymmetric().Data)
		for i, weight := range x {
			floats.AddScaled(sum, weight, copies[i].RawSymmetric().Data)
		}
		var eigen mat.EigenSym
		if !finite(sum...) || !eigen.Factorize(mat.NewSymDense(order, sum), true) {
			return math.NaN()
		}
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		top := vectors.ColView(order - 1)
		for i := range grad {
			grad[i] = mat.Inner(top, copies[i], top)
		}
		return eigen.Values(nil)[order-1]
	}}
}
