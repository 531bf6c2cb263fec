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

// checkStep is the relative distance of the points that test the set: beyond the cuts that
// stopped the search, but still local.
const checkStep = 1e-3

// blockPlan is the plan of a sum whose blocks keep their own cuts (a disaggregated model). Once
// the set is closed it is the plan of one function.
type blockPlan struct {
	Plan
	set        *blocks.Set
	aggregated bool // each step takes in one sum, from the disaggregated subproblem
}

// ForBlocks returns the plan for a sum of count blocks, and the set that is to be given them.
// The set takes half of the bytes, or what the smallest model leaves. It is nil if that is
// too little.
func (p Plan) ForBlocks(count int, r *region.Region) (Planner, *blocks.Set) {
	smaller := p
	smaller.bytes = max(p.bytes/2, min(memory(p.n, min(p.n, smallestDim)), memory(p.n, p.dim)))
	if full := memory(p.n, p.n); (p.dim == p.n || !r.Unconstrained() && p.n <= fullLimitWithRows) && full <= p.bytes-p.bytes/8 {
		// A limited model would project each of a step's many trial points onto the region.
		smaller.dim, smaller.bytes = p.n, max(smaller.bytes, full)
	} else {
		smaller.dim = smaller.fit(min(p.dim, usualDim))
	}
	set := blocks.New(p.n, count, p.bytes-smaller.bytes)
	if set == nil {
		return p, nil
	}
	return blockPlan{Plan: smaller, set: set}, set
}

// Larger implements Planner. Its steps are not aggregated: it is for a run in which those were slow too.
func (p blockPlan) Larger() (Planner, bool) {
	larger, worth := p.larger()
	return blockPlan{Plan: larger, set: p.set}, worth
}

// Design implements Planner.
func (p blockPlan) Design(r *region.Region, scales *scaling.Scales) Design {
	if p.set.Closed() {
		return p.Plan.Design(r, scales)
	}
	if p.aggregated {
		d := p.design(r, scales, blocks.Aggregator{Set: p.set})
		d.Metric, d.Blocks = metric.NewAggregated(d.Model), p.set
		return d
	}
	refiner := blocks.Refiner{Set: p.set, Rounds: mostSums}
	if p.dim < p.n {
		refiner.Rounds = min(mostSums, p.dim/perSum)
	}
	d := p.design(r, scales, refiner)
	d.Metric, d.Blocks = metric.NewBlocks(d.Model), p.set
	return d
}

// needsRoom reports whether a limited model costs passes over the blocks.
func (s *plainSearch) needsRoom() bool {
	p, ok := s.method.problem.Plan.(blockPlan)
	return ok && s.design.Blocks != nil && !p.aggregated && p.set.NeedsRoom()
}

// mergeBlocks starts the search again on the sum as one function if the blocks' cuts can no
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

// checkBlocks evaluates x ± d for a small d, if the model holds sums. A distant cut of a
// nonconvex block may cross the block at x and make x look stationary. That cut is then
// above the block at one of the two points, which the set notices.
func (s *plainSearch) checkBlocks() {
	if s.design.Blocks == nil {
		return
	}
	centre := s.Model.Centre()
	probe, d := centre.Clone(), make([]float64, len(centre.X))
	for j, x := range centre.X {
		d[j] = checkStep * s.Scales.Of(j, x) * dense.Uneven(j)
	}
	for _, side := range [...]float64{1, -1} {
		if floats.AddScaledTo(probe.X, centre.X, side, d); s.Region.Project(probe.X) {
			s.Source.Value(probe)
		}
	}
}
