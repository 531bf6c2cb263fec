package metric_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"example.com/cepa/cepamethod/internal/model/metric"
)

// The steps look smooth, and have q = 1/3, which by itself leaves t unchanged.
func TestAggregatedKeepsBAndLowersAnIdleT(t *testing.T) {
	for step, want := range map[float64]float64{0.5: 1, 0.01: 0.5} {
		b := &line{b: 1, step: step}
		m := metric.NewAggregated(b)
		m.Update(&metric.Outcome{
			Predicted: 1, Rise: -1.0 / 3, Cuts: 1, Stretch: 1, ErrorAtTrial: 1, ErrorAtCentre: 1,
			Step: []float64{step}, GradientChange: []float64{3}, AggregateChange: []float64{3},
		})
		assert.InDelta(t, 1, b.b, 0)
		assert.InDelta(t, want, m.Parameters().T, 0)
	}
}
