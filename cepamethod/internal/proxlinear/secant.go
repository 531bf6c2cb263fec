package proxlinear

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// secant estimates S = Σuᵢ∇²zᵢ + Σμₖ∇²cₖ, the curvature that the linearised model leaves out. It matters
// for large residuals, and for a minimum with fewer kinks than variables.
type secant struct {
	root *mat.Dense // rows whose Gram matrix is S, or nil for 0
}

// scaled returns rows whose Gram matrix is S in the variables d/s, or nil.
func (s *secant) scaled(scales []float64) *mat.Dense {
	if s.root == nil {
		return nil
	}
	var rows mat.Dense
	rows.Apply(func(_, j int, v float64) float64 { return v * scales[j] }, s.root)
	return &rows
}

// curvature returns ½dᵀSd.
func (s *secant) curvature(d []float64) float64 {
	if s.root == nil {
		return 0
	}
	var image mat.VecDense
	image.MulVec(s.root, mat.NewVecDense(len(d), d))
	return mat.Dot(&image, &image) / 2
}

// update takes in a step d and the change y ≈ S·d. It sizes S by min(1, |d·y|/dᵀSd), as Dennis, Gay and
// Welsch do, makes the symmetric rank-one update, and drops the negative eigenvalues in d/s.
func (s *secant) update(d, y, scales []float64) {
	n := len(d)
	square := mat.NewSymDense(n, nil)
	if along := 2 * s.curvature(d); s.root != nil {
		sizing := 1.0
		if along > 0 {
			sizing = min(1, math.Abs(floats.Dot(d, y))/along)
		}
		square.SymOuterK(sizing, s.scaled(scales).T())
	}
	step, w := mat.NewVecDense(n, floats.DivTo(make([]float64, n), d, scales)), mat.NewVecDense(n, nil)
	w.MulVec(square, step)
	w.SubVec(mat.NewVecDense(n, floats.MulTo(make([]float64, n), y, scales)), w)
	if product := mat.Dot(w, step); math.Abs(product) > math.Sqrt(dense.Eps)*w.Norm(2)*step.Norm(2) {
		square.SymRankOne(square, 1/product, w)
	}
	var eigen mat.EigenSym
	if s.root = nil; !dense.Finite(square.RawSymmetric().Data...) || !eigen.Factorize(square, true) {
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	s.root = mat.NewDense(n, n, nil)
	s.root.Apply(func(i, j int, v float64) float64 { return math.Sqrt(max(values[i], 0)) * v / scales[j] }, vectors.T())
}
