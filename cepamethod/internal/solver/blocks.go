package solver

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model/blocks"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/scaling"
)

// A step takes in at most mostSums sums. More cost time and save few calls. In limited memory
// each also takes a coordinate, so it gets one for every perSum, well within what a compression frees.
const mostSums, perSum = 40, 7

// vetStep is the relative distance of the points that test the terms: beyond the cuts that
// stopped the search, but still local.
const vetStep = 1e-3

// blockPlan is the plan of a sum whose terms keep their own cuts. Once those are spent it is
// the plan of one function.
type blockPlan struct {
	Plan
	terms *blocks.Set
}

// ForBlocks returns the plan for a sum of count terms, and the set that is to be given them.
// The set takes half of the bytes, or what the smallest model leaves. It is nil if that is
// too little.
func (p Plan) ForBlocks(count int, r *region.Region) (Planner, *blocks.Set) {
	smaller := p
	smaller.bytes = max(p.bytes/2, min(memory(p.n, min(p.n, smallestDim)), memory(p.n, p.dim)))
	if whole := memory(p.n, p.n); (p.dim == p.n || !r.Unconstrained() && p.n <= wholeLimitWithRows) && whole <= p.bytes-p.bytes/8 {
		// A limited model would press each of a step's many projections onto the region.
		smaller.dim, smaller.bytes = p.n, max(smaller.bytes, whole)
	} else {
		smaller.dim = smaller.fit(min(p.dim, usualDim))
	}
	set := blocks.New(p.n, count, p.bytes-smaller.bytes)
	if set == nil {
		return p, nil
	}
	return blockPlan{smaller, set}, set
}

// Larger implements Planner.
func (p blockPlan) Larger() (Planner, bool) {
	larger, worth := p.larger()
	return blockPlan{larger, p.terms}, worth
}

// Design implements Planner.
func (p blockPlan) Design(r *region.Region, sizes *scaling.Scales) Design {
	if p.terms.Closed() {
		return p.Plan.Design(r, sizes)
	}
	refiner := blocks.Refiner{Set: p.terms, Rounds: mostSums}
	if p.dim < p.n {
		refiner.Rounds = min(mostSums, p.dim/perSum)
	}
	d := p.design(r, sizes, refiner)
	d.Metric, d.Blocks = metric.NewBlocks(d.Model), p.terms
	return d
}

// needsRoom reports whether the whole space would save passes over the terms. A larger
// limited one would cost far more time than it saves passes.
func (s *plainSearch) needsRoom() bool {
	p, ok := s.method.problem.Plan.(blockPlan)
	return ok && s.design.Blocks != nil && p.n <= wholeLimitWithRows && memory(p.n, p.n) <= p.bytes && p.terms.NeedsRoom()
}

// mergeBlocks starts the search again on the sum as one function if the terms' cuts can no
// longer be had or trusted, and reports whether it did.
func (s *plainSearch) mergeBlocks() bool {
	set := s.design.Blocks
	if set == nil || !set.Closed() && s.Source.Quality().Exact {
		return false
	}
	set.Close()
	s.Model.DropSums()
	s.nonconvex = s.nonconvex || set.Nonconvex()
	if s.Oracle.Stopped() {
		return true
	}
	s.startAt(s.Model.Centre().Clone())
	return true
}

// checkBlocks evaluates a point on each side of the centre, if the model holds sums. A term that
// is not convex may be touched there by a cut from afar, which crosses it and holds the
// search in place. The cut is then above the term at one of the two.
func (s *plainSearch) checkBlocks() {
	if s.design.Blocks == nil {
		return
	}
	centre := s.Model.Centre()
	probe, d := centre.Clone(), make([]float64, len(centre.X))
	for j, x := range centre.X {
		d[j] = vetStep * s.Scales.Of(j, x) * dense.Uneven(j)
	}
	for _, side := range [...]float64{1, -1} {
		if floats.AddScaledTo(probe.X, centre.X, side, d); s.Region.Project(probe.X) {
			s.Source.Value(probe)
		}
	}
}
