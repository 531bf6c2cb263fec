package solver

const (
	// wholeLimit is the most variables that get the whole space, where a call then
	// costs about a millisecond. Beyond it variables times coordinates stays at its
	// square, so that neither the cost nor the behaviour jumps.
	wholeLimit = 500
	// wholeLimitWithRows is the same with linear constraints, for which a limited
	// model needs a costly projection onto the region at each step.
	wholeLimitWithRows = 1500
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
	// basis, gonum's own and those for differences and bounds included.
	workVectors = 40
	// modelSquares is how many dim × dim matrices the model may take: slopes,
	// offsets and images of 4·dim entries with room to grow, the metric, Q and R,
	// the pieces and the compressor.
	modelSquares = 34
	// modelFloor covers the fixed reserves of a model of few coordinates.
	modelFloor = 16
)

// Plan is the size of the model.
type Plan struct {
	dim int // coordinates
}

// NewPlan returns the largest model for n variables and that many linear constraints
// that fits the bytes, or the default if they are 0. If none fits, need is the least that would.
func NewPlan(n, rows, bytes int) (plan Plan, need int) {
	least := min(n, smallestDim)
	if bytes == 0 {
		bytes = max(defaultMemory, memory(n, least))
	}
	need = memory(n, least)
	if rows > 0 && n <= wholeLimitWithRows && memory(n, n) <= bytes {
		return Plan{dim: n}, 0
	}
	for dim := min(n, max(usualDim, wholeLimit*wholeLimit/n)); dim >= least; dim-- {
		if memory(n, dim) <= bytes {
			return Plan{dim: dim}, 0
		}
		need = min(need, memory(n, dim))
	}
	return Plan{}, need
}

// capacity returns the most cuts that are kept, and the most rays.
func (p Plan) capacity() int { return p.dim + min(p.dim, inactiveCuts) + spareCuts }

// memory bounds the bytes that a run holds.
func memory(n, dim int) int {
	const float = 8
	vectors := workVectors
	if dim < n {
		vectors += dim
	}
	return float * (vectors*n + modelSquares*(dim+modelFloor)*(dim+modelFloor))
}
