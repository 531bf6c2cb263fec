package adapters

import (
	"fmt"
	"sync"

	"gonum.org/v1/gonum/mat"

	"example.com/cepa/adapters/internal/design"
)

// rowForm is how a loss is made of its rows. One that has a form can be evaluated on some of them at a time.
type rowForm int

const (
	noRowForm rowForm = iota
	sumOfRows
	sumOfSquares // a sumOfRows that depends on the Euclidean norm alone
	maxOfRows
)

// Affine returns the term t(A·x − b). A nil b is zero. A matrix that implements
// mat.NonZeroDoer, as sparse and banded ones do, is stored sparsely.
//
// A large dense matrix is read by up to GOMAXPROCS threads, and the result is the same for any
// number of them. An oracle of the user's is still called once, on the caller's goroutine.
func Affine(t Term, a mat.Matrix, b []float64) Term {
	if isNil(a) {
		return failed(ErrShape, "the matrix of Affine is empty: it is nil")
	}
	rows, columns := a.Dims()
	if rows == 0 || columns == 0 {
		return failed(ErrShape, "the matrix of Affine is empty")
	}
	if b != nil && len(b) != rows {
		return failed(ErrShape, fmt.Sprintf("the matrix of Affine has %d rows, but b has length %d", rows, len(b)))
	}
	if err := t.accepts(rows, "the matrix of Affine has %d rows"); err != nil {
		return Term{err: err}
	}
	split := affineSplitter(t, a, b)
	if split == nil {
		return failed(ErrInvalid, "the data of Affine hold NaN or Inf")
	}
	term := assemble(columns, t.differenced, split)
	term.convex = t.convex
	return term
}

// affineSplitter copies a and b, and returns the oracle of t(A·x − b), or nil if they are not finite.
func affineSplitter(t Term, a mat.Matrix, b []float64) splitter {
	rows, _ := a.Dims()
	if nonZero, ok := a.(mat.NonZeroDoer); ok {
		sparse, ok := design.NewSparse(nonZero, b)
		if !ok {
			return nil
		}
		return twoPasses(t, sparse, rows)
	}
	if t.form == sumOfSquares {
		if reduced := design.Reduce(a, b); reduced != nil {
			return onePass(t, reduced)
		}
	}
	dense, ok := design.NewDense(a, b)
	switch {
	case !ok:
		return nil
	case t.form == noRowForm:
		return twoPasses(t, dense, rows)
	}
	return onePass(t, dense)
}

// onePass is the oracle for a loss with a rowForm.
func onePass(t Term, m *design.Dense) splitter {
	pass := m.Sum
	if t.form == maxOfRows {
		pass = m.Max
	}
	return func(grad, x []float64) (float64, []remainder) { return pass(t.eval, grad, x), nil }
}

// affineMap is x ↦ A·x − b.
type affineMap interface {
	Residuals(r, x []float64)
	AddTransposed(grad, slope []float64)
}

// twoPasses is the oracle for any term: it computes all the residuals, and then Aᵀ times their slope.
func twoPasses(t Term, m affineMap, rows int) splitter {
	var spare sync.Pool
	residuals := m.Residuals
	return func(grad, x []float64) (float64, []remainder) {
		work, ok := spare.Get().(*[2][]float64)
		if !ok {
			work = &[2][]float64{make([]float64, rows), make([]float64, rows)}
		}
		r, slope := work[0], work[1]
		residuals(r, x)
		clear(slope)
		f, rest := t.known(slope, r)
		m.AddTransposed(grad, slope)
		if len(rest) == 0 { // A remainder keeps r.
			spare.Put(work)
		}
		return f, pullBack(rest, x, rows, residuals)
	}
}
