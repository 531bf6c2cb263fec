package blocks

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
)

const (
	// margin is by how much a feasibility cut is tightened, relative to its terms, so that rounding does
	// not leave a point on it outside the domain. It is within what the region lets opposite rows miss by.
	margin = region.Acceptable / 10
	// slightViolation is the relative violation up to which a cut is tightened by that violation too. The point was
	// then on an earlier cut, and the subproblem rounds differently, or the domain is curved.
	slightViolation = 1e-9
	// spareRows is how many cuts of one pass are kept besides one for each variable.
	spareRows = 10
)

// Domain collects the feasibility cuts of one pass.
type Domain struct {
	rows  []row
	empty bool // a cut has no normal
}

// row is normal·y ≤ limit, which the point of the pass is the distance beyond.
type row struct {
	normal          []float64
	limit, distance float64
}

// Add takes in the cut Value + Slope·(y − x) ≤ 0, whose Value is above 0.
func (d *Domain) Add(x []float64, t Term) {
	normal := make([]float64, len(x))
	if len(t.Index) == 0 {
		copy(normal, t.Slope)
	}
	for k := range min(len(t.Index), len(t.Slope)) {
		normal[t.Index[k]] += t.Slope[k]
	}
	length, magnitude := dense.Norm(normal), t.Value+dense.AbsDot(normal, x)
	if length == 0 {
		d.empty = true
		return
	}
	r := row{normal, floats.Dot(normal, x) - t.Value - margin*magnitude, t.Value / length}
	if t.Value <= slightViolation*magnitude {
		r.limit -= t.Value
	}
	// The deepest cuts are kept, in order.
	at, _ := slices.BinarySearchFunc(d.rows, r, func(a, b row) int { return cmp.Compare(b.distance, a.distance) })
	if at == len(d.rows) || !floats.Equal(d.rows[at].normal, normal) {
		d.rows = slices.Insert(d.rows, at, r)
		d.rows = d.rows[:min(len(d.rows), len(x)+spareRows)]
	}
}

// MoveTo adds the cuts to the region, and forgets them. It reports whether there were any, and
// whether all had a normal. One without says that no point is feasible.
func (d *Domain) MoveTo(r *region.Region) (cutOff, consistent bool) {
	for _, row := range d.rows {
		r.AddRow(row.normal, row.limit)
	}
	cutOff, consistent = len(d.rows) > 0 || d.empty, !d.empty
	*d = Domain{}
	return cutOff, consistent
}
