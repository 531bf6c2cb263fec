package cepamethod_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// teller is the function that CEPA.ByTerms returns.
type teller = func(i int, x []float64, t cepamethod.Term) error

// telling returns the problem Σ|xⱼ − j − 1|, which tells its terms in the given order and
// keeps the first error. Each term's primal vector is its number.
func telling(tell teller, first *error, order ...int) optimize.Problem {
	term := func(j int, x []float64) cepamethod.Term {
		r := x[j] - float64(j+1)
		return cepamethod.Term{Value: math.Abs(r), Index: []int{j}, Slope: []float64{math.Copysign(1, r)}, Primal: []float64{float64(j)}}
	}
	return adapters.Fused(func(grad, x []float64) (f float64) {
		for _, i := range order {
			if err := tell(i, x, term(max(i, 0)%len(x), x)); *first == nil {
				*first = err
			}
		}
		for j := range x {
			t := term(j, x)
			f, grad[j] = f+t.Value, t.Slope[0]
		}
		return f
	})
}

func TestByTermsServesOneRunAfterAnother(t *testing.T) {
	t.Parallel()
	var told error
	c := &cepamethod.CEPA{}
	method, tell := c.ByTerms(3)
	p := telling(tell, &told, 0, 1, 2)
	for range 2 {
		assert.InDelta(t, 6, p.Func(make([]float64, 3)), 0) // Terms told outside a run are ignored.
		assert.InDeltaSlice(t, []float64{1, 2, 3}, solve(t, p, make([]float64, 3), method).X, 1e-9)
		require.NoError(t, told)
		assert.True(t, c.Report().Certificate.Proof)
		assert.InDeltaSlice(t, []float64{0, 1, 2, 0, 0, 0}, c.Report().Primal, 1e-9)
	}
}

func TestTermsOutOfOrderOrMissingAreNoSuccess(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		order []int
		is    error
	}{
		"none":     {nil, nil},
		"too few":  {[]int{0, 1}, nil},
		"swapped":  {[]int{0, 2, 1}, cepamethod.ErrInvalid},
		"twice":    {[]int{0, 0, 1}, cepamethod.ErrInvalid},
		"negative": {[]int{-1, 0, 1}, cepamethod.ErrInvalid},
	} {
		var told error
		cepa := &cepamethod.CEPA{}
		method, tell := cepa.ByTerms(3)
		_, err := run(t, telling(tell, &told, c.order...), make([]float64, 3), method)
		require.ErrorIs(t, told, c.is, name)
		require.ErrorAs(t, err, new(optimize.ErrFunc), name)
		assert.False(t, cepa.Report().Certificate.Proof, name)
	}
}

func TestMalformedTermIsRefused(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(t *cepamethod.Term){
		"large index":    func(t *cepamethod.Term) { t.Index = []int{3} },
		"negative index": func(t *cepamethod.Term) { t.Index = []int{-1} },
		"short index":    func(t *cepamethod.Term) { t.Slope = []float64{1, 1} },
		"short Slope":    func(t *cepamethod.Term) { t.Index = nil },
		"long slope":     func(t *cepamethod.Term) { t.Index, t.Slope = nil, make([]float64, 4) },
		"longer primal":  func(t *cepamethod.Term) { t.Primal = make([]float64, 2) },
	} {
		var told error
		method, tell := new(cepamethod.CEPA).ByTerms(3)
		calls := 0
		p := telling(func(i int, x []float64, term cepamethod.Term) error {
			if calls++; calls == 5 {
				spoil(&term)
			}
			return tell(i, x, term)
		}, &told, 0, 1, 2)
		p.Status = func() (optimize.Status, error) { return optimize.NotTerminated, told }
		_, err := run(t, p, make([]float64, 3), method)
		require.ErrorIs(t, err, cepamethod.ErrInvalid, name)
	}
}

func TestTermBeyondTheCountIsRefused(t *testing.T) {
	t.Parallel()
	var told error
	method, tell := new(cepamethod.CEPA).ByTerms(3)
	solve(t, telling(tell, &told, 0, 1, 2, 3), make([]float64, 3), method)
	require.ErrorIs(t, told, cepamethod.ErrInvalid)
}

func TestByTermsWithoutTermsOrGradSolvesOneFunction(t *testing.T) {
	t.Parallel()
	for count, hasGrad := range map[int]bool{-1: true, 0: true, 3: false} {
		var told error
		method, tell := new(cepamethod.CEPA).ByTerms(count)
		p := telling(tell, &told, 0, 1, 2)
		if !hasGrad {
			p.Grad = nil
		}
		assert.InDeltaSlice(t, []float64{1, 2, 3}, solve(t, p, make([]float64, 3), method).X, 1e-6)
		require.NoError(t, told)
	}
}
