package adapters

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// Oracle returns a function's value at x, and writes a subgradient into grad,
// which is zero on entry. It must not change x or keep either slice.
type Oracle func(grad, x []float64) float64

// Fused returns a problem whose Func, and the Grad that follows it at the same
// point, share one call of the oracle. That is the order in which gonum calls
// them. It is safe under Settings.Concurrent if the oracle is.
//
// The oracle's data may change between two runs. Func always calls the oracle, and
// the problem's Status, which never ends a run, discards the subgradients that an
// earlier run did not ask for. A Status that replaces it should call it too.
func Fused(oracle Oracle) optimize.Problem {
	f := &fusion{oracle: oracle}
	return optimize.Problem{Func: f.value, Grad: f.subgradient, Status: f.age}
}

const (
	// mostSpares bounds the subgradients that wait, which are never used when only Func is
	// called. It is more than the workers of any usual run.
	mostSpares = 256
	// sparesFloats lowers that bound for large problems, down to fewestSpares.
	sparesFloats, fewestSpares = 1 << 20, 8
)

// fusion keeps the subgradients that came with the values, until Grad asks for them.
type fusion struct {
	oracle Oracle
	mu     sync.Mutex
	spares []spare // oldest first, and at most one a point
}

type spare struct {
	x, grad []float64
	aged    bool // Status has been called since it was computed
}

func (f *fusion) value(x []float64) float64 {
	fresh := spare{x: slices.Clone(x), grad: make([]float64, len(x))}
	value := f.oracle(fresh.grad, x)

	f.mu.Lock()
	defer f.mu.Unlock()
	f.remove(x)
	if len(f.spares) >= min(mostSpares, max(fewestSpares, sparesFloats/(len(x)+1))) {
		f.spares = slices.Delete(f.spares, 0, 1)
	}
	f.spares = append(f.spares, fresh)
	return value
}

func (f *fusion) subgradient(grad, x []float64) {
	f.mu.Lock()
	known := f.remove(x)
	f.mu.Unlock()
	if known == nil {
		known = make([]float64, len(x))
		f.oracle(known, x)
	}
	copy(grad, known)
}

// remove takes out the subgradient at x, if there is one. The caller holds the lock.
func (f *fusion) remove(x []float64) []float64 {
	for i, s := range slices.Backward(f.spares) {
		if floats.Same(s.x, x) {
			f.spares = slices.Delete(f.spares, i, i+1)
			return s.grad
		}
	}
	return nil
}

// age lets a subgradient outlast one call of Status, but not two. gonum calls Status
// after each evaluation and before each run: once between a line search's Func and
// its Grad, and twice between one run's Func and the next run's Grad.
func (f *fusion) age() (optimize.Status, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.spares = slices.DeleteFunc(f.spares, func(s spare) bool { return s.aged })
	for i := range f.spares {
		f.spares[i].aged = true
	}
	return optimize.NotTerminated, nil
}
