package conceptual

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/minnorm"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// cutsPerVariable and spareCuts size the approximation. A projection needs
	// n + 1 points, and further ones save calls.
	cutsPerVariable, spareCuts = 4, 20
	// noiseMargin is how many roundings a cut must be above f to prove it nonconvex.
	noiseMargin = 1e4
	// cancellation is the share of the decrease so far that stands in for any
	// cancellation inside the objective.
	cancellation = 1e-13
	// deepCut is the share of the distance by which a cut must move the hull to
	// count as progress.
	deepCut = 1e-14
)

// epigraph approximates the conjugate's epigraph from inside. With the origin at
// the start, the sample (x, f, g) gives its point (g·x − f, g). The approximation
// is the hull of such points, plus the upward ray.
//
// The points are held relative to (ξ, 0), and rotated so that the first axis is
// the normal (1, −c) of the current point c. A rotation does not change the
// projection. It makes a point's height its linearisation error at c, which is small and
// known accurately, and it gives the next point as a step from c.
type epigraph struct {
	origin []float64
	unit   float64 // of the values, to keep the hull clear of overflow
	cuts   []cut   // cut i is generator i + 1, after the ray
	hull   *minnorm.Set
	most   int
	clock  int

	centre       *oracle.Sample
	axis         []float64 // the unit vector from the origin to c
	distance     float64   // ‖c‖
	normalLength float64   // √(1 + ‖c‖²)
	height       float64   // of the newest generator
	tail         []float64 // of the same
}

type cut struct {
	oracle.Sample
	used int // when it was last active
}

func newEpigraph(origin []float64, first *oracle.Sample) *epigraph {
	n := len(origin)
	e := &epigraph{origin: origin, unit: dense.Norm(first.G), most: cutsPerVariable*n + spareCuts}
	if e.unit == 0 {
		e.unit = 1
	}
	dense.Carve(n, &e.axis, &e.tail)
	e.store(first)
	return e
}

func (e *epigraph) store(p *oracle.Sample) {
	e.cuts = append(e.cuts, cut{Sample: oracle.Sample{X: slices.Clone(p.X), F: p.F, G: slices.Clone(p.G)}, used: e.clock})
}

// setCentre prepares for the projection from ξ = −centre.F.
func (e *epigraph) setCentre(centre *oracle.Sample) {
	e.centre = centre
	floats.SubTo(e.axis, centre.X, e.origin)
	e.distance = dense.Norm(e.axis)
	e.normalLength = math.Hypot(1, e.distance)
	if e.distance > 0 {
		floats.Scale(1/e.distance, e.axis)
	}
	e.hull = minnorm.New(len(e.origin), e.most+1)
	e.hull.Add(minnorm.Ray, 1/e.normalLength, floats.ScaleTo(e.tail, e.distance/e.normalLength, e.axis))
	for i := range e.cuts {
		e.addGenerator(&e.cuts[i].Sample)
	}
}

// addGenerator adds the rotated point of p to the hull.
func (e *epigraph) addGenerator(p *oracle.Sample) {
	err, _ := p.LinearisationError(e.centre.X, e.centre.F)
	e.height = max(err, 0) / e.normalLength / e.unit
	floats.ScaleTo(e.tail, 1/e.unit, p.G)
	floats.AddScaled(e.tail, e.height*e.distance+floats.Dot(e.tail, e.axis)*(e.normalLength-1), e.axis)
	e.hull.Add(minnorm.Point, e.height, e.tail)
}

// add takes in a sample, and reports whether it agrees with the others about
// convexity. The decrease so far gives the scale of what is too small to tell.
func (e *epigraph) add(p *oracle.Sample, decrease float64) (convex bool) {
	leastRecent := 0
	for i := range e.cuts {
		q := &e.cuts[i]
		errorAtP, rounding := q.LinearisationError(p.X, p.F)
		errorAtQ, more := p.LinearisationError(q.X, q.F)
		if min(errorAtP, errorAtQ) < -noiseMargin*(rounding+more+p.ValueError()+q.ValueError())-cancellation*decrease {
			return false
		}
		if q.used < e.cuts[leastRecent].used {
			leastRecent = i
		}
	}
	if last := len(e.cuts) - 1; last+1 == e.most {
		e.cuts[leastRecent] = e.cuts[last]
		e.cuts = e.cuts[:last]
		e.hull.Remove(leastRecent + 1)
	}
	e.store(p)
	e.addGenerator(p)
	return true
}

// hasSampleAt reports whether there is a sample at x.
func (e *epigraph) hasSampleAt(x []float64) bool {
	return slices.ContainsFunc(e.cuts, func(c cut) bool { return floats.Same(c.X, x) })
}

// project returns the distance from (ξ, 0) to the approximation.
func (e *epigraph) project() float64 {
	if e.clock++; !e.hull.Project(0) {
		return 0
	}
	for _, i := range e.hull.Active() {
		if i > 0 {
			e.cuts[i-1].used = e.clock
		}
	}
	return e.unit / dense.Norm(e.hull.Normal())
}

// proposal sets step so that the last projection's xp is c + step/weight. The
// weight is 0 where the projection gives a direction and no length.
func (e *epigraph) proposal(step []float64) (weight float64) {
	w := e.hull.Normal()
	along := floats.Dot(w[1:], e.axis)
	floats.ScaleTo(step, -1, w[1:])
	floats.AddScaled(step, -along*(e.normalLength-1), e.axis)
	return max(0, (w[0]+along*e.distance)/e.normalLength)
}

// cutsOff reports whether the newest point changes the last projection.
func (e *epigraph) cutsOff() bool {
	w := e.hull.Normal()
	rounding := dense.Eps * roundingMargin * math.Hypot(e.height, dense.Norm(e.tail)) * dense.Norm(w)
	return e.height*w[0]+floats.Dot(e.tail, w[1:]) < 1-deepCut-2*roundingMargin*rounding
}

// minorant returns the aggregate of the cuts that best bounds f near p.
func (e *epigraph) minorant(p *oracle.Sample) *oracle.Minorant {
	n, radius := len(p.X), max(1, dense.Norm(p.X))
	set, errs, weights := minnorm.New(n, len(e.cuts)), make([]float64, len(e.cuts)), make([]float64, len(e.cuts))
	for i := range e.cuts {
		err, rounding := e.cuts[i].LinearisationError(p.X, p.F)
		errs[i] = max(err, 0) + roundingMargin*(rounding+e.cuts[i].ValueError())
		// The least height keeps the origin out of the hull.
		set.Add(minnorm.Point, errs[i]/radius/e.unit+noiseMargin*dense.Eps, floats.ScaleTo(e.tail, 1/e.unit, e.cuts[i].G))
	}
	if weights[0] = 1; set.Project(0) {
		set.Weights(weights)
	}
	m := &oracle.Minorant{Sample: oracle.NewSample(n)}
	copy(m.X, p.X)
	m.F = p.F - floats.Dot(weights, errs)
	for i, weight := range weights {
		floats.AddScaled(m.G, weight, e.cuts[i].G)
	}
	return m
}
