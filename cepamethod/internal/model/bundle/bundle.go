// Package bundle holds the model of the objective around a centre: the cuts,
// which are points of the conjugate's epigraph, the constraints, which are rays
// of it, and the metric in which the two are projected on.
//
// All vectors are in the coordinates of package space, and all values are
// relative to the centre's.
package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/minnorm"
)

const (
	// spared is how many cuts are never dropped or merged: the centre's and the newest.
	protected = 2
	// fewVirtual is how many virtual cuts get room at first.
	fewVirtual = 6
)

// Negative values of a ray's face say where it came from, if not from the region.
const (
	Derived = -1 // a sum of faces of the region
	Wall    = -2 // an estimated edge of the objective's domain
)

type kind uint8

const (
	sampled kind = iota // a cut from the oracle, or a mean of such
	virtual             // a cut predicted by a quadratic piece
	summed              // a sum of the cuts of several terms, which were taken at several points
	ray                 // a constraint
)

type entry struct {
	kind       kind
	linearised bool  // the ray may ask the step to undo a violation
	inherited  bool  // it is from an earlier run
	shared     bool  // another cut has been seen on its quadratic piece
	streak     uint8 // in how many successive steps a bound has borne
	face       int   // of a ray
	bound            // of a ray that is one

	err      float64 // how far a cut is below f at the centre; a ray's slack
	rounding float64 // the rounding that err has gathered
	norm     float64 // of the slope

	along float64 // the slope times the newest cut's offset

	rise         float64 // f at the cut's own point
	noise        float64 // the error that rise may hold
	cancellation float64 // the same, if the objective hides cancellation
	excess       float64 // the most by which it has contradicted another cut

	distance float64 // from the centre to that point, if known; else negative
	spread   float64 // how far the point may be from where its offset says

	addedAt, activeAt int // the iterations when it was added and last active
	piece             int // born of the first cut seen on the same quadratic piece
	primal            []float64
}

// Bundle is the model. Entry i has a slope, an offset from the centre to the
// point where it was taken, and generator i of the hull.
type Bundle struct {
	entries               []entry
	subgradients, offsets dense.Rows
	hull                  *minnorm.Set
	metric                dense.Rows // B: a step s in the metric is Bᵀs in coordinates

	pins     []activeBound // bounds that are not among the entries
	axes     []float64     // holds the normals of bounds
	reviewed int           // the clock when bounds were last pinned
	disabled bool          // it has held a demand

	maxCuts, maxRays int
	rays             int // among the entries
	clock            int // cuts added so far
	projections      int // projections so far, which date the rays
	centre           int // born of the centre's cut

	contradicted bool    // a cut has been found above the objective
	nonconvex    bool    // and by more than any rounding could explain
	gamma        float64 // recent negative curvature: error over squared distance

	pieces pieces
	spare  [][]float64 // primal vectors to use again

	weights, ahead, behind []float64 // by entry
	image, u, v            []float64 // by coordinate
	newest, central        []float64 // whole images, while there are pins
}

// New returns an empty model in dim coordinates, with the identity metric.
func New(dim, maxCuts, maxRays int) *Bundle {
	b := &Bundle{
		subgradients: dense.NewRows(dim, 0),
		offsets:      dense.NewRows(dim, 0),
		hull:         minnorm.New(dim, maxCuts+maxRays+maxVirtual+1),
		metric:       dense.NewRows(dim, dim),
		maxCuts:      maxCuts,
		maxRays:      maxRays,
	}
	dense.Carve(dim, &b.image, &b.u, &b.v, &b.newest, &b.central)
	b.reserve(min(maxCuts+fewVirtual, dense.Reserve))
	for i := range dim {
		b.metric.Grow()[i] = 1
	}
	return b
}

// reserve makes room for count entries.
func (b *Bundle) reserve(count int) {
	b.entries = append(make([]entry, 0, count), b.entries...)
	b.subgradients.Reserve(count)
	b.offsets.Reserve(count)
	b.hull.Reserve(count)
	weights := b.weights
	dense.Carve(count, &b.weights, &b.ahead, &b.behind)
	copy(b.weights, weights)
}

// Concave reports whether a cut has ever been found above the objective.
func (b *Bundle) Concave() bool { return b.contradicted }

// Nonconvex reports whether one was above it by more than hidden rounding explains.
func (b *Bundle) Nonconvex() bool { return b.nonconvex }

// add appends an entry.
func (b *Bundle) add(e entry, slope, offset []float64) {
	if count := len(b.entries); count == cap(b.entries) {
		most := b.maxCuts + maxVirtual + 1
		if b.rays > 0 || e.kind == ray {
			most += b.maxRays
		}
		b.reserve(dense.Enlarge(count, count+1, most))
	}
	e.norm, e.activeAt, e.distance = dense.Norm(slope), b.clock, -1
	b.weights[len(b.entries)] = 0
	b.entries = append(b.entries, e)
	copy(b.subgradients.Extend(), slope)
	copy(b.offsets.Grow(), offset)
	if free := b.metric.Slice(0, b.free()); e.sign != 0 {
		floats.Scale(e.sign, free.Column(b.image, e.coordinate))
	} else {
		free.Dots(b.image, slope)
	}
	if e.kind == ray {
		b.rays++
		b.hull.Add(minnorm.Ray, 0, b.image)
	} else {
		b.hull.Add(minnorm.Point, 1, b.image)
	}
}

// remove deletes entry i, and gives its index to the last one.
func (b *Bundle) remove(i int) {
	e, last := &b.entries[i], len(b.entries)-1
	if e.kind == ray {
		b.rays--
	}
	if e.primal != nil {
		b.spare = append(b.spare, e.primal)
	}
	*e, b.weights[i] = b.entries[last], b.weights[last]
	b.entries = b.entries[:last]
	b.subgradients.Remove(i)
	b.offsets.Remove(i)
	b.hull.Remove(i)
}

// removeIf deletes the entries, other than the centre's cut, that drop picks.
func (b *Bundle) removeIf(drop func(i int, e *entry) bool) {
	for i := len(b.entries) - 1; i >= 0; i-- {
		if e := &b.entries[i]; !b.isCentre(e) && drop(i, e) {
			b.remove(i)
		}
	}
}

func (b *Bundle) centreIndex() int {
	at := 0
	for !b.isCentre(&b.entries[at]) {
		at++
	}
	return at
}

func (b *Bundle) isCentre(e *entry) bool { return e.kind == sampled && e.addedAt == b.centre }

// stalest returns the entry that has been inactive for longest among those that
// pick accepts, or -1. The centre's cut and the newest cut are spared.
func (b *Bundle) leastRecentlyActive(pick func(e *entry) bool) int {
	at := -1
	for i := range b.entries {
		e := &b.entries[i]
		if b.weights[i] == 0 && (at < 0 || e.activeAt < b.entries[at].activeAt) && !b.isProtected(e) && pick(e) {
			at = i
		}
	}
	return at
}

func (b *Bundle) isProtected(e *entry) bool {
	return b.isCentre(e) || e.kind == sampled && e.addedAt == b.clock
}

// ForgetCuts drops every cut but the centre's.
func (b *Bundle) ForgetCuts() {
	b.removeIf(func(_ int, e *entry) bool { return e.kind != ray })
	b.gamma = 0
}

// ForgetSums drops the cuts that AddSum gave.
func (b *Bundle) ForgetSums() { b.removeIf(func(_ int, e *entry) bool { return e.kind == summed }) }

// Clear drops everything.
func (b *Bundle) Clear() {
	for len(b.entries) > 0 {
		b.remove(len(b.entries) - 1)
	}
	for len(b.pins) > 0 {
		b.restore(len(b.pins) - 1)
	}
	b.gamma = 0
}

// Move takes the centre to the point of the newest cut, which is at the offset
// d, and higher by rise. The rise differs by adjusted from that of the values.
func (b *Bundle) Move(d []float64, rise, adjusted float64) {
	length := dense.Norm(d)
	for i := range b.entries {
		e := &b.entries[i]
		b.behind[i] = 1
		if e.kind == ray {
			e.err -= e.along
			continue
		}
		e.err += rise - e.along
		e.rounding += dense.Eps * (math.Abs(e.err) + math.Abs(rise) + e.norm*length)
		e.rise -= rise
		e.distance = -1
		if e.addedAt == b.clock {
			e.err, e.rounding = 0, 0
		} else {
			e.noise += adjusted
		}
	}
	for q, p := range b.pins {
		b.pins[q].slack -= p.sign * d[p.coordinate]
	}
	b.offsets.AddOuter(-1, b.behind, d)
	b.centre = b.clock
}

// distance returns how far the point of cut i is from the centre.
func (b *Bundle) distance(i int) float64 {
	e := &b.entries[i]
	if e.distance < 0 {
		offset := b.offsets.Row(i)
		e.distance = math.Sqrt(floats.Dot(offset, offset) + e.spread*e.spread)
	}
	return e.distance
}
