package stopping

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/minnorm"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
)

// aggregate is the convex combination of some cuts, plus the nonnegative sum of some
// constraints, that minimises
//
//	((ε + depth)/span)² + ‖r∘ĝ‖²,   with ĝ = Σλᵢgᵢ + Σμₖaₖ and ε = Σλᵢαᵢ + Σμₖ·slackₖ.
//
// For a convex f and any feasible y, f(y) ≥ f(x) − ε + ĝ·(y − x).
type aggregate struct {
	centre *oracle.Sample
	region *region.Region
	radii  []float64 // r
	depth  float64   // a decrease too small to matter
	span   float64   // the tolerance on ε over that on ‖r∘ĝ‖
	room   int       // the most planes
	// regularisation is added to the slack of each nonlinear constraint, as a distance in the radii, while
	// the weights are found. Among the multipliers of dependent normals it picks small ones.
	regularisation float64

	planes  []oracle.Plane
	faces   []int        // by plane: the face of the region that it is, or −1
	weights []float64    // by plane
	set     *minnorm.Set // nil if it is to be built anew
	heights []float64    // by plane, in the set, for a span of 1
	raised  float64      // what is added to the heights of the cuts
	unit    float64      // of the set's points
	solved  bool

	// sum is (ĝ, ε). Its part linear is from the bounds and linear constraints, and the rest is cut.
	sum, cut, linear oracle.Plane
	terms            []float64 // by variable: Σλᵢ|gᵢⱼ|
	allTerms         []float64 // the same, plus Σμₖ|aₖⱼ|
	direction        []float64 // −r∘ĝ/‖r∘ĝ‖, free of the cancellation in ĝ
	work             []float64
}

func newAggregate(centre *oracle.Sample, r *region.Region, radii []float64, depth, span float64, room int) *aggregate {
	a := &aggregate{centre: centre, region: r, radii: radii, depth: depth, span: span, room: room}
	dense.Carve(len(radii), &a.sum.Subgradient, &a.cut.Subgradient, &a.linear.Subgradient, &a.terms, &a.allTerms, &a.direction, &a.work)
	a.linear.IsConstraint, a.cut.Multipliers = true, make([]float64, centre.Constraints.Len())
	return a
}

// add takes in a plane, which it keeps, and which is the given face or −1.
func (a *aggregate) add(p oracle.Plane, face int) {
	if length := a.length(p.Subgradient); !dense.Finite(p.Error, length) || p.IsConstraint && length == 0 {
		return
	}
	if len(a.planes) >= a.room {
		a.makeRoom()
	}
	a.planes, a.faces, a.weights, a.solved = append(a.planes, p), append(a.faces, face), append(a.weights, 0), false
	if a.set != nil {
		a.generate(p)
	}
}

// makeRoom drops the oldest plane without weight, or else replaces all by their last sum.
func (a *aggregate) makeRoom() {
	if i := slices.Index(a.weights[:len(a.weights)-1], 0); i >= 0 {
		a.remove(i)
		return
	}
	a.planes, a.faces, a.weights, a.set = a.planes[:0], a.faces[:0], a.weights[:0], nil
	for _, p := range [...]oracle.Plane{a.cut, a.linear} {
		p.Subgradient, p.Multipliers, p.Active = slices.Clone(p.Subgradient), slices.Clone(p.Multipliers), true
		a.add(p, -1)
	}
	floats.AddConst(1, a.weights)
}

// remove deletes plane i, and gives its index to the last one.
func (a *aggregate) remove(i int) {
	last := len(a.planes) - 1
	a.planes[i], a.faces[i], a.weights[i] = a.planes[last], a.faces[last], a.weights[last]
	a.planes, a.faces, a.weights = a.planes[:last], a.faces[:last], a.weights[:last]
	if a.set != nil {
		a.set.Remove(i)
		a.heights[i], a.heights = a.heights[last], a.heights[:last]
	}
}

func (a *aggregate) setRadii(radii []float64) { a.radii, a.set, a.solved = radii, nil, false }

func (a *aggregate) setSpan(span float64) { a.span, a.solved = span, a.solved && span == a.span }

// length returns ‖r∘g‖, and leaves r∘g in work.
func (a *aggregate) length(g []float64) float64 { return dense.Norm(floats.MulTo(a.work, g, a.radii)) }

// generate adds a plane to the set: a cut as a point, and a constraint as a ray.
func (a *aggregate) generate(p oracle.Plane) {
	length := a.length(p.Subgradient)
	if p.IsConstraint {
		floats.Scale(1/length, a.work)
		a.heights = append(a.heights, max(p.Error, 0)/length+a.regularisation*math.Abs(p.Sign))
		a.set.Add(minnorm.Ray, 0, a.work)
		return
	}
	floats.Scale(1/a.unit, a.work)
	a.heights = append(a.heights, (p.Error+a.depth)/a.unit)
	a.set.Add(minnorm.Point, 1, a.work)
}

// solve finds the combination, with as many of the region's faces as it takes to make
// the direction of descent feasible.
func (a *aggregate) solve() {
	if a.solved {
		return
	}
	const rounds = 30 // Each takes in all the faces that are crossed, or their sum.
	a.project()
	for round := 0; round < rounds && a.addFaces(); round++ {
		a.project()
	}
	a.solved = true
}

// project finds the combination of the planes that are held.
func (a *aggregate) project() {
	if a.set == nil {
		a.set, a.unit = minnorm.New(len(a.radii), a.room), max(a.length(a.centre.G), a.depth)
		a.heights = a.heights[:0]
		for i, p := range a.planes {
			if a.generate(p); p.Active || a.weights[i] > 0 {
				a.set.Expect(i)
			}
			a.planes[i].Active = false
		}
	}
	clear(a.direction)
	if a.projectRaised() {
		a.set.Weights(a.weights)
		if w := a.set.Normal()[1:]; dense.Norm(w) > 0 {
			floats.ScaleTo(a.direction, -1/dense.Norm(w), w)
		}
	} else if clear(a.weights); len(a.planes) > 0 {
		a.weights[max(0, slices.IndexFunc(a.planes, func(p oracle.Plane) bool { return !p.IsConstraint }))] = 1
	}
	a.combine()
}

// projectRaised finds the point of least norm in the set, and reports whether it could.
// The cuts are raised by as little as will keep rounding from putting the origin inside.
func (a *aggregate) projectRaised() bool {
	const growth = 1e3
	heights := make([]float64, len(a.heights))
	for a.raised = dense.Spanned; a.raised < 1; a.raised *= growth {
		for i, height := range a.heights {
			if heights[i] = height / a.span; !a.planes[i].IsConstraint {
				heights[i] += a.raised
			}
		}
		if a.set.SetHeights(heights); a.set.Project(0) {
			return true
		}
	}
	return false
}

// combine sums the planes under their weights.
func (a *aggregate) combine() {
	for _, sum := range [...]*oracle.Plane{&a.cut, &a.linear} {
		clear(sum.Subgradient)
		sum.Error, sum.Primal = 0, nil
	}
	clear(a.terms)
	clear(a.allTerms)
	clear(a.cut.Multipliers)
	for i, p := range a.planes {
		weight, sum, terms := a.weights[i], &a.cut, a.terms
		if weight == 0 {
			continue
		}
		if p.IsConstraint {
			if weight, terms = weight*a.unit/a.length(p.Subgradient), a.allTerms; p.Sign == 0 {
				sum = &a.linear
			} else {
				a.cut.Multipliers[p.Constraint] += p.Sign * weight
			}
		}
		floats.AddScaled(sum.Subgradient, weight, p.Subgradient)
		sum.Error += weight * max(p.Error, 0)
		sum.Multipliers = oracle.AddPrimal(sum.Multipliers, weight, p.Multipliers)
		sum.Primal = oracle.AddPrimal(sum.Primal, weight, p.Primal)
		for j, g := range p.Subgradient {
			terms[j] += weight * math.Abs(g)
		}
	}
	floats.Add(a.allTerms, a.terms)
	floats.AddTo(a.sum.Subgradient, a.cut.Subgradient, a.linear.Subgradient)
	a.sum.Error, a.sum.Primal = a.cut.Error+a.linear.Error, a.cut.Primal
}

// norm returns ‖r∘ĝ‖. The rounding of the cuts' own terms is taken off each ĝⱼ. That of the
// constraints' terms is added, or huge multipliers of dependent normals could cancel any subgradient.
func (a *aggregate) norm() float64 {
	for j, g := range a.sum.Subgradient {
		a.work[j] = a.radii[j] * max(0, math.Abs(g)+dense.Eps*a.allTerms[j]-roundings*dense.Eps*a.terms[j])
	}
	return dense.Norm(a.work)
}

// vanishes reports whether ĝ is 0 in every coordinate, to the rounding of its terms. The
// bound f(y) ≥ f(x) − ε then holds at any distance.
func (a *aggregate) vanishes() bool {
	for j, g := range a.sum.Subgradient {
		if math.Abs(g) > dense.Spanned*a.allTerms[j] {
			return false
		}
	}
	return true
}

// descent returns the direction of steepest descent, with a length of 1 in the radii.
func (a *aggregate) descent() []float64 {
	return floats.MulTo(make([]float64, len(a.radii)), a.direction, a.radii)
}

// step returns the multiple of the descent direction at which it meets every plane that has weight.
func (a *aggregate) step() float64 {
	return a.span * a.span * a.length(a.sum.Subgradient) / (a.sum.Error + a.depth + a.raised*a.unit*a.span)
}

// used returns how many cuts have weight.
func (a *aggregate) used() (count int) {
	for i, p := range a.planes {
		if a.weights[i] > 0 && !p.IsConstraint {
			count++
		}
	}
	return count
}

// uses reports whether the cut with the subgradient g has weight.
func (a *aggregate) uses(g []float64) bool {
	for i, p := range a.planes {
		if a.weights[i] > 0 && slices.Equal(p.Subgradient, g) {
			return true
		}
	}
	return false
}

// steepest returns the variable with the largest |rⱼĝⱼ|.
func (a *aggregate) steepest() int {
	return dense.Largest(floats.MulTo(a.work, a.sum.Subgradient, a.radii))
}

// minorant returns the sum as a plane below f, with its own rounding allowed for as far as the radii.
func (a *aggregate) minorant() *oracle.Minorant {
	if len(a.planes) == 0 {
		return nil
	}
	err := a.sum.Error + dense.Eps*floats.Dot(a.allTerms, a.radii)
	return &oracle.Minorant{
		Sample: oracle.Sample{X: slices.Clone(a.centre.X), F: a.centre.F - err, G: slices.Clone(a.sum.Subgradient)},
		Primal: a.sum.Primal, Unconstrained: slices.Clone(a.cut.Subgradient), Multipliers: slices.Clone(a.cut.Multipliers),
	}
}
