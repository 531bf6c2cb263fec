package adapters

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod"
)

// Values returns the term that f computes, for an objective or a constraint that has
// no gradient. Its argument has length dim, or any length if dim is 0. The function
// must not change x or keep it, and may return NaN where it has no value.
//
// The gradient comes from finite differences. Under [Term.Problem] and [Constrained] those stay
// within the bounds of a cepamethod.CEPA, however the term has been combined.
func Values(dim int, f func(x []float64) float64) Term {
	if dim < 0 || f == nil {
		return failed(ErrInvalid, "Values needs a function, and a length that is not negative")
	}
	return assemble(dim, true, func(_, x []float64) (float64, []remainder) {
		value := f(x)
		return value, []remainder{{f: f, at: x, value: value, weight: 1}}
	})
}

// splitter is an Oracle that leaves a part of the subgradient to differences. Deferring them
// lets the outermost term take them in its own variables, where the bounds are, and avoids
// them where only the value is needed.
type splitter func(grad, x []float64) (float64, []remainder)

// remainder is a part of a subgradient that is yet to be differenced: weight times that of f.
type remainder struct {
	f      func(x []float64) float64
	at     []float64 // the point, which is the term's argument from the offset on
	offset int
	value  float64 // of f there
	weight float64
}

// assemble returns the term that split computes.
func assemble(dim int, differenced bool, split splitter) Term {
	return Term{dim: dim, differenced: differenced, split: split, eval: func(grad, x []float64) float64 {
		f, rest := split(grad, x)
		for i := 0; i < len(rest) && finite(f); i++ {
			rest[i].addTo(grad)
		}
		return f
	}}
}

// known is eval without the differences, which it returns instead.
func (t Term) known(grad, x []float64) (float64, []remainder) {
	if !t.differenced {
		return t.eval(grad, x), nil
	}
	return t.split(grad, x)
}

// call returns f at y.
func (r *remainder) call(y []float64) float64 {
	if floats.Equal(y, r.at) {
		return r.value
	}
	return r.f(y)
}

// total returns the weighted sum of the remainders of a term, at its argument y.
func total(rest []remainder, y []float64) (sum float64) {
	for _, r := range rest {
		if r.weight != 0 {
			sum += r.weight * r.call(y[r.offset:][:len(r.at):len(r.at)])
		}
	}
	return sum
}

// addTo takes the differences, and adds the gradient to the term's.
func (r *remainder) addTo(grad []float64) {
	if r.weight == 0 {
		return
	}
	slope := make([]float64, len(r.at))
	// A failure leaves NaN, which is how an Oracle says that it has no subgradient.
	_ = cepamethod.Difference(slope, r.call, r.at, nil, nil)
	floats.AddScaled(grad[r.offset:][:len(slope)], r.weight, slope)
}

// pullBack turns the remainders of a term of inner(x), which has count elements, into
// those of a term of x. The inner function fills a zeroed dst.
func pullBack(rest []remainder, x []float64, count int, inner func(dst, x []float64)) []remainder {
	for i, r := range rest {
		rest[i] = remainder{at: x, value: r.value, weight: r.weight, f: func(y []float64) float64 {
			image := make([]float64, count)
			inner(image, y)
			return r.call(image[r.offset:][:len(r.at):len(r.at)])
		}}
	}
	return rest
}
