package blocks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// vector is a subgradient, stored sparsely or densely. Its zero value is the zero vector.
type vector struct {
	index  []int32 // nil if values has an element for each variable, or none
	values []float64
}

func (s vector) dot(x []float64) (sum float64) {
	if s.index == nil {
		return floats.Dot(s.values, x[:len(s.values)])
	}
	// Most of the time goes here, and gonum has no sparse product. Two sums keep the
	// additions from waiting for each other.
	var other float64
	index, values := s.index, s.values[:len(s.index)]
	for ; len(index) >= 4 && len(values) >= 4; index, values = index[4:], values[4:] {
		sum += values[0]*x[index[0]] + values[1]*x[index[1]]
		other += values[2]*x[index[2]] + values[3]*x[index[3]]
	}
	for k, j := range index {
		sum += values[k] * x[j]
	}
	return sum + other
}

func (s vector) absDot(x []float64) (sum float64) {
	if s.index == nil {
		return dense.AbsDot(s.values, x)
	}
	for k, j := range s.index {
		sum += math.Abs(s.values[k] * x[j])
	}
	return sum
}

// addScaledTo adds factor·s to sum.
func (s vector) addScaledTo(sum []float64, factor float64) {
	if s.index == nil {
		floats.AddScaled(sum[:len(s.values)], factor, s.values)
	}
	for k, j := range s.index {
		sum[j] += factor * s.values[k]
	}
}

// addProductTo adds factor·h∘s to sum.
func (s vector) addProductTo(sum []float64, factor float64, h []float64) {
	if s.index == nil {
		for j, v := range s.values {
			sum[j] += factor * h[j] * v
		}
	}
	for k, j := range s.index {
		sum[j] += factor * h[j] * s.values[k]
	}
}

// clearIn zeroes the elements of x that s refers to.
func (s vector) clearIn(x []float64) {
	if s.index == nil {
		clear(x[:len(s.values)])
	}
	for _, j := range s.index {
		x[j] = 0
	}
}

// variable returns the variable that element k refers to.
func (s vector) variable(k int) int {
	if s.index == nil {
		return k
	}
	return int(s.index[k])
}

func (s vector) equal(t vector) bool {
	return slices.Equal(s.index, t.index) && slices.Equal(s.values, t.values)
}

func (s vector) bytes() int { return 4*cap(s.index) + 8*cap(s.values) }

// adder sums sparse vectors, in a time that does not depend on the number of variables.
type adder struct {
	sum     []float64 // by variable
	touched []bool    // by variable
	index   []int32   // of those that are
	values  []float64
}

func newAdder(n int) adder {
	return adder{sum: make([]float64, n), touched: make([]bool, n), index: make([]int32, 0, n), values: make([]float64, 0, n)}
}

// add adds the values at the index, or in order if that is empty.
func (a *adder) add(index []int, values []float64) {
	for k, v := range values {
		j := k
		if len(index) > 0 {
			j = index[k]
		}
		if v != 0 && !a.touched[j] {
			a.touched[j], a.index = true, append(a.index, int32(j)) // No model holds 2³¹ variables.
		}
		a.sum[j] += v
	}
}

// take returns the sum, which is valid until the next add, and starts again from zero.
func (a *adder) take() (s vector) {
	switch n := len(a.sum); {
	case 3*len(a.index) > 2*n: // The index would cost more than the zeros.
		s.values = a.values[:n]
		copy(s.values, a.sum)
	case len(a.index) > 0:
		s = vector{a.index, a.values}
		for _, j := range a.index {
			s.values = append(s.values, a.sum[j])
		}
	}
	for _, j := range a.index {
		a.sum[j], a.touched[j] = 0, false
	}
	a.index = a.index[:0]
	return s
}
