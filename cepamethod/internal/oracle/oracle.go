// Package oracle is the boundary between the mathematics and gonum's task
// protocol: how an algorithm asks for values, and what it hands back.
package oracle

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// NoiseMargin widens the estimate of a value's error, which knows nothing of the
// cancellation inside the objective.
const NoiseMargin = 64

// Valuer evaluates the objective without its gradients.
type Valuer interface {
	// Values evaluates count points, perhaps in parallel. It calls place to
	// write point i and take with its value, both in order of i and on the
	// caller's goroutine. After a stop it calls neither.
	Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64))
}

// Serial returns the Valuer that calls f, a function of n variables, for one point after another.
func Serial(f func(x []float64) float64, n int) Valuer { return serial{f, make([]float64, n)} }

type serial struct {
	f func(x []float64) float64
	x []float64
}

// Values implements Valuer.
func (s serial) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	for i := range count {
		place(i, s.x)
		take(i, s.x, s.f(s.x))
	}
}

// ValuesByEvaluate is Values for an oracle that always computes its subgradient too.
func ValuesByEvaluate(o Oracle, count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	p := NewSample(len(o.Best().X))
	for i := 0; i < count && !o.Stopped(); i++ {
		place(i, p.X)
		o.Evaluate(&p)
		take(i, p.X, p.F)
	}
}

// Oracle evaluates the objective and keeps the best point. Once the run has
// been stopped from outside it evaluates nothing and returns NaN, so a bounded
// loop need not check Stopped.
type Oracle interface {
	// Valuer is for problems without subgradients.
	Valuer
	// Evaluate sets p.F, and p.G if the problem has subgradients. A wrapper
	// around the method may move p.X.
	Evaluate(p *Sample)
	// Best returns the best point so far. Its F is +Inf if there is none.
	Best() *Sample
	// Prefer makes p, as Evaluate gave it, the best point, though rounding may have
	// made another lower.
	Prefer(p *Sample)
	// Iterate marks the end of an iteration.
	Iterate()
	// Stopped reports whether the run has been stopped from outside.
	Stopped() bool
}

// Sample is a point, its value and a subgradient there.
type Sample struct {
	X []float64
	F float64
	G []float64

	// NoiseLevel is σ, the noise that has been measured in values near X.
	NoiseLevel float64
	// Gap is by how much the true value may exceed F, as the oracle has stated. The cut is still valid.
	Gap float64
	// OracleNoise is by how much the oracle has found its own cuts and values to contradict each other.
	OracleNoise float64
	// OracleRounding is the contradiction that the oracle puts down to rounding, and leaves out of OracleNoise.
	OracleRounding float64
	// GradientError is the error of G, as the change of value that it mispredicts when
	// each variable moves by its scale. It is 0 for an exact subgradient.
	GradientError float64
	// Vector is the primal vector that came with the value, if the oracle gives one.
	Vector []float64
	// Constraints are the nonlinear ones at X, or nil.
	Constraints *Constraints
}

// NewSample returns a sample with room for n variables.
func NewSample(n int) Sample {
	var p Sample
	dense.Carve(n, &p.X, &p.G)
	return p
}

// Set makes p a copy of q. The two share their Vector and Constraints, which are never changed.
func (p *Sample) Set(q *Sample) {
	copy(p.X, q.X)
	copy(p.G, q.G)
	p.F, p.NoiseLevel, p.GradientError, p.Vector, p.Constraints = q.F, q.NoiseLevel, q.GradientError, q.Vector, q.Constraints
	p.Gap, p.OracleNoise, p.OracleRounding = q.Gap, q.OracleNoise, q.OracleRounding
}

// Clone returns a copy of p.
func (p *Sample) Clone() *Sample {
	q := NewSample(len(p.X))
	q.Set(p)
	return &q
}

// Finite reports whether the value and all the subgradients are.
func (p *Sample) Finite() bool {
	c := p.Constraints
	return dense.Finite(p.F) && dense.Finite(p.G...) && (c == nil || dense.Finite(c.Values...) && dense.Finite(c.Gradients.General().Data...))
}

// Magnitude returns |f| + Σ|gⱼxⱼ|: the magnitude of the terms that the value is likely made of.
func (p *Sample) Magnitude() float64 { return math.Abs(p.F) + dense.AbsDot(p.G, p.X) }

// ValueError returns Eps·Magnitude + σ + OracleError, an estimate of the error in p.F. It covers the
// rounding of p.F and of p.X, and the noise.
func (p *Sample) ValueError() float64 { return p.estimatedError() + p.OracleError() }

// ErrorBound returns the largest error that p.F may hold. The oracle's own figures need no wide margin.
func (p *Sample) ErrorBound() float64 { return NoiseMargin*p.estimatedError() + 2*p.OracleError() }

// OracleError returns the error that the oracle itself knows of: half the gap, and its noise.
func (p *Sample) OracleError() float64 { return p.Gap/2 + p.OracleNoise }

func (p *Sample) estimatedError() float64 { return dense.Eps*p.Magnitude() + p.NoiseLevel }

// LinearisationError returns α = f − p.F − p.G·(x − p.X), the error of p's cut at a point x
// with the value f. The second result bounds the rounding in α.
func (p *Sample) LinearisationError(x []float64, f float64) (alpha, rounding float64) {
	alpha, rounding = f-p.F, math.Abs(f)+math.Abs(p.F)
	for j, g := range p.G {
		term := g * (x[j] - p.X[j])
		alpha -= term
		rounding += math.Abs(term)
	}
	return alpha, dense.Eps * rounding
}
