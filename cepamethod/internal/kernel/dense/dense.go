// Package dense holds the growing row-major matrix that the solver's parts
// share. Its products are gonum's BLAS kernels, and none of them allocates.
package dense

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// Eps is the distance from 1 to the next float64.
const Eps = 0x1p-52

// A sum of squares between these has neither overflowed nor lost a term that matters.
const tiny, huge = 1e-280, 1e280

// Reserve is how many rows get room at once; short runs need no more.
const Reserve = 32

// Enlarge returns the room that is to follow the present one, at least first and at most most.
// It grows fast, since fresh memory costs a short run more than its arithmetic.
func Enlarge(room, first, most int) int { return min(max(4*room, first), most) }

// Rows is a list of vectors of one length, evenly spaced in one block.
type Rows struct {
	width, stride, count int
	data                 []float64
}

// NewRows returns an empty list with room for reserve vectors.
func NewRows(width, reserve int) Rows {
	return Rows{width: width, stride: width, data: make([]float64, 0, width*reserve)}
}

// Len returns the number of rows.
func (r *Rows) Len() int { return r.count }

// Width returns the length of a row.
func (r *Rows) Width() int { return r.width }

// SetWidth changes the length of the rows, to no more than it was at first. The
// elements that a row gains are for the caller to set.
func (r *Rows) SetWidth(width int) { r.width = width }

// Row returns a view of row i, which is valid until the next Grow.
func (r *Rows) Row(i int) []float64 { return r.data[i*r.stride : i*r.stride+r.width] }

// Slice returns a view of the rows from one index up to another.
func (r *Rows) Slice(from, to int) Rows {
	return Rows{r.width, r.stride, to - from, r.data[from*r.stride : to*r.stride]}
}

// Column copies element j of each row to dst, and returns the part of dst that it set.
func (r *Rows) Column(dst []float64, j int) []float64 {
	dst = dst[:r.count]
	for i := range dst {
		dst[i] = r.data[i*r.stride+j]
	}
	return dst
}

// SetColumn sets element j of each row i to values[i].
func (r *Rows) SetColumn(j int, values []float64) {
	for i, v := range values[:r.count] {
		r.data[i*r.stride+j] = v
	}
}

// Reserve makes room for count rows in all.
func (r *Rows) Reserve(count int) {
	if count*r.stride > cap(r.data) {
		r.data = append(make([]float64, 0, count*r.stride), r.data...)
	}
}

// Grow appends a row of zeros and returns it.
func (r *Rows) Grow() []float64 {
	row := r.Extend()
	clear(row)
	return row
}

// Append appends the row scale·x.
func (r *Rows) Append(scale float64, x []float64) { floats.ScaleTo(r.Extend(), scale, x) }

// Extend appends a row and returns it, for the caller to fill.
func (r *Rows) Extend() []float64 {
	used := len(r.data)
	if used+r.stride > cap(r.data) {
		r.Reserve(max(1, 2*r.count))
	}
	r.data = r.data[:used+r.stride]
	r.count++
	return r.data[used : used+r.width]
}

// Truncate keeps the first count rows.
func (r *Rows) Truncate(count int) { r.count, r.data = count, r.data[:count*r.stride] }

// Remove deletes row i by moving the last row into its place.
func (r *Rows) Remove(i int) {
	copy(r.Row(i), r.Row(r.count-1))
	r.Truncate(r.count - 1)
}

// General returns a view of the rows as a BLAS matrix.
func (r *Rows) General() blas64.General {
	return blas64.General{Rows: r.count, Cols: r.width, Stride: r.stride, Data: r.data}
}

// small reports whether a plain loop over the rows ends before a BLAS call would have checked its arguments.
func (r *Rows) small() bool {
	const elements = 16
	return r.count*r.width <= elements
}

// Dots sets dst[i] to the product of row i with x.
func (r *Rows) Dots(dst, x []float64) {
	if r.small() {
		x = x[:r.width]
		for i := range dst[:r.count] {
			var sum float64
			for j, v := range r.data[i*r.stride:][:len(x)] {
				sum += v * x[j]
			}
			dst[i] = sum
		}
		return
	}
	if r.count >= long && r.width >= long && r.sparseDots(dst, x) {
		return
	}
	blas64.Implementation().Dgemv(blas.NoTrans, r.count, r.width, 1, r.data, r.stride, x, 1, 0, dst, 1)
}

// AddCombination adds scale times the sum of weights[i]·(row i) to dst.
func (r *Rows) AddCombination(dst []float64, scale float64, weights []float64) {
	if r.small() {
		dst = dst[:r.width]
		for i, weight := range weights[:r.count] {
			weight *= scale
			for j, v := range r.data[i*r.stride:][:len(dst)] {
				dst[j] += weight * v
			}
		}
		return
	}
	if r.width >= long && MostlyZero(weights[:r.count]) {
		for i, weight := range weights[:r.count] {
			if weight != 0 {
				floats.AddScaled(dst[:r.width], scale*weight, r.Row(i))
			}
		}
		return
	}
	blas64.Implementation().Dgemv(blas.Trans, r.count, r.width, scale, r.data, r.stride, weights, 1, 1, dst, 1)
}

// Combine sets dst to the sum of weights[i]·(row i).
func (r *Rows) Combine(dst, weights []float64) {
	clear(dst)
	r.AddCombination(dst, 1, weights)
}

// AddOuter adds scale·weights[i]·x to each row i.
func (r *Rows) AddOuter(scale float64, weights, x []float64) {
	if r.width >= long && MostlyZero(weights[:r.count]) {
		for i, weight := range weights[:r.count] {
			if weight != 0 {
				floats.AddScaled(r.Row(i), scale*weight, x[:r.width])
			}
		}
		return
	}
	if r.count >= long && r.width >= long && r.sparseOuter(scale, weights, x) {
		return
	}
	blas64.Implementation().Dger(r.count, r.width, scale, weights, 1, x, 1, r.data, r.stride)
}

// Spanned is the share of a vector that may lie outside a basis without adding a
// direction to it: about the error of Orthogonalise.
const Spanned = 64 * Eps

// Basis is a list of orthonormal rows.
type Basis interface {
	Len() int
	Dots(dst, x []float64)
	AddCombination(dst []float64, scale float64, weights []float64)
}

// Orthogonalise removes from x its part in the span of the rows, and returns the
// norm of x before and after. The coordinates of the removed part go to coords.
// Both coords and work need one element a row.
func Orthogonalise(r Basis, x, coords, work []float64) (whole, rest float64) {
	return orthogonalise(r, x, coords, work, 0.5)
}

// OrthogonaliseStrictly is Orthogonalise for a basis that is renewed for a whole run. A single pass gives the
// new vector ‖coords‖/rest times the basis's own error, so that ratio must not exceed 1.
func OrthogonaliseStrictly(r Basis, x, coords, work []float64) (whole, rest float64) {
	return orthogonalise(r, x, coords, work, 1/math.Sqrt2)
}

// orthogonalise ends after a pass that keeps the share kept of the norm, which has lost no
// orthogonality to speak of (Daniel, Gragg, Kaufman and Stewart).
func orthogonalise(r Basis, x, coords, work []float64, kept float64) (whole, rest float64) {
	// After two passes that keep less, x is rounding error, and a third settles it.
	const passes = 3

	count := r.Len()
	coords, work = coords[:count], work[:count]
	whole = Norm(x)
	rest = whole
	for pass := 0; pass < passes && len(coords) > 0; pass++ {
		if pass == 0 {
			r.Dots(coords, x)
			dropNegligible(coords, whole)
			r.AddCombination(x, -1, coords)
		} else {
			r.Dots(work, x)
			r.AddCombination(x, -1, work)
			floats.Add(coords, work)
		}
		before := rest
		if rest = Norm(x); rest >= kept*before {
			break
		}
	}
	return whole, rest
}

// Norm returns the Euclidean norm of x. It takes the slower, scaled sum of
// floats.Norm only where the squares would overflow or underflow.
func Norm(x []float64) float64 {
	if sum := floats.Dot(x, x); tiny < sum && sum < huge {
		return math.Sqrt(sum)
	}
	return floats.Norm(x, 2)
}

// AbsDot returns the sum of |x[i]·y[i]|, the scale of the rounding in x·y.
func AbsDot(x, y []float64) float64 {
	y = y[:len(x)]
	var even, odd float64
	for i := 1; i < len(x); i += 2 {
		even += math.Abs(x[i-1] * y[i-1])
		odd += math.Abs(x[i] * y[i])
	}
	if last := len(x) - 1; last%2 == 0 {
		even += math.Abs(x[last] * y[last])
	}
	return even + odd
}

// Finite reports whether no element of x is NaN or infinite.
func Finite(x ...float64) bool {
	for _, v := range x {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

// Carve points each of the slices at its own n zeros, with one allocation.
func Carve(n int, into ...*[]float64) {
	block := make([]float64, n*len(into))
	for i, s := range into {
		*s = block[i*n : (i+1)*n : (i+1)*n]
	}
}

// Clone returns a copy that shares nothing with r.
func (r *Rows) Clone() Rows { return Rows{r.width, r.stride, r.count, slices.Clone(r.data)} }

// PowerOfTwo returns the power of two nearest to a positive x. Scaling by one is exact.
func PowerOfTwo(x float64) float64 {
	_, exponent := math.Frexp(x / math.Sqrt2)
	return math.Ldexp(1, exponent)
}

// Median returns the median of x, which it sorts, or NaN if x is empty.
func Median(x []float64) float64 {
	if len(x) == 0 {
		return math.NaN()
	}
	slices.Sort(x)
	return x[len(x)/2]/2 + x[(len(x)-1)/2]/2
}

// Clamp returns the number from low to high that is nearest to x.
func Clamp(x, low, high float64) float64 { return min(max(x, low), high) }

// Uneven returns a number in [0.5, 1.5) that differs with j, so that a step made
// of them respects no symmetry between the variables.
// The logarithm keeps whole multiples of them from cancelling.
func Uneven(j int) float64 {
	_, fraction := math.Modf(float64(j+1)*math.Phi + math.Log(float64(j)+math.Pi))
	return 0.5 + fraction
}

// Largest returns the index of the element of greatest magnitude.
func Largest(x []float64) int { return blas64.Implementation().Idamax(len(x), x, 1) }

// Givens returns the plane rotation that takes (a, b), which is not zero, to (h, 0).
func Givens(a, b float64) (c, s, h float64) {
	if sum := a*a + b*b; tiny < sum && sum < huge {
		h = math.Sqrt(sum)
	} else {
		h = math.Hypot(a, b)
	}
	return a / h, b / h, h
}

// Rotate applies a plane rotation to each pair (x[i], y[i]).
func Rotate(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for i, a := range x {
		b := y[i]
		x[i], y[i] = c*a+s*b, c*b-s*a
	}
}
