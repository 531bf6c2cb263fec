package adapters

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Slice returns the term t(x[from:to]) of dim variables. It keeps an intercept
// out of a penalty, for example.
func Slice(t Term, dim, from, to int) Term {
	if from < 0 || to <= from || dim < to {
		return failed(ErrShape, fmt.Sprintf("[%d:%d] is no part of %d variables", from, to, dim))
	}
	if err := t.accepts(to-from, "Slice gives it %d"); err != nil {
		return Term{err: err}
	}
	part := assemble(dim, t.differenced, func(grad, x []float64) (float64, []remainder) {
		f, rest := t.known(grad[from:to:to], x[from:to:to])
		for i := range rest {
			rest[i].offset += from
		}
		return f, rest
	})
	part.convex = t.convex
	return part
}

// Scale returns the term weight·t.
func Scale(weight float64, t Term) Term {
	if !finite(weight) {
		return failed(ErrInvalid, fmt.Sprintf("the weight of Scale is %g", weight))
	}
	scaled := combine("Scale", []Term{t}, func(grad, x []float64) (float64, []remainder) {
		f, rest := t.known(grad, x)
		floats.Scale(weight, grad)
		for i := range rest {
			rest[i].weight *= weight
		}
		return weight * f, rest
	})
	if scaled.convex = t.convex && weight >= 0; t.composite != nil && weight >= 0 {
		scaled.composite = t.composite.scaled(weight)
	}
	return scaled
}

// Sum returns the sum of the terms.
func Sum(terms ...Term) Term {
	terms = slices.Clone(terms)
	return combine("Sum", terms, func(grad, x []float64) (sum float64, rest []remainder) {
		part := make([]float64, len(x))
		for _, t := range terms {
			clear(part)
			f, more := t.known(part, x)
			sum, rest = sum+f, append(rest, more...)
			floats.Add(grad, part)
		}
		return sum, rest
	}).joined(terms, false)
}

// Max returns the largest of the terms.
func Max(terms ...Term) Term {
	terms = slices.Clone(terms)
	return combine("Max", terms, func(grad, x []float64) (float64, []remainder) {
		most, rest := terms[0].known(grad, x)
		part := make([]float64, len(x))
		for _, t := range terms[1:] {
			clear(part)
			if f, its := t.known(part, x); f > most || math.IsNaN(f) {
				most, rest = f, its
				copy(grad, part)
			}
		}
		return most, rest
	}).joined(terms, true)
}

// combine returns the term that split computes from terms of one argument.
func combine(name string, terms []Term, split splitter) Term {
	if len(terms) == 0 {
		return failed(ErrInvalid, name+" needs at least one term")
	}
	dim := 0
	for _, t := range terms {
		if dim == 0 {
			dim = t.dim
		}
		if err := t.accepts(dim, "another in the same "+name+" takes %d"); err != nil {
			return Term{err: err}
		}
	}
	return assemble(dim, slices.ContainsFunc(terms, func(t Term) bool { return t.differenced }), split)
}
