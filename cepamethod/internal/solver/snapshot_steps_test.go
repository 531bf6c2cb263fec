package solver

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"example.com/cepa/cepamethod/internal/oracle"
)

func TestTypicalTIsTheGeometricMeanOfTheSeriousSteps(t *testing.T) {
	var s seriousSteps
	units, other := []float64{1, 2}, []float64{1, 1}
	moveTo := func(f float64, units []float64, x ...float64) { s.observe(&oracle.Sample{X: x, F: f}, units, 1e-3) }

	moveTo(100, units, 0, 0)
	assert.Zero(t, s.typicalT(units), "there has been no step")
	moveTo(75, units, 3, 8)
	assert.InDelta(t, 1, s.typicalT(units), 1e-12)
	moveTo(75, units, 3, 8)
	moveTo(74, units, 7, 8)
	assert.InDelta(t, 4, s.typicalT(units), 1e-12, "the mean of 1 and 16")
	moveTo(74-1e-6, units, 9, 8)
	assert.InDelta(t, 4, s.typicalT(units), 1e-12, "a negligible gain does not count")

	assert.Zero(t, s.typicalT(other))
	moveTo(73-1e-6, other, 9, 11)
	assert.InDelta(t, 9, s.typicalT(other), 1e-9, "other units start a new mean")
}

func TestInheritedTypicalTCountsAsOneStep(t *testing.T) {
	for inherited, want := range map[float64][2]float64{16: {16, 4}, 0: {0, 1}} {
		var s seriousSteps
		units := []float64{1}
		s.inherit(inherited, units)
		s.observe(&oracle.Sample{X: []float64{0}, F: 1}, units, 0)
		assert.InDelta(t, want[0], s.typicalT(units), 1e-12)
		s.observe(&oracle.Sample{X: []float64{1}}, units, 0)
		assert.InDelta(t, want[1], s.typicalT(units), 1e-12)
	}
}
