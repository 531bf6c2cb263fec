package dense

import "math"

// The normals of bounds and of sparse rows are mostly zeros, and so are many of their products.
// BLAS does not look for zeros, so the products of Rows do.

const (
	// long is the length of a row from which it pays to look.
	long = 64
	// cacheLine is how many elements are read from memory along with any one.
	cacheLine = 8
	// mostIndices is the most nonzero elements of a vector that are listed.
	mostIndices = 64
)

// MostlyZero reports whether more than half of the elements are zero.
func MostlyZero(x []float64) bool {
	var zeros int
	for _, v := range x {
		if v == 0 {
			zeros++
		}
	}
	return 2*zeros > len(x)
}

// fewNonzeros lists the indices of the nonzero elements of x in room, and reports whether they are
// so few that reading only those of a row is faster than reading all.
func fewNonzeros(room *[mostIndices]int, x []float64) (indices []int, few bool) {
	indices = room[:0]
	for j, v := range x {
		if v == 0 {
			continue
		}
		if len(indices) == min(mostIndices, len(x)/cacheLine) {
			return nil, false
		}
		indices = append(indices, j)
	}
	return indices, true
}

// dropNegligible zeroes the elements of a long x that are far below the rounding of a vector of the given norm.
func dropNegligible(x []float64, norm float64) {
	const negligible = Eps / 4096 // Even a million of them sum to less than its rounding.
	if len(x) < long {
		return
	}
	for j, v := range x {
		if math.Abs(v) < negligible*norm {
			x[j] = 0
		}
	}
}

// sparseDots is Dots if x has few nonzero elements, and reports whether it has.
func (r *Rows) sparseDots(dst, x []float64) bool {
	var room [mostIndices]int
	indices, few := fewNonzeros(&room, x[:r.width])
	for i := 0; few && i < r.count; i++ {
		row, sum := r.Row(i), 0.0
		for _, j := range indices {
			sum += row[j] * x[j]
		}
		dst[i] = sum
	}
	return few
}

// sparseOuter is AddOuter if x has few nonzero elements, and reports whether it has.
func (r *Rows) sparseOuter(scale float64, weights, x []float64) bool {
	var room [mostIndices]int
	indices, few := fewNonzeros(&room, x[:r.width])
	for i := 0; few && i < r.count; i++ {
		row, weight := r.Row(i), scale*weights[i]
		for _, j := range indices {
			row[j] += weight * x[j]
		}
	}
	return few
}
