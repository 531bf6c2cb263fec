package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/hull"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
)

// evidence is a set of planes about a centre. It finds their mean that allows the
// least decrease within the radii, with each variable measured against its own radius.
type evidence struct {
	centre *oracle.Sample
	region *region.Region
	sizes  []float64 // of the variables
	radii  []float64 // the same, or their widths where those are more
	depth  float64   // a decrease too small to matter
	span   float64   // the multiple of the radii that counts
	room   int       // the most planes

	planes  []oracle.Plane
	faces   []int     // by plane: the face of the region that it is, or −1
	weights []float64 // by plane
	set     *hull.Set // nil if it is to be built anew
	heights []float64 // by plane, in the set, for a span of 1
	raised  float64   // what is added to those of the points
	unit    float64   // of the set's points

	// The mean of the cuts, the sum of the barriers, and the two together.
	cut, push, mean oracle.Plane
	terms           []float64 // by variable: the size of what was added to give the mean
	direction       []float64 // of steepest descent, in the radii, with a length of 1
	work            []float64
}

func newEvidence(centre *oracle.Sample, r *region.Region, sizes, radii []float64, depth float64, room int) *evidence {
	e := &evidence{centre: centre, region: r, sizes: sizes, radii: radii, depth: depth, room: room, span: 1}
	dense.Carve(len(radii), &e.cut.Slope, &e.push.Slope, &e.mean.Slope, &e.terms, &e.direction, &e.work)
	e.push.Barrier = true
	return e
}

// add takes in a plane, which it keeps, and which is the given face or −1.
func (e *evidence) add(p oracle.Plane, face int) {
	if !dense.Finite(p.Error, floats.Dot(p.Slope, e.radii)) {
		return
	}
	if len(e.planes) >= e.room {
		e.makeRoom()
	}
	e.planes, e.faces, e.weights = append(e.planes, p), append(e.faces, face), append(e.weights, 0)
	if e.set != nil {
		e.generate(p)
	}
}

// makeRoom drops the oldest plane without weight, or else all but the last mean.
func (e *evidence) makeRoom() {
	if i := slices.Index(e.weights[:len(e.weights)-1], 0); i >= 0 {
		e.remove(i)
		return
	}
	e.planes, e.faces, e.weights, e.set = e.planes[:0], e.faces[:0], e.weights[:0], nil
	for _, p := range [...]oracle.Plane{e.cut, e.push} {
		if p.Slope = slices.Clone(p.Slope); !p.Barrier || dense.Norm(p.Slope) > 0 {
			e.add(p, -1)
			e.weights[len(e.weights)-1] = 1
		}
	}
}

// remove deletes plane i, and gives its index to the last one.
func (e *evidence) remove(i int) {
	last := len(e.planes) - 1
	e.planes[i], e.faces[i], e.weights[i] = e.planes[last], e.faces[last], e.weights[last]
	e.planes, e.faces, e.weights = e.planes[:last], e.faces[:last], e.weights[:last]
	if e.set != nil {
		e.set.Remove(i)
		e.heights[i], e.heights = e.heights[last], e.heights[:last]
	}
}

// setRadii changes the radii.
func (e *evidence) setRadii(radii []float64) { e.radii, e.set = radii, nil }

// length returns that of a slope, in the radii.
func (e *evidence) length(slope []float64) float64 {
	return dense.Norm(floats.MulTo(e.work, slope, e.radii))
}

func (e *evidence) generate(p oracle.Plane) {
	length := e.length(p.Slope)
	if p.Barrier {
		floats.Scale(1/length, e.work)
		e.heights = append(e.heights, max(p.Error, 0)/length)
		e.set.Add(hull.Ray, 0, e.work)
		return
	}
	floats.Scale(1/e.unit, e.work)
	e.heights = append(e.heights, (p.Error+e.depth)/e.unit)
	e.set.Add(hull.Point, 1, e.work)
}

// flatten finds the mean, with as many of the region's faces as it takes to make the
// way down a feasible one.
func (e *evidence) flatten(span float64) {
	e.span = span
	const rounds = 30 // Each takes in all the faces that are crossed, or their sum.
	e.project()
	for round := 0; round < rounds && e.fence(); round++ {
		e.project()
	}
}

func (e *evidence) project() {
	if e.set == nil {
		e.set, e.unit = hull.New(len(e.radii), e.room), max(e.length(e.centre.G), e.depth)
		e.heights = e.heights[:0]
		for i, p := range e.planes {
			if e.generate(p); p.Active || e.weights[i] > 0 {
				e.set.Expect(i)
			}
			e.planes[i].Active = false
		}
	}
	clear(e.direction)
	if e.solve() {
		e.set.Weights(e.weights)
		if w := e.set.Normal()[1:]; dense.Norm(w) > 0 {
			floats.ScaleTo(e.direction, -1/dense.Norm(w), w)
		}
	} else if clear(e.weights); len(e.planes) > 0 {
		e.weights[max(0, slices.IndexFunc(e.planes, func(p oracle.Plane) bool { return !p.Barrier }))] = 1
	}
	e.combine()
}

// solve projects onto the hull, and reports whether it could. The points are raised,
// by as little as will do, or rounding could put the origin inside.
func (e *evidence) solve() bool {
	heights := make([]float64, len(e.heights))
	for e.raised = dense.Spanned; e.raised < 1; e.raised *= 1 / first {
		for i, height := range e.heights {
			if heights[i] = height / e.span; !e.planes[i].Barrier {
				heights[i] += e.raised
			}
		}
		if e.set.SetHeights(heights); e.set.Project(0) {
			return true
		}
	}
	return false
}

// combine sums the planes under their weights.
func (e *evidence) combine() {
	for _, sum := range [...]*oracle.Plane{&e.cut, &e.push} {
		clear(sum.Slope)
		sum.Error, sum.Blur, sum.Guessed, sum.Primal = 0, 0, false, nil
	}
	clear(e.terms)
	for i, p := range e.planes {
		weight, sum := e.weights[i], &e.cut
		if weight == 0 {
			continue
		}
		if p.Barrier {
			if weight *= e.unit / e.length(p.Slope); !p.Guessed && p.Owner == 0 {
				sum = &e.push
			}
		}
		floats.AddScaled(sum.Slope, weight, p.Slope)
		sum.Error += weight * max(p.Error, 0)
		sum.Blur += weight * p.Blur
		sum.Guessed, sum.Primal = sum.Guessed || p.Guessed, oracle.AddPrimal(sum.Primal, weight, p.Primal)
		for j, g := range p.Slope {
			e.terms[j] += weight * math.Abs(g)
		}
	}
	floats.AddTo(e.mean.Slope, e.cut.Slope, e.push.Slope)
	e.mean.Error, e.mean.Guessed, e.mean.Primal = e.cut.Error+e.push.Error, e.cut.Guessed, e.cut.Primal
}

// place sets x to the point at the distance, in the radii, on the way down.
func (e *evidence) place(x []float64, distance float64) {
	floats.AddScaledTo(x, e.centre.X, distance, floats.MulTo(x, e.direction, e.radii))
}

// stride returns the distance, in the radii, at which the way down meets all the planes
// that shape it. Beyond that it may climb one of them.
func (e *evidence) stride() float64 {
	return e.span * e.span * e.length(e.mean.Slope) / (e.mean.Error + e.depth + e.raised*e.unit*e.span)
}

// steepness returns how fast the planes fall on the way there.
func (e *evidence) steepness() float64 { return e.length(e.mean.Slope) + e.mean.Error/e.stride() }

// bound returns the most that a convex objective can fall when every variable moves
// by its size, and any one of them by its radius.
func (e *evidence) bound() float64 {
	var most float64
	for j, g := range e.mean.Slope {
		most = max(most, math.Abs(g)*(e.radii[j]-e.sizes[j]))
	}
	return e.mean.Error + dense.AbsDot(e.mean.Slope, e.sizes) + most
}

// cancelled reports whether the slopes cancel in every variable, to their own rounding.
// The bound then holds at any distance.
func (e *evidence) cancelled() bool {
	for j, g := range e.mean.Slope {
		if math.Abs(g) > dense.Spanned*e.terms[j] {
			return false
		}
	}
	return true
}

// worst returns the variable along which the most slope is left.
func (e *evidence) worst() (at int) {
	for j, g := range floats.MulTo(e.work, e.mean.Slope, e.radii) {
		if math.Abs(g) > math.Abs(e.work[at]) {
			at = j
		}
	}
	return at
}

// minorant returns the mean as a plane below the objective, or nil if it rests on a guess.
func (e *evidence) minorant() *oracle.Minorant {
	if e.mean.Guessed || len(e.planes) == 0 {
		return nil
	}
	// The sum's own rounding is granted as far as the radii.
	err := e.mean.Error + dense.Eps*floats.Dot(e.terms, e.radii)
	return &oracle.Minorant{
		Sample: oracle.Sample{X: slices.Clone(e.centre.X), F: e.centre.F - err, G: slices.Clone(e.mean.Slope)},
		Primal: e.mean.Primal, Held: slices.Clone(e.cut.Slope),
	}
}
