package adapters

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/adapters/internal/jacobian"
)

// functions evaluates the objective and all the constraints of a problem together. Row 0 is the
// objective. The inequalities follow and then the equalities, each with the terms before the vectors.
type functions struct {
	terms                    []placedTerm
	vectors                  []placedVector
	inequalities, equalities int
	differenced              []int // the rows that need differences: of the terms, then of the vectors
	budget                   *budget
}

type placedTerm struct {
	Term
	row int
}

type placedVector struct {
	Vector
	rows []int // by element
}

// evaluation is the functions at one point, by row.
type evaluation struct {
	values    []float64
	gradients *mat.Dense
}

func newFunctions(c Constrained, b *budget) *functions {
	f := &functions{budget: b, terms: []placedTerm{{c.Objective, 0}}, vectors: make([]placedVector, len(c.Vectors))}
	row := 1
	place := func(terms []Term, count func(Vector) int) int {
		first := row
		for _, t := range terms {
			f.terms = append(f.terms, placedTerm{t, row})
			row++
		}
		for k, v := range c.Vectors {
			f.vectors[k].Vector = v
			for range count(v) {
				f.vectors[k].rows = append(f.vectors[k].rows, row)
				row++
			}
		}
		return row - first
	}
	f.inequalities = place(c.Inequalities, func(v Vector) int { return v.Inequalities })
	f.equalities = place(c.Equalities, func(v Vector) int { return v.Equalities })
	for _, t := range f.terms {
		if t.differenced {
			f.differenced = append(f.differenced, t.row)
		}
	}
	for _, v := range f.vectors {
		if v.Jacobian == nil {
			f.differenced = append(f.differenced, v.rows...)
		}
	}
	return f
}

func (f *functions) newEvaluation(n int) evaluation {
	rows := 1 + f.inequalities + f.equalities
	return evaluation{make([]float64, rows), mat.NewDense(rows, n, nil)}
}

// evaluate sets e to the functions at x. If the budget ends during the differences, the
// gradients that need them are NaN.
func (f *functions) evaluate(e evaluation, x []float64, estimator *jacobian.Estimator) {
	f.budget.count()
	e.gradients.Zero()
	var rests [][]remainder // by differenced term
	var centre []float64    // the values that are to be differenced
	for _, t := range f.terms {
		value, rest := t.known(slices.Clip(e.gradients.RawRowView(t.row)), x)
		if e.values[t.row] = value; t.differenced {
			rests, centre = append(rests, rest), append(centre, total(rest, x))
		}
	}
	for k, v := range f.vectors {
		c := make([]float64, v.len())
		v.Func(c, x)
		for i, row := range v.rows {
			e.values[row] = c[i]
		}
		if v.Jacobian == nil {
			centre = append(centre, c...)
		} else if err := v.setGradients(e, x); err != nil {
			f.budget.fail(fmt.Errorf("%w, in Vectors[%d]", err, k))
		}
	}
	if centre == nil || !finite(x...) || slices.ContainsFunc(e.values, func(v float64) bool { return !(v < math.Inf(1)) }) {
		return // A point outside the domain needs no gradients.
	}
	jac := mat.NewDense(len(centre), len(x), nil)
	estimator.Estimate(jac, func(c, y []float64) { f.displaced(c, y, rests) }, x, centre)
	for i, row := range f.differenced {
		floats.Add(e.gradients.RawRowView(row), jac.RawRowView(i))
	}
}

// displaced sets c to the differenced parts at y, or to NaN if the budget has ended.
func (f *functions) displaced(c, y []float64, rests [][]remainder) {
	if !f.budget.take() {
		fillNaN(c)
		return
	}
	for i, rest := range rests {
		c[i] = total(rest, y)
	}
	c = c[len(rests):]
	for _, v := range f.vectors {
		if v.Jacobian == nil {
			v.Func(c[:v.len():v.len()], y)
			c = c[v.len():]
		}
	}
}

// setGradients copies the user's Jacobian to the vector's rows. With an error they have no values.
func (v placedVector) setGradients(e evaluation, x []float64) error {
	jac, err := v.jacobian(x)
	for i, row := range v.rows {
		if err != nil {
			e.values[row] = math.NaN()
		} else {
			e.gradients.SetRow(row, jac.RawRowView(i))
		}
	}
	return err
}

// violation returns by how much the constraint in the row fails.
func (f *functions) violation(e evaluation, row int) float64 {
	if row <= f.inequalities && e.values[row] < 0 {
		return 0
	}
	return math.Abs(e.values[row])
}
