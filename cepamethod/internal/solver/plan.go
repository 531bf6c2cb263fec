package solver

import (
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/blocks"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search"
)

const (
	// fullLimit is the most variables that start in the full space, where a call then
	// costs about a millisecond. Beyond it variables times coordinates stays at its
	// square, so that neither the cost nor the behaviour jumps.
	fullLimit = 500
	// fullLimitWithRows is the same with linear constraints, for which a limited
	// model needs a costly projection onto the region at each step.
	fullLimitWithRows = 1500
	// usualDim is where that decline ends. More coordinates save few calls.
	usualDim = 100
	// smallestDim is the fewest coordinates in which a limited model can work.
	smallestDim = 16
	// defaultMemory is the cap when the user gives none. It leaves a million
	// variables under 2 GB even when garbage has doubled the heap.
	defaultMemory = 900 << 20
	// A vertex needs a cut for each coordinate. As many again, up to inactiveCuts,
	// and spareCuts more save calls; any beyond that only cost time.
	inactiveCuts, spareCuts = 40, 10
	// workVectors is how many vectors of n variables a run holds besides the
	// basis: gonum's own, and those for differences, bounds and the stopping test.
	workVectors = 40
	// modelSquares is how many dim × dim matrices a run may take: subgradients, offsets and
	// images with room to grow, the metric, Q and R, the pieces, the compressor and
	// the stopping test's copy.
	modelSquares = 34
	// fewPlanes is how many planes the stopping test holds in limited memory: an aggregate cut, an
	// aggregate constraint, and the latest probes.
	fewPlanes = 6
)

// Planner makes the parts that depend on the memory.
type Planner interface {
	Design(r *region.Region, scales *scaling.Scales) Design
	// Coordinates returns those of the design, without building its model.
	Coordinates() int
	// Larger returns a planner with more memory, if there is one worth starting again for.
	Larger() (Planner, bool)
}

// Design is those parts.
type Design struct {
	Model       *model.Model
	Metric      metric.Metric
	Rescaler    search.Rescaler
	Coordinates int  // of the model
	Planes      int  // that the stopping test may hold
	Large       bool // the problem was too large for the first model
	// Blocks holds the cuts whose sums the model takes in, or is nil.
	Blocks *blocks.Set
}

// Plan is the size of the model. It is the one place that chooses between full and
// limited memory.
type Plan struct {
	n, dim int  // variables and coordinates
	bytes  int  // that the run may hold
	grown  bool // it follows a smaller one
}

// NewPlan returns the first model for n variables and that many linear constraints
// that fits the bytes, or the default if they are 0. If none fits, need is the least that would.
func NewPlan(n, rows, bytes int) (plan Plan, need int) {
	least := min(n, smallestDim)
	if bytes == 0 {
		bytes = max(defaultMemory, memory(n, least))
	}
	plan = Plan{n: n, bytes: bytes}
	if rows > 0 && n <= fullLimitWithRows && memory(n, n) <= bytes {
		plan.dim = n
	} else if plan.dim = plan.fit(max(usualDim, fullLimit*fullLimit/n)); plan.dim < least {
		return Plan{}, min(memory(n, least), memory(n, n))
	}
	return plan, 0
}

// fit returns the most coordinates, up to most, that the bytes allow.
func (p Plan) fit(most int) int {
	dim := min(p.n, most)
	for dim > 0 && memory(p.n, dim) > p.bytes {
		dim--
	}
	return dim
}

// Larger implements Planner.
func (p Plan) Larger() (Planner, bool) { return p.larger() }

func (p Plan) larger() (Plan, bool) {
	const factor = 4 // A call's cost grows in step, or faster.
	grown := p
	grown.grown = true
	grown.dim = p.fit(factor * p.dim)
	return grown, grown.dim > p.dim && (grown.dim == p.n || grown.dim >= 2*p.dim)
}

// capacity returns the most cuts that are kept, and the most rays.
func (p Plan) capacity() int { return p.dim + min(p.dim, inactiveCuts) + spareCuts }

// spareRays returns how many more rays there is room for, under so many linear constraints. With
// hardly more rays than a vertex has, those dropped in one round of a step are crossed in the next.
func (p Plan) spareRays(rows int) int {
	const bytesPerElement = 6 * 8 // A ray has three vectors, which are copied when they grow.
	return max(0, min(rows, p.dim, (p.bytes-memory(p.n, p.dim))/(bytesPerElement*p.dim)))
}

// memory bounds the bytes that a run of n variables holds with a model in dim coordinates.
func memory(n, dim int) int {
	const float = 8
	vectors := workVectors
	if dim < n {
		vectors += dim
	}
	return float * (vectors*n + modelSquares*(dim+smallestDim)*(dim+smallestDim))
}

// Design implements Planner.
func (p Plan) Design(r *region.Region, scales *scaling.Scales) Design {
	if p.dim == p.n {
		d := p.design(r, scales, model.Pieces{})
		d.Metric = metric.NewDense(d.Model)
		return d
	}
	var refiner model.Refiner = model.Pieces{}
	if !r.Unconstrained() {
		refiner = model.NoRefiner{} // There is no room for more projections.
	}
	d := p.design(r, scales, refiner)
	d.Metric = metric.NewLimited(d.Model)
	return d
}

// Coordinates implements Planner.
func (p Plan) Coordinates() int { return p.dim }

// design returns all of a design but its metric.
func (p Plan) design(r *region.Region, scales *scaling.Scales, refiner model.Refiner) Design {
	d := Design{Rescaler: scaling.NewRescaler(scales), Coordinates: p.dim, Large: p.grown}
	if p.dim == p.n {
		d.Model, d.Planes = model.NewFull(p.n, p.capacity(), p.capacity()+p.spareRays(r.Rows()), r, refiner), 2*p.capacity()+spareCuts
	} else {
		d.Model, d.Planes, d.Large = model.NewLimited(p.n, p.dim, p.capacity(), r, refiner), fewPlanes, true
	}
	return d
}
