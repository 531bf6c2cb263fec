package solver

import (
	"example.com/cepa/cepamethod/internal/knob"
)

var (
	wholeLimit = knob.K("whole", 500)
	leastDim   = knob.K("dim", 100)
	keptShare  = knob.K("keep", .67)
	keptSteps  = knob.K("steps", .06)
)

const (
	// defaultMemory is the cap when the user gives none. It leaves a million
	// variables under 2 GB even when garbage has doubled the heap.
	defaultMemory = 900 << 20
	// smallestDim is the fewest coordinates in which a limited model can work.
	smallestDim = 16
	// spareCuts is how many cuts are kept beyond two for each coordinate.
	spareCuts = 10
	// workVectors is how many vectors of n variables a run holds besides the
	// basis, gonum's own and those for differences and bounds included.
	workVectors = 32
	// modelSquares is how many dim × dim matrices the model may take: slopes,
	// offsets and images of 4·dim entries with room to grow, the metric, Q and R,
	// the pieces and the compressor.
	modelSquares = 34
	// modelFloor covers the fixed reserves of a model of few coordinates.
	modelFloor = 16
)

// Plan is the size of the model.
type Plan struct {
	dim        int // coordinates
	cuts, rays int // the most that are kept
}

// NewPlan returns the largest model for n variables that fits the given number
// of bytes, or the default if that is 0. If none fits, need is the least that would.
func NewPlan(n, bytes int) (plan Plan, need int) {
	least := min(n, smallestDim)
	if bytes == 0 {
		bytes = max(defaultMemory, memory(n, least))
	}
	whole := int(*wholeLimit)
	dim := min(n, max(int(*leastDim), whole*whole/n))
	for dim > least && memory(n, dim) > bytes {
		dim--
	}
	if memory(n, dim) > bytes {
		return Plan{}, memory(n, least)
	}
	return Plan{dim: dim, cuts: 2*dim + spareCuts, rays: 2*dim + spareCuts}, 0
}

// memory bounds the bytes that a run holds.
func memory(n, dim int) int {
	const float = 8
	vectors := workVectors
	if dim < n {
		vectors += dim
	}
	return float * (vectors*n + modelSquares*(dim+modelFloor)*(dim+modelFloor))
}

// makeRoom compresses a limited model that has no room for another iteration.
func (s *solver) makeRoom() {
	// An iteration may open a direction for the slope, the step and a wall.
	need := 3
	if !s.Region.Whole() {
		need += boundRounds
	}
	dim := s.space.Dim()
	if !s.space.Limited() || s.space.Used()+need <= dim {
		return
	}
	steps := max(1, int(*keptSteps*float64(dim)))
	entries := max(5, int(*keptShare*float64(dim-need))-steps)
	s.space.Restrict(s.model.Compress(s.compressor, entries, steps))
	s.model.SetUnexplored(s.space.Used(), s.unexplored)
}
