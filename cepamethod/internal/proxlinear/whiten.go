package proxlinear

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// whitener finds variables in which the model has about the same curvature in every direction.
// The Jacobians of fits are too ill-conditioned for a search to learn that soon.
type whitener struct {
	scales    []float64  // s
	size      float64    // about the most that a step could gain
	root      *mat.Dense // rows whose Gram matrix is the model's curvature in d/s
	curvature float64    // its trace
}

// newWhitener takes κ·JᵀJ for the curvature through z, with κ = ‖u‖²/|u·z|. That is exact for a sum
// of squares, and is the weight of reweighted least squares for L1. To that it adds the second
// differences over the scales of what the model holds besides.
func newWhitener(m model, own value, scales []float64) whitener {
	n := len(scales)
	w := whitener{scales: scales, size: dense.AbsDot(own.u, m.inner), root: mat.NewDense(2*n, n, nil)}
	if w.size > 0 {
		var scaled mat.Dense
		factor := dense.Norm(own.u) / math.Sqrt(w.size)
		scaled.Apply(func(_, j int, v float64) float64 { return factor * v * scales[j] }, m.centre.Jacobian)
		w.root.Copy(triangularFactor(&scaled))
	}
	u, grad, y, d := make([]float64, len(m.inner)), make([]float64, n), make([]float64, n), make([]float64, n)
	var spread float64
	for j, scale := range scales {
		second := -2 * own.merit()
		for _, d[j] = range [...]float64{scale, -scale} {
			penalty, _ := m.penalty(d)
			clear(u)
			clear(grad)
			change := m.outer(u, grad, m.inner, floats.AddTo(y, m.centre.X, d)) + penalty
			second, spread = second+change, max(spread, math.Abs(change-own.merit()))
		}
		if d[j] = 0; second > dense.Spanned*math.Abs(own.merit()) {
			w.root.Set(n+j, j, math.Sqrt(second))
		}
	}
	if w.size += own.penalty + min(spread, math.Abs(own.objective)); !(w.size > 0) {
		w.size = max(spread, math.SmallestNonzeroFloat64/dense.Eps)
	}
	w.curvature = max(math.Pow(mat.Norm(w.root, 2), 2), w.size)
	return w
}

// triangularFactor returns the R of a's QR factorisation, and overwrites a.
func triangularFactor(a *mat.Dense) *mat.Dense {
	rows, columns := a.Dims()
	tau, work := make([]float64, min(rows, columns)), make([]float64, columns)
	lapack64.Geqrf(a.RawMatrix(), tau, work, len(work))
	r := mat.NewDense(columns, columns, nil)
	for i := range tau {
		copy(r.RawRowView(i)[i:], a.RawRowView(i)[i:])
	}
	return r
}

// transform returns T, so that d = T·e has the curvature size·I in e. The rows of more, which may
// be nil, and the damping μ add to the model's curvature in d/s.
func (w whitener) transform(more *mat.Dense, damping float64) *mat.Dense {
	n := len(w.scales)
	stack := mat.NewDense(4*n, n, nil)
	stack.Copy(w.root)
	for j := range n {
		if stack.Set(2*n+j, j, math.Sqrt(damping)); more != nil {
			stack.SetRow(3*n+j, more.RawRowView(j))
		}
	}
	t := triangularFactor(stack)
	lapack64.Trtri(mat.NewTriDense(n, mat.Upper, t.RawMatrix().Data).RawTriangular())
	for j, scale := range w.scales {
		floats.Scale(scale*math.Sqrt(w.size), t.RawRowView(j))
	}
	return t
}
