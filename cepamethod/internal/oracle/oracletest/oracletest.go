// Package oracletest holds the oracle and the objectives with which the solver's
// parts are tested alone.
package oracletest

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/oracle"
)

// Oracle is a serial oracle.Oracle that records its calls.
type Oracle struct {
	Limit int             // the number of calls after which it stops
	Calls []oracle.Sample // each point and its value

	f       Func
	hasGrad bool
	best    oracle.Sample
}

var _ oracle.Oracle = (*Oracle)(nil)

// New returns an oracle for f in n variables. Its limit ends a test that would loop.
func New(n int, f Func, hasGrad bool) *Oracle {
	o := &Oracle{Limit: 20000, f: f, hasGrad: hasGrad, best: oracle.NewSample(n)}
	o.best.F = math.Inf(1)
	return o
}

// Evaluate implements oracle.Oracle.
func (o *Oracle) Evaluate(p *oracle.Sample) {
	if o.Stopped() {
		p.F = math.NaN()
		return
	}
	q := o.f.At(p.X...)
	if p.F = q.F; o.hasGrad {
		copy(p.G, q.G)
	}
	if o.Calls = append(o.Calls, oracle.Sample{X: q.X, F: q.F}); p.F < o.best.F {
		o.Prefer(p)
	}
}

// Values implements oracle.Oracle.
func (o *Oracle) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	for i := 0; i < count && !o.Stopped(); i++ {
		p := oracle.NewSample(len(o.best.X))
		place(i, p.X)
		o.Evaluate(&p)
		take(i, p.X, p.F)
	}
}

// Best implements oracle.Oracle.
func (o *Oracle) Best() *oracle.Sample { return &o.best }

// Prefer implements oracle.Oracle.
func (o *Oracle) Prefer(p *oracle.Sample) { o.best.Set(p) }

// Iterate implements oracle.Oracle.
func (*Oracle) Iterate() {}

// Stopped implements oracle.Oracle.
func (o *Oracle) Stopped() bool { return len(o.Calls) >= o.Limit }

// Outside returns the points called that were not within the bounds.
func (o *Oracle) Outside(lower, upper []float64) (points [][]float64) {
	for _, call := range o.Calls {
		for j, x := range call.X {
			if !(lower[j] <= x && x <= upper[j]) {
				points = append(points, call.X)
				break
			}
		}
	}
	return points
}

// Point returns a sample at x that is yet to be evaluated.
func Point(x ...float64) *oracle.Sample {
	return &oracle.Sample{X: slices.Clone(x), G: make([]float64, len(x))}
}

// NoPrimal is the Primal of a problem that has none.
func NoPrimal(*oracle.Sample) []float64 { return nil }
