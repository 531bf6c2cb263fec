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
// If the objective is taken as a composite, the elements of its inner map come last.
type functions struct {
	terms                    []placedTerm
	vectors                  []placedVector
	inequalities, equalities int
	differenced              []int // the rows that need differences: of the terms, then of the vectors
	budget                   *budget
	composite                *composite // or nil
}

type placedTerm struct {
	Term
	row int
}

type placedVector struct {
	Vector
	rows []int  // by element
	name string // for errors
}

// evaluation is the functions at one point, by row.
type evaluation struct {
	values    []float64
	gradients *mat.Dense
	x         []float64
	rests     [][]remainder // by differenced term
	complete  bool          // the gradients are
}

// newFunctions takes the objective as the composite, unless that is nil.
func newFunctions(c Constrained, objective *composite, b *budget) *functions {
	f := &functions{budget: b, composite: objective, vectors: make([]placedVector, len(c.Vectors))}
	if objective == nil {
		f.terms = []placedTerm{{c.Objective, 0}}
	}
	row := 1
	place := func(terms []Term, count func(Vector) int) int {
		first := row
		for _, t := range terms {
			f.terms = append(f.terms, placedTerm{t, row})
			row++
		}
		for k, v := range c.Vectors {
			f.vectors[k].Vector, f.vectors[k].name = v, fmt.Sprintf("Vectors[%d]", k)
			for range count(v) {
				f.vectors[k].rows = append(f.vectors[k].rows, row)
				row++
			}
		}
		return row - first
	}
	f.inequalities = place(c.Inequalities, func(v Vector) int { return v.Inequalities })
	f.equalities = place(c.Equalities, func(v Vector) int { return v.Equalities })
	if objective != nil {
		f.placeInner(row)
	}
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

// placeInner gives the composite's inner map the rows from the given one on.
func (f *functions) placeInner(row int) {
	for _, part := range f.composite.inner {
		if part.residuals.Func == nil {
			f.terms = append(f.terms, placedTerm{part.term, row})
			row++
			continue
		}
		v := placedVector{Vector: part.residuals, name: "Residuals"}
		for range v.len() {
			v.rows = append(v.rows, row)
			row++
		}
		f.vectors = append(f.vectors, v)
	}
}

// onlyResidualsDifferenced reports whether all that needs differences is residuals, which are smooth as a rule.
func (f *functions) onlyResidualsDifferenced() bool {
	return !slices.ContainsFunc(f.terms, func(t placedTerm) bool { return t.differenced }) &&
		!slices.ContainsFunc(f.differenced, func(row int) bool { return row < f.firstInner() })
}

// firstInner returns the first row after the constraints.
func (f *functions) firstInner() int { return 1 + f.inequalities + f.equalities }

func (f *functions) newEvaluation(n int) *evaluation {
	rows := f.firstInner()
	if f.composite != nil {
		rows += f.composite.size
	}
	return &evaluation{values: make([]float64, rows), gradients: mat.NewDense(rows, n, nil)}
}

// evaluate sets the values of e to those at x, with the gradients that come with them.
func (f *functions) evaluate(e *evaluation, x []float64) {
	f.budget.count()
	e.gradients.Zero()
	e.x, e.rests, e.complete = append(e.x[:0], x...), e.rests[:0], false
	for _, t := range f.terms {
		value, rest := t.known(slices.Clip(e.gradients.RawRowView(t.row)), e.x)
		if e.values[t.row] = value; t.differenced {
			e.rests = append(e.rests, rest)
		}
	}
	for _, v := range f.vectors {
		c := make([]float64, v.len())
		v.Func(c, x)
		for i, row := range v.rows {
			e.values[row] = c[i]
		}
	}
	if f.composite != nil {
		e.values[0] = f.composite.outer(make([]float64, f.composite.size), make([]float64, len(x)), e.values[f.firstInner():], x)
	}
}

// differentiate completes the gradients of e. If the budget ends during the differences, those
// that need them are NaN.
func (f *functions) differentiate(e *evaluation, estimator *jacobian.Estimator) {
	if e.complete {
		return
	}
	e.complete = true
	var centre []float64 // the values that are to be differenced
	for _, rest := range e.rests {
		centre = append(centre, total(rest, e.x))
	}
	for _, row := range f.differenced[len(e.rests):] {
		centre = append(centre, e.values[row])
	}
	if f.composite != nil && !(e.values[0] < math.Inf(1)) {
		return // A point outside the domain needs no gradients.
	}
	for _, v := range f.vectors {
		if v.Jacobian == nil {
			continue
		}
		if err := v.setGradients(e, e.x); err != nil {
			f.budget.fail(fmt.Errorf("%w, in %s", err, v.name))
		}
	}
	if centre != nil && finite(e.x...) && !slices.ContainsFunc(e.values, func(v float64) bool { return !(v < math.Inf(1)) }) {
		jac := mat.NewDense(len(centre), len(e.x), nil)
		estimator.Estimate(jac, func(c, y []float64) { f.displaced(c, y, e.rests) }, e.x, centre)
		for i, row := range f.differenced {
			floats.Add(e.gradients.RawRowView(row), jac.RawRowView(i))
		}
	}
	if f.composite != nil { // The chain rule
		u, grad := make([]float64, f.composite.size), e.gradients.RawRowView(0)
		f.composite.outer(u, grad, e.values[f.firstInner():], e.x)
		for i, weight := range u {
			floats.AddScaled(grad, weight, e.gradients.RawRowView(f.firstInner()+i))
		}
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
func (v placedVector) setGradients(e *evaluation, x []float64) error {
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
func (f *functions) violation(e *evaluation, row int) float64 {
	if row <= f.inequalities && e.values[row] < 0 {
		return 0
	}
	return math.Abs(e.values[row])
}
