package conformance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

// Problem is an objective with a start and, if known, its least value. The Func
// and Grad of this package's problems are safe for concurrent use.
type Problem struct {
	Name    string
	Formula string // with indices from 1
	Source  string

	Func  func(x []float64) float64
	Grad  func(grad, x []float64) // a subgradient; nil if there is none
	Start []float64

	// Optimum is the value to reach, or NaN if any local minimum will do.
	Optimum float64
	// Local marks a function that is unbounded below, whose Optimum is a local
	// minimum. A value below it has left that minimum, and is not a solution.
	Local bool

	Convex, Smooth bool
}

// Objective returns the problem as gonum takes it, with or without its Grad.
func (p Problem) Objective(withGrad bool) optimize.Problem {
	if withGrad {
		return optimize.Problem{Func: p.Func, Grad: p.Grad}
	}
	return optimize.Problem{Func: p.Func}
}

// Gap returns (f − Optimum)/(1 + |Optimum|).
func (p Problem) Gap(f float64) float64 { return (f - p.Optimum) / (1 + math.Abs(p.Optimum)) }

// Solved reports whether the value f is within the tolerance of the optimum.
func (p Problem) Solved(f, tolerance float64) bool {
	gap := p.Gap(f)
	return gap <= tolerance && !(p.Local && gap < -tolerance)
}

// from sets the problem's Func and Grad from one oracle.
func (p Problem) from(oracle adapters.Oracle) Problem {
	fused := adapters.Fused(oracle)
	p.Func, p.Grad = fused.Func, fused.Grad
	return p
}

// oracle is the problem's Func and Grad as an adapters.Oracle.
func (p Problem) oracle(grad, x []float64) float64 {
	f := p.Func(x)
	p.Grad(grad, x)
	return f
}

// fromTerm sets them from a term that this package has built, and so fits.
func (p Problem) fromTerm(t adapters.Term) Problem {
	built, err := t.Problem(len(p.Start))
	if err != nil {
		panic("conformance: " + p.Name + ": " + err.Error())
	}
	p.Func, p.Grad = built.Func, built.Grad
	return p
}

// fill returns the n values at(1), …, at(n).
func fill(n int, at func(i float64) float64) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = at(float64(j + 1))
	}
	return x
}

// cycle returns the first n values of the pattern repeated.
func cycle(n int, pattern ...float64) []float64 {
	return slices.Repeat(pattern, n/len(pattern)+1)[:n:n]
}

// sum adds in order. floats.Sum depends in its last bits on the slice's address.
func sum(x []float64) float64 { return floats.CumSum(make([]float64, len(x)), x)[len(x)-1] }

// inner is the dot product, added in order.
func inner(a, x []float64) float64 { return sum(floats.MulTo(make([]float64, len(x)), a, x)) }
