// Package oracle is the boundary between the mathematics and gonum's task
// protocol: how an algorithm asks for values, and what it hands back.
package oracle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

// Oracle evaluates the objective and keeps the best point. Once the run has
// been stopped from outside it evaluates nothing and returns NaN, so a bounded
// loop need not check Stopped.
type Oracle interface {
	// HasGrad reports whether the problem has subgradients.
	HasGrad() bool
	// Evaluate sets p.F, and p.G if the problem has subgradients. A wrapper
	// around the method may move p.X.
	Evaluate(p *Sample)
	// Values evaluates count points, perhaps in parallel. It calls place to
	// write point i and take with its value, both in order of i and on the
	// caller's goroutine. It is for problems without subgradients. After a stop it
	// calls neither.
	Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64))
	// Best returns the best point so far. Its F is +Inf if there is none.
	Best() *Sample
	// Stopped reports whether the run has been stopped from outside.
	Stopped() bool
}

// Sample is a point, its value and a subgradient there.
type Sample struct {
	X []float64
	F float64
	G []float64
}

// NewSample returns a sample with room for n variables.
func NewSample(n int) Sample {
	var p Sample
	dense.Carve(n, &p.X, &p.G)
	return p
}

// Set makes p a copy of q.
func (p *Sample) Set(q *Sample) {
	copy(p.X, q.X)
	p.F = q.F
	copy(p.G, q.G)
}

// Noise estimates the rounding in p.F: its own, and that of p.X carried along p.G.
func (p *Sample) Noise() float64 { return dense.Eps * (math.Abs(p.F) + dense.AbsDot(p.G, p.X)) }

// Gap returns how far f lies above the plane through p at x. The second result
// is the rounding that the first may hold.
func (p *Sample) Gap(x []float64, f float64) (gap, rounding float64) {
	gap, rounding = f-p.F, math.Abs(f)+math.Abs(p.F)
	for j, g := range p.G {
		rise := g * (x[j] - p.X[j])
		gap -= rise
		rounding += math.Abs(rise)
	}
	return gap, dense.Eps * rounding
}

// Minorant is a plane that lies below a convex objective on the feasible set.
type Minorant struct {
	Sample           // a point, the plane's height there, and its slope
	Primal []float64 // the user's vectors, averaged as the cuts were
}

// Weakness returns the bound on f(p) − min f that the plane gives when the
// minimum is within the radius of p.
func (m *Minorant) Weakness(p *Sample, radius float64) float64 {
	gap, _ := m.Gap(p.X, p.F)
	return gap + radius*floats.Norm(m.G, 2)
}

// Ending is why an algorithm ended.
type Ending int

// The endings. Those from BadStart on are failures.
const (
	Interrupted   Ending = iota // stopped from outside
	Converged                   // no decrease is predicted, and none was found
	NoiseFloor                  // the errors in the values or slopes hide any decrease
	Negligible                  // the decrease per call has become negligible
	BadStart                    // the value at the start is NaN or +Inf
	BadGradient                 // no finite subgradient was found at or near the start
	WrongGradient               // the subgradients contradict the values
	Unbounded                   // the values fall without bound
	NotConvex                   // a method for convex functions met another kind
	Stalled                     // decrease is predicted, but none can be had
)

// Outcome is what an algorithm knows when it ends.
type Outcome struct {
	Ending    Ending
	Nonconvex bool      // some cut was found above the function
	Minorant  *Minorant // nil if no subgradient was obtained
}
