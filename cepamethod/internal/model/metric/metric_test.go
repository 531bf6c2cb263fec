package metric_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
)

// line is the Matrix of one variable, where the secant equation settles B.
type line struct {
	b, unexplored float64
	step          float64 // the last one, in the metric
}

func (m *line) UpdateBFGS(change []float64, t float64) { m.b *= math.Sqrt(m.step / (t * change[0])) }
func (m *line) Scale(factor float64)                   { m.b *= factor }
func (m *line) SetUnexplored(unit float64)             { m.unexplored = unit }

// fixture is a metric with its matrix.
type fixture struct {
	metric.Metric
	line *line
}

// inverse returns the inverse curvature t·BᵀB.
func (m fixture) inverse() float64 { return m.Parameters().T * m.line.b * m.line.b }

// try takes the metric's step from x, and updates the metric with the outcome.
func (m fixture) try(f oracletest.Func, x float64) {
	p := f.At(x)
	d := -m.inverse() * p.G[0]
	q := f.At(x + d)
	atTrial, _ := p.LinearisationError(q.X, q.F)
	atCentre, _ := q.LinearisationError(p.X, p.F)
	m.line.step = d / m.line.b
	change := q.G[0] - p.G[0]
	m.Update(&metric.Outcome{
		Predicted: -p.G[0] * d, Rise: q.F - p.F, Derivative: q.G[0] * d, Cuts: 1, ErrorAtTrial: atTrial, ErrorAtCentre: atCentre, Locality: atCentre,
		Step: []float64{m.line.step}, GradientChange: []float64{m.line.b * change}, AggregateChange: []float64{m.line.b * change}, Secant: d / change,
	})
}

var rules = map[string]func(b metric.Matrix) metric.Metric{
	"dense":   func(b metric.Matrix) metric.Metric { return metric.NewDense(b) },
	"limited": func(b metric.Matrix) metric.Metric { return metric.NewLimited(b) },
	"scalar":  func(b metric.Matrix) metric.Metric { return metric.NewScalar(b) },
}

func start(rule string, unit float64) fixture {
	b := &line{b: unit, unexplored: unit}
	m := fixture{rules[rule](b), b}
	m.Reset(unit)
	return m
}

func TestMetricConvergesToTheCurvatureOfAParabola(t *testing.T) {
	for _, curvature := range []float64{1e-4, 0.3, 1e4} {
		dense, limited, scalar := start("dense", 1), start("limited", 1), start("scalar", 1)
		for range 40 {
			for _, m := range []fixture{dense, limited, scalar} {
				m.try(oracletest.Func(oracletest.Bowl).Affine(curvature, 0), 1)
			}
		}
		assert.InEpsilon(t, 1/curvature, dense.inverse(), 1e-6)
		assert.InEpsilon(t, 1/curvature, limited.inverse(), 1e-6)
		assert.InEpsilon(t, 1/curvature, limited.Parameters().T*limited.line.unexplored*limited.line.unexplored, 1e-3)
		assert.True(t, dense.Parameters().Smooth && limited.Parameters().Smooth)
		assert.InDelta(t, 1, scalar.line.b, 0, "a scalar metric changed B")
	}
}

func TestStepsGrowOnALinearPieceAndShrinkAtAKink(t *testing.T) {
	for rule := range rules {
		m := start(rule, 1)
		assert.True(t, m.Parameters().Fresh, rule)
		m.try(oracletest.Kinks, 100)
		assert.Greater(t, m.inverse(), 1.0, rule)
		assert.True(t, m.Parameters().TooShort && !m.Parameters().AfterNullStep && !m.Parameters().Fresh, rule)

		m = start(rule, 1)
		m.try(oracletest.Kinks, 0.01)
		assert.Less(t, m.inverse(), 1.0, rule)
		assert.True(t, m.Parameters().AfterNullStep && !m.Parameters().TooShort && !m.Parameters().Smooth, rule)
		m.Reset(1)
		assert.True(t, m.Parameters().Fresh && !m.Parameters().AfterNullStep, rule)
	}
}

func TestAssumeSmoothOverridesTheSmoothnessTest(t *testing.T) {
	for _, rule := range []string{"dense", "limited"} {
		m := start(rule, 1)
		for _, smooth := range []bool{true, false} {
			m.AssumeSmooth(smooth)
			m.try(oracletest.Kinks, m.inverse()/100)
			assert.Equal(t, smooth, m.Parameters().Smooth, rule)
		}
	}
}

// The objective is not convex, so some steps have negative curvature. The metric must stay positive.
func TestUpdateDoesNotDependOnUnits(t *testing.T) {
	const unit, scale = 0x1p-40, 0x1p60
	f := oracletest.Func(func(grad, x []float64) float64 {
		grad[0] = math.Copysign(1, x[0]) + 0.9*math.Cos(3*x[0])
		return math.Abs(x[0]) + 0.3*math.Sin(3*x[0])
	})
	for rule := range rules {
		plain, scaled := start(rule, 1), start(rule, unit/math.Sqrt(scale))
		for _, x := range oracletest.Normal(oracletest.Random(1), 30) {
			plain.try(f, x)
			scaled.try(f.InUnits(unit).Affine(scale, 0), x*unit)
			require.Positive(t, plain.inverse(), rule)
			require.InEpsilon(t, plain.inverse(), scaled.inverse()*scale/unit/unit, 1e-9, rule)
		}
	}
}

func TestExtremeTGoesIntoTheMatrix(t *testing.T) {
	for rule := range rules {
		plain, extreme := start(rule, 1), start(rule, 0x1p-400)
		extreme.ScaleT(0x1p800)
		plain.try(oracletest.Kinks, 100)
		extreme.try(oracletest.Kinks, 100)
		assert.InEpsilon(t, plain.inverse(), extreme.inverse(), 1e-12, rule)
		assert.Less(t, extreme.Parameters().T, 1e100, rule)
	}
}

// Each step has q = 1/3, which by itself leaves t unchanged.
func TestBlocksRaisesTWhenTheDecreaseExceedsThePrediction(t *testing.T) {
	finalT := func(shrink float64) float64 {
		m, decrease := metric.NewBlocks(&line{b: 1}), 1.0
		for range 20 {
			m.Update(&metric.Outcome{
				Predicted: decrease, Rise: -decrease / 3, Cuts: 5, Stretch: 1, ErrorAtTrial: decrease,
				Step: []float64{1}, GradientChange: []float64{0}, AggregateChange: []float64{0},
			})
			decrease *= shrink
		}
		return m.Parameters().T
	}
	assert.InDelta(t, 1, finalT(0.6), 0, "the predictions held")
	assert.Greater(t, finalT(1), 5.0)
}

// A change of t reaches every direction, and the BFGS update only that of the step.
func TestFirstStepThatOvershootsLowersT(t *testing.T) {
	m := start("dense", 1)
	m.try(oracletest.Func(oracletest.Bowl).Affine(500, 0), 1)
	assert.InEpsilon(t, 1.0/500, m.Parameters().T, 1e-9)
	assert.InEpsilon(t, 1, m.line.b, 1e-9)
}
