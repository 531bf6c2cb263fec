package adapters

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/adapters/internal/jacobian"
	"example.com/cepa/cepamethod"
)

// latest shows a CEPA the functions at the point that it has evaluated last. It takes the
// derivatives only when Grad asks for them.
type latest struct {
	functions *functions
	point     *evaluation
	estimator *jacobian.Estimator
}

func newLatest(f *functions, n int, method *cepamethod.CEPA) *latest {
	l := &latest{f, f.newEvaluation(n), jacobian.New(n, method.Lower, method.Upper)}
	if f.onlyResidualsDifferenced() {
		l.estimator.ForResiduals()
	}
	return l
}

// value is Problem.Func. A run that has seen only the values at a point comes back to it for the rest.
func (l *latest) value(x []float64) float64 {
	if l.point.complete || !floats.Same(x, l.point.x) {
		l.functions.evaluate(l.point, x)
	}
	return l.point.values[0]
}

// gradient is Problem.Grad, which a CEPA calls only after Func.
func (l *latest) gradient(grad, _ []float64) {
	l.functions.differentiate(l.point, l.estimator)
	copy(grad, l.point.gradients.RawRowView(0))
}

// constraint is Nonlinear.At.
func (l *latest) constraint(i int, grad, _ []float64) float64 {
	copy(grad, l.point.gradients.RawRowView(1+i))
	return l.point.values[1+i]
}

// composite returns the structure of the objective, or nil.
func (l *latest) composite() *cepamethod.Composite {
	c, first := l.functions.composite, l.functions.firstInner()
	if c == nil {
		return nil
	}
	return &cepamethod.Composite{Size: c.size, Outer: c.outer, Inner: func(z []float64, jac *mat.Dense) {
		if copy(z, l.point.values[first:]); jac != nil {
			jac.Copy(l.point.gradients.Slice(first, first+c.size, 0, len(l.point.x)))
		}
	}}
}
