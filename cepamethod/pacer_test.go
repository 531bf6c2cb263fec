package cepamethod

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/optimize"
)

func TestPacerAnnouncesEveryDecreaseThatTheConvergerCounts(t *testing.T) {
	var p pacer
	for i := range 1000 {
		assert.True(t, p.due(-float64(i), true))
	}
}

func TestPacerOutlastsTheDefaultConverger(t *testing.T) {
	for _, improved := range []bool{true, false} {
		var p pacer
		converger, last := &optimize.FunctionConverge{Absolute: 1e-10, Iterations: 100}, 0
		converger.Init(1)
		for i := range 100_000 {
			if p.due(1e-12, improved) {
				assert.Equal(t, optimize.NotTerminated, converger.Converged(&optimize.Location{F: 1e-12}))
				assert.LessOrEqual(t, i-last, max(idleSpacing, i/7))
				last = i
			}
		}
	}
}
