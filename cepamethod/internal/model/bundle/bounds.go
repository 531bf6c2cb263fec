package bundle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// A bound that the centre is on, and that keeps bearing, is pinned: it leaves the
// hull and takes a coordinate of the metric with it. The steps stay the same.
//
// Any rotation of the rows of B leaves BᵀB as it is. They are rotated so that the
// first rows, the free ones, are zero in each pinned coordinate. Pin q owns row q from
// the end, which is zero in the coordinates of the pins before it. The hull holds only
// the free part of each image, and the pins' weights follow by back substitution.
// Learn keeps all those zeros, because a step moves no pinned coordinate.

// pinAfter is in how many successive steps a bound must bear to be pinned.
// Pinning it and releasing it again cost about as much as carrying it through so many.
const eliminateAfter = 4

// bound is the constraint sign·d[coordinate] ≤ slack. Other constraints have no sign.
type bound struct {
	coordinate int
	sign       float64
}

type activeBound struct {
	bound
	face          int
	slack, weight float64
}

// free returns the number of free rows of B.
func (b *Bundle) free() int { return b.metric.Len() - len(b.pins) }

func (b *Bundle) pinRow(q int) []float64 { return b.metric.Row(b.metric.Len() - 1 - q) }

// reviewPins releases the bounds that the centre has left, and pins those that are due.
//
// A projection is in the rows of B as they were, and a caller may go back to one until it adds
// a cut. So there is one round of pinning for each cut. A step under demands is often taken
// back, and even a release would spoil its mean slope, so those have no pins.
func (b *Bundle) reviewPins() {
	b.releaseIf(func(p activeBound) bool { return p.slack != 0 || b.disabled })
	if b.reviewed == b.clock || b.disabled {
		return
	}
	b.reviewed = b.clock
	before := len(b.pins)
	for i := len(b.entries) - 1; b.rays > 0 && i >= 0; i-- {
		switch e := &b.entries[i]; {
		case e.sign == 0:
		case b.weights[i] == 0:
			e.streak = 0
		case e.streak < eliminateAfter:
			e.streak++
		case e.err == 0:
			b.eliminate(i)
		}
	}
	if len(b.pins) > before {
		b.silenceImplied()
	}
}

// silenceImplied clears the image of each ray that has pinned coordinates only, as the other
// bound of a fixed variable has. The rounding that is left of it would act as a constraint.
func (b *Bundle) silenceImplied() {
	for i := range b.entries {
		if b.entries[i].kind != ray {
			continue
		}
		rest := b.u
		copy(rest, b.subgradients.Row(i))
		for _, p := range b.pins {
			rest[p.coordinate] = 0
		}
		if tail := b.hull.Tail(i); dense.Norm(rest) == 0 && dense.Norm(tail) > 0 {
			clear(tail)
			b.hull.Invalidate()
		}
	}
}

// pin reflects the free rows so that only one of them moves the coordinate of the bound
// that is entry i, and gives that row to the bound.
func (b *Bundle) eliminate(i int) {
	e, rows := b.entries[i], b.metric.Slice(0, b.free())
	mirror := rows.Column(b.u, e.coordinate)
	norm := dense.Norm(mirror)
	if !(norm > 0 && dense.Finite(norm, 1/norm)) {
		return
	}
	// Onto the largest element, lest a small row be lost in the rounding of large ones.
	pivot := dense.Largest(mirror)
	floats.Scale(1/norm, mirror)
	mirror[pivot] += math.Copysign(1, mirror[pivot])
	floats.Scale(1/dense.Norm(mirror), mirror)
	rows.Combine(b.v, mirror)
	rows.AddOuter(-2, mirror, b.v)

	owned := b.v
	copy(owned, rows.Row(pivot))
	rows.Remove(pivot)
	for r := range rows.Len() {
		rows.Row(r)[e.coordinate] = 0
	}
	copy(b.pinRow(len(b.pins)), owned)
	b.pins = append(b.pins, activeBound{bound: e.bound, face: e.face, weight: b.weights[i]})
	b.remove(i)
	b.hull.Reflect(mirror)
	b.hull.Narrow(pivot)
}

// releaseIf makes rays again of the pins that pick accepts, and reports whether there were any.
func (b *Bundle) releaseIf(pick func(p activeBound) bool) bool {
	before := len(b.pins)
	for q := before - 1; q >= 0; q-- {
		if p := b.pins[q]; pick(p) {
			b.restore(q)
			b.addBound(p.bound, p.slack, p.face)
		}
	}
	return len(b.pins) < before
}

// unpin deletes pin q, and rotates its row past those of the later pins to the free ones.
func (b *Bundle) restore(q int) {
	b.pins = slices.Delete(b.pins, q, q+1)
	for ; q < len(b.pins); q++ {
		owned, next, j := b.pinRow(q), b.pinRow(q+1), b.pins[q].coordinate
		c, s, _ := dense.Givens(owned[j], next[j])
		dense.Rotate(owned, next, c, s)
		next[j] = 0
	}
	b.subgradients.Dots(b.ahead, b.pinRow(q))
	b.hull.Widen(b.ahead)
}

// weighPins finds the weights with which the pins cancel, in their rows, the sum of the
// hull's generators. It completes the mean slope of the cuts, of which the free part is known.
func (b *Bundle) weighPins(mean []float64) {
	cuts, sum := b.u, b.v
	clear(cuts)
	for _, i := range b.hull.Active() {
		if b.entries[i].kind != ray {
			floats.AddScaled(cuts, b.weights[i], b.subgradients.Row(i))
		}
	}
	b.completeImage(mean, cuts)
	b.hullPressure(sum)
	floats.Add(sum, cuts)
	for q := len(b.pins) - 1; q >= 0; q-- {
		p, row := &b.pins[q], b.pinRow(q)
		push := -floats.Dot(row, sum) / row[p.coordinate]
		sum[p.coordinate] += push
		p.weight = p.sign * push
	}
}

// completeImage sets the pins' part of the image of a slope.
func (b *Bundle) completeImage(image, slope []float64) {
	owned := b.metric.Slice(b.free(), b.metric.Len())
	owned.Dots(image[b.free():], slope)
}
