// Package proxlinear is the search for a composite objective f(x) = h(z(x), x), where the outer
// function h is convex and cheap, and the inner map z is smooth and costly, as the residuals of a
// fit are. It is the prox-linear method in a trust region: Levenberg-Marquardt's for a sum of
// squares, and Madsen's for L1 and minimax fits. Each step minimises
//
//	h(z + J·d, x + d) + Σwₖ·violationₖ(c + A·d) + ½dᵀSd + ½μ‖d/s‖²
//
// at no call, by the plain search. J and A are the Jacobians of z and of the nonlinear constraints
// c, S estimates the curvature that those leave out, and μ keeps ‖d/s‖ within the trust radius.
package proxlinear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Outer returns h(z, x), and sets the zeroed u and grad to a subgradient in z and in x.
type Outer func(u, grad, z, x []float64) float64

// Point is a sample with its inner values. The Jacobian is nil until it is needed.
type Point struct {
	*oracle.Sample
	Inner    []float64
	Jacobian *mat.Dense
}

// model is the objective and the constraints, with z and c linearised at a centre.
type model struct {
	outer       Outer
	centre      Point
	inner       []float64 // z at d = 0; a second-order correction shifts it
	constraints []float64 // the same for c
	weights     []float64 // w
}

func newModel(outer Outer, centre Point, weights []float64) model {
	return model{outer, centre, centre.Inner, centre.Constraints.Values, weights}
}

// value is the model at one step d.
type value struct {
	objective float64   // h(z + J·d, x + d)
	penalty   float64   // Σwₖ·violationₖ(c + A·d)
	u         []float64 // a subgradient of h in z
	factors   []float64 // those on the constraints' gradients in a subgradient of the penalty
	gradient  []float64 // a subgradient of the objective in d
}

func (v value) merit() float64 { return v.objective + v.penalty }

// change returns J·d.
func (m model) change(d []float64) []float64 {
	change := make([]float64, len(m.inner))
	mat.NewVecDense(len(change), change).MulVec(m.centre.Jacobian, mat.NewVecDense(len(d), d))
	return change
}

// pullBack returns Jᵀu.
func pullBack(jacobian *mat.Dense, u []float64) []float64 {
	var product mat.VecDense
	product.MulVec(jacobian.T(), mat.NewVecDense(len(u), u))
	return product.RawVector().Data
}

func (m model) at(d []float64) value {
	z, y := m.change(d), floats.AddTo(make([]float64, len(d)), m.centre.X, d)
	floats.Add(z, m.inner)
	v := value{u: make([]float64, len(z)), gradient: make([]float64, len(d))}
	v.objective = m.outer(v.u, v.gradient, z, y)
	floats.Add(v.gradient, pullBack(m.centre.Jacobian, v.u))
	v.penalty, v.factors = m.penalty(d)
	return v
}

// penalty returns Σwₖ·violationₖ(c + A·d), and its derivative in each cₖ.
func (m model) penalty(d []float64) (sum float64, factors []float64) {
	c := m.centre.Constraints
	factors = make([]float64, len(m.weights))
	for k, weight := range m.weights {
		if value := m.constraints[k] + floats.Dot(c.Gradients.Row(k), d); value > 0 || value < 0 && k >= c.Inequalities {
			factors[k] = math.Copysign(weight, value)
			sum += factors[k] * value
		}
	}
	return sum, factors
}

// through returns the model shifted so that it is exact at p: z becomes z(y) − J·(y − x), and c likewise.
func (m model) through(p Point) model {
	d := floats.SubTo(make([]float64, len(p.X)), p.X, m.centre.X)
	m.inner = floats.SubTo(make([]float64, len(p.Inner)), p.Inner, m.change(d))
	m.constraints = slices.Clone(p.Constraints.Values)
	for k := range m.constraints {
		m.constraints[k] -= floats.Dot(m.centre.Constraints.Gradients.Row(k), d)
	}
	return m
}

// rounding returns 2⁻⁵²·Σ|uᵢ|(|zᵢ| + Σⱼ|Jᵢⱼxⱼ|). A residual is the small difference of terms that large.
func (m model) rounding(u []float64) (sum float64) {
	for i, weight := range u {
		sum += math.Abs(weight) * (math.Abs(m.inner[i]) + dense.AbsDot(m.centre.Jacobian.RawRowView(i), m.centre.X))
	}
	return dense.Eps * sum
}

// plane returns the objective's cut at the step d, about the centre.
func (m model) plane(d []float64, v value) oracle.Plane {
	return oracle.Plane{Subgradient: v.gradient, Error: m.centre.F - v.objective + floats.Dot(v.gradient, d), Primal: m.centre.Vector}
}
