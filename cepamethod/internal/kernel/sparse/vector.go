// Package sparse holds vectors that may be mostly zeros, and a Cholesky factor that keeps
// the zeros of its matrix. gonum has neither.
package sparse

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// denseRatio is how many elements a vector kernel takes in the time of one indexed element.
const denseRatio = 4

// Vector is a vector whose zeros are left out, unless they are few. It is never changed.
type Vector struct {
	indices []int // rising; nil if every element is stored
	values  []float64
}

// Element is a value at an index.
type Element struct {
	Index int
	Value float64
}

// New returns the vector of length n that is the sum of the elements, which it sorts. It panics
// if an index is out of range.
func New(n int, elements []Element) Vector {
	slices.SortStableFunc(elements, func(a, b Element) int { return cmp.Compare(a.Index, b.Index) })
	if last := len(elements) - 1; last >= 0 && (elements[0].Index < 0 || elements[last].Index >= n) {
		panic("an index is out of range")
	}
	if len(elements)*denseRatio > n {
		all := make([]float64, n)
		for _, e := range elements {
			all[e.Index] += e.Value
		}
		return Vector{values: all}
	}
	v := Vector{make([]int, 0, len(elements)), make([]float64, 0, len(elements))}
	for _, e := range elements {
		if len(v.indices) == 0 || e.Index != v.indices[len(v.indices)-1] {
			v.indices, v.values = append(v.indices, e.Index), append(v.values, 0)
		}
		v.values[len(v.values)-1] += e.Value
	}
	return v
}

// Compress returns a copy of a.
func Compress(a []float64) Vector {
	var count int
	for _, value := range a {
		if value != 0 {
			count++
		}
	}
	if count*denseRatio > len(a) {
		return Vector{values: slices.Clone(a)}
	}
	v := Vector{make([]int, 0, count), make([]float64, 0, count)}
	for j, value := range a {
		if value != 0 {
			v.indices, v.values = append(v.indices, j), append(v.values, value)
		}
	}
	return v
}

// Values returns a view of the stored elements, which include all that are not zero.
func (v Vector) Values() []float64 { return v.values }

// All yields the index and value of each element that is not zero.
func (v Vector) All(yield func(j int, value float64) bool) {
	for j, value := range v.values {
		if v.indices != nil {
			j = v.indices[j]
		}
		if value != 0 && !yield(j, value) {
			return
		}
	}
}

// At returns element j.
func (v Vector) At(j int) float64 {
	if len(v.indices) < len(v.values) {
		return v.values[j]
	}
	if at, found := slices.BinarySearch(v.indices, j); found {
		return v.values[at]
	}
	return 0
}

// Map returns the vector with f(j, vⱼ) in place of each element vⱼ that is not zero.
func (v Vector) Map(f func(j int, value float64) float64) Vector {
	values := make([]float64, len(v.values))
	for at, value := range v.values {
		j := at
		if v.indices != nil {
			j = v.indices[at]
		}
		if value != 0 {
			values[at] = f(j, value)
		}
	}
	return Vector{v.indices, values}
}

// Opposes reports whether v = −w.
func (v Vector) Opposes(w Vector) bool {
	return slices.Equal(v.indices, w.indices) && slices.EqualFunc(v.values, w.values, func(a, b float64) bool { return a == -b })
}

// Dot returns v·x.
func (v Vector) Dot(x []float64) (sum float64) {
	if len(v.values) == len(x) {
		return floats.Dot(v.values, x)
	}
	for at, j := range v.indices {
		sum += v.values[at] * x[j]
	}
	return sum
}

// AbsDot returns Σ|vⱼxⱼ|.
func (v Vector) AbsDot(x []float64) (sum float64) {
	if len(v.values) == len(x) {
		return dense.AbsDot(v.values, x)
	}
	for at, j := range v.indices {
		sum += math.Abs(v.values[at] * x[j])
	}
	return sum
}

// AddTo adds scale·v to x.
func (v Vector) AddTo(x []float64, scale float64) {
	if len(v.values) == len(x) {
		floats.AddScaled(x, scale, v.values)
		return
	}
	for at, j := range v.indices {
		x[j] += scale * v.values[at]
	}
}

// ScaledNorm returns ‖v∘x‖. The slice work is as long as x.
func (v Vector) ScaledNorm(x, work []float64) float64 {
	if len(v.values) == len(x) {
		return dense.Norm(floats.MulTo(work, v.values, x))
	}
	for at, j := range v.indices {
		work[at] = v.values[at] * x[j]
	}
	return dense.Norm(work[:len(v.indices)])
}
