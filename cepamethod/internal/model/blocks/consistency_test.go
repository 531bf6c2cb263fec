package blocks

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// contradict returns a set of three terms, of magnitude about 100. The cut of the last is above its next value by the excess.
func contradict(excess, gap float64) *Set {
	s := New(1, 3, ample)
	for x := range 2 {
		at := []float64{float64(x)}
		s.Add(0, at, Term{Value: 100})
		s.Add(1, at, Term{Value: 100})
		s.Add(2, at, Term{Value: 100 - excess*at[0], Gap: gap})
	}
	return s
}

func TestSmallExcessIsMeasuredAsNoise(t *testing.T) {
	s := contradict(1e-6, 0)
	assert.False(t, s.Closed())
	assert.InEpsilon(t, 1e-6, s.Noise(), 0.01)
	assert.InDelta(t, 300-1e-6, s.Highest([]float64{1}), 1e-12, "the cut is lowered to the value")
}

func TestLargeExcessNamesItsTerm(t *testing.T) {
	s := contradict(1e-2, 0)
	from, to := s.Contradicted()
	assert.True(t, s.Nonconvex())
	assert.Equal(t, [2]int{2, 3}, [2]int{from, to})
}

func TestExcessWithinTheGapIsNoContradiction(t *testing.T) {
	s := contradict(1e-2, 2e-2)
	assert.False(t, s.Closed())
	assert.Zero(t, s.Noise())
	assert.InDelta(t, 300, s.Highest([]float64{1}), 1e-12, "the higher cut is kept")
}
