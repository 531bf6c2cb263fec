package progress_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search/progress"
)

var kinks = oracletest.Func(oracletest.Kinks).About(1, 2)

// follow returns the monitor of a run that halves its distance from (1, 2) so many times.
func follow(f oracletest.Func, halvings int, wanted float64, u ...float64) *progress.Monitor {
	f = f.InUnits(u...)
	start := f.At(4*u[0], 5*u[1])
	m := progress.New(start, scaling.New(start.X, nil), wanted)
	m.SetModel(2, false)
	for k := range halvings {
		left := math.Ldexp(3, -k-1)
		m.SetCentre(f.At((1+left)*u[0], (2+left)*u[1]))
		m.Stepped(1)
	}
	return m
}

func thresholds(m *progress.Monitor, scale float64) []float64 {
	return []float64{m.LeastDecrease() / scale, m.SignificantDecrease() / scale}
}

func TestThresholdsAreOrderedAndSmall(t *testing.T) {
	for _, least := range []float64{-5, 0, 5} {
		for _, halvings := range []int{1, 10, 60} {
			m := follow(kinks.Affine(1, least), halvings, 0, 1, 1)
			assert.Positive(t, m.Rounding())
			assert.IsNonDecreasing(t, []float64{m.Rounding(), m.LeastDecrease(), m.SignificantDecrease()})
			assert.Less(t, m.LeastDecrease(), 1e-7)
		}
	}
}

func TestThresholdsScaleWithTheValues(t *testing.T) {
	for _, halvings := range []int{1, 10, 60} {
		want := thresholds(follow(kinks.Affine(1, 2), halvings, 0, 1, 1), 1)
		for _, scale := range []float64{1e-30, 1e-6, 1e6, 1e30} {
			got := thresholds(follow(kinks.Affine(scale, 2*scale), halvings, 0, 1, 1), scale)
			assert.InEpsilonSlice(t, want, got, 1e-3, "f times %m", scale)
		}
	}
}

func TestThresholdsDoNotDependOnTheUnitsOfX(t *testing.T) {
	want := thresholds(follow(kinks.Affine(1, 2), 30, 0, 1, 1), 1)
	for _, u := range [][]float64{{1e-9, 1e-9}, {1e9, 1e9}, {1e-6, 1e6}} {
		assert.InEpsilonSlice(t, want, thresholds(follow(kinks.Affine(1, 2), 30, 0, u...), 1), 0.5, "units %m", u)
	}
}

func TestLargeConstantDoesNotLoosenTheThresholds(t *testing.T) {
	want := thresholds(follow(kinks.Affine(1, 100), 30, 0, 1, 1), 1)
	for _, constant := range []float64{-1e5, -100, 1e5} {
		assert.InEpsilonSlice(t, want, thresholds(follow(kinks.Affine(1, constant), 30, 0, 1, 1), 1), 0.1, "f plus %m", constant)
	}
	assert.Greater(t, follow(kinks.Affine(1, 1e12), 30, 0, 1, 1).LeastDecrease(), 1e12*dense.Eps/2, "rounding is not worth a call")
}

func TestWantedAccuracyLoosensTheTolerance(t *testing.T) {
	full, loose := follow(kinks.Affine(1, 2), 30, 0, 1, 1), follow(kinks.Affine(1, 2), 30, 1e-2, 1, 1)
	assert.False(t, full.HasTolerance())
	assert.True(t, loose.HasTolerance())
	assert.InEpsilon(t, 100, loose.LeastDecrease()/full.LeastDecrease(), 0.01)
}

func TestNoStagnationWhileTheValueDecreases(t *testing.T) {
	m, f := follow(kinks, 0, 0, 1, 1), oracletest.Linear(1, 1)
	for k := range 2000 {
		m.SetCentre(f.At(4-float64(k)/1000, 5))
		m.Stepped(1)
		require.False(t, m.Stagnant())
	}
	assert.True(t, m.Slow(), "the decreases do not shrink")
	for range 2000 {
		m.Stepped(1)
	}
	assert.True(t, m.Stagnant())
	assert.False(t, m.Slow())
	m.Reset(f.At(2, 5).F)
	assert.False(t, m.Stagnant())
}

func TestUnbounded(t *testing.T) {
	free, bounded := func(float64) bool { return false }, func(float64) bool { return true }
	m := follow(kinks, 3, 0, 1, 1)
	assert.False(t, m.Unbounded(-1e12, free))
	assert.True(t, m.Unbounded(-1e200, bounded))
	assert.True(t, m.Unbounded(math.Inf(-1), bounded))
	assert.False(t, follow(kinks.Affine(1e200, 0), 3, 0, 1, 1).Unbounded(-1e200, free), "the values are merely large")

	m.SetCentre(&oracle.Sample{X: []float64{1e60, 0}, F: -100, G: []float64{-1e-60, 0}})
	assert.True(t, m.Unbounded(-100, free))
	assert.False(t, m.Unbounded(-100, bounded))
}
