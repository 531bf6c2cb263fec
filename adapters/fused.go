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

// Fused returns a problem whose Func and Grad at one point share one call of
// the oracle. It is safe under Settings.Concurrent if the oracle is.
//
// Each call serves one Func and one Grad, so an oracle whose data change
// between two runs gives no stale values.
func Fused(oracle Oracle) optimize.Problem {
	c := &halves{oracle: oracle}
	return optimize.Problem{
		Func: func(x []float64) float64 { return c.get(x, false).f },
		Grad: func(grad, x []float64) { copy(grad, c.get(x, true).grad) },
	}
}

const (
	// mostHalves bounds the answers that wait, as they do in vain under a method
	// that never asks for Grad. It is more than the workers of any usual run.
	mostHalves = 256
	// halvesFloats lowers that bound for large problems, down to fewestHalves.
	halvesFloats, fewestHalves = 1 << 20, 8
)

// halves keeps the answers of which only one half has been asked for.
type halves struct {
	oracle  Oracle
	mu      sync.Mutex
	waiting []answer // oldest first
}

type answer struct {
	x, grad  []float64
	f        float64
	gradUsed bool
}

func (c *halves) get(x []float64, wantGrad bool) answer {
	if a, ok := c.take(x, wantGrad); ok {
		return a
	}
	a := answer{x: slices.Clone(x), grad: make([]float64, len(x)), gradUsed: wantGrad}
	a.f = c.oracle(a.grad, x)

	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.waiting) >= min(mostHalves, max(fewestHalves, halvesFloats/(len(x)+1))) {
		c.waiting = slices.Delete(c.waiting, 0, 1)
	}
	c.waiting = append(c.waiting, a)
	return a
}

func (c *halves) take(x []float64, wantGrad bool) (answer, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, a := range slices.Backward(c.waiting) {
		if a.gradUsed != wantGrad && floats.Same(a.x, x) {
			c.waiting = slices.Delete(c.waiting, i, i+1)
			return a, true
		}
	}
	return answer{}, false
}
