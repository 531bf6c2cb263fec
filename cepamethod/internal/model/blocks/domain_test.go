package blocks

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"example.com/cepa/cepamethod/internal/kernel/region"
)

func TestFeasibilityCutBecomesARow(t *testing.T) {
	var d Domain
	r := region.New(2, nil, nil)
	for range 2 {
		d.Add([]float64{5, 3}, Term{Value: 2, Index: []int{1, 1}, Slope: []float64{1, 1}}) // y₁ ≤ 2
	}
	cutOff, consistent := d.MoveTo(r)
	assert.True(t, cutOff && consistent)
	assert.Equal(t, 1, r.Rows())
	assert.True(t, r.Contains([]float64{100, 2 - 1e-9}))
	assert.False(t, r.Contains([]float64{100, 2 + 1e-9}))
	cutOff, _ = d.MoveTo(r)
	assert.False(t, cutOff)
}

func TestDeepestFeasibilityCutsAreKept(t *testing.T) {
	var d Domain
	for k := range 100 {
		d.Add([]float64{0}, Term{Value: 1, Slope: []float64{1 + float64((k+50)%100)}}) // The deepest is y ≤ −1.
	}
	r := region.New(1, nil, nil)
	d.MoveTo(r)
	assert.LessOrEqual(t, r.Rows(), 1+spareRows)
	assert.False(t, r.Contains([]float64{-0.99}))
	assert.True(t, r.Contains([]float64{-1.01}))
}

func TestFeasibilityCutWithoutANormalIsInconsistent(t *testing.T) {
	var d Domain
	d.Add([]float64{0}, Term{Value: 1})
	_, consistent := d.MoveTo(region.New(1, nil, nil))
	assert.False(t, consistent)
}
