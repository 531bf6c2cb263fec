package adapters

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// composite is a term written as outer(z(x), x). The outer function is convex, and made of this
// package's own terms, so a solver may call it at will. All of the user's functions are in z.
type composite struct {
	inner []innerMap // the parts of z, in order
	size  int        // of z
	// outer returns the value, and sets the zeroed u and grad to a subgradient in z and in x.
	outer func(u, grad, z, x []float64) float64
}

// innerMap is a part of z: a vector of residuals, or else the value of one term.
type innerMap struct {
	residuals Vector // its Func is nil for a term
	term      Term
}

// asComposite returns any term in that form. One that is not known to be convex is an element of z.
func (t Term) asComposite() *composite {
	switch {
	case t.composite != nil:
		return t.composite
	case t.convex:
		return &composite{outer: func(_, grad, _, x []float64) float64 { return t.eval(grad, x) }}
	}
	return &composite{inner: []innerMap{{term: t}}, size: 1, outer: func(u, _, z, _ []float64) float64 {
		u[0] = 1
		return z[0]
	}}
}

// scaled returns the composite times a weight that is not negative.
func (c *composite) scaled(weight float64) *composite {
	return &composite{c.inner, c.size, func(u, grad, z, x []float64) float64 {
		f := c.outer(u, grad, z, x)
		floats.Scale(weight, u)
		floats.Scale(weight, grad)
		return weight * f
	}}
}

// joined returns t, the sum or the maximum of the terms, with the structure that it has from them.
func (t Term) joined(terms []Term, largest bool) Term {
	t.convex = t.err == nil && !slices.ContainsFunc(terms, func(t Term) bool { return !t.convex })
	if t.err != nil || !slices.ContainsFunc(terms, func(t Term) bool { return t.composite != nil }) {
		return t
	}
	parts, all := make([]*composite, len(terms)), &composite{}
	for i, term := range terms {
		parts[i] = term.asComposite()
		all.inner, all.size = append(all.inner, parts[i].inner...), all.size+parts[i].size
	}
	all.outer = func(u, grad, z, x []float64) (total float64) {
		own, from := make([]float64, len(x)), 0
		for i, part := range parts {
			to := from + part.size
			clear(own)
			switch f := part.outer(u[from:to:to], own, z[from:to:to], x); {
			case !largest:
				total += f
				floats.Add(grad, own)
			case i == 0 || f > total || math.IsNaN(f):
				total = f
				clear(u[:from])
				copy(grad, own)
			default:
				clear(u[from:to])
			}
			from = to
		}
		return total
	}
	t.composite = all
	return t
}
