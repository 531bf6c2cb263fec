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

func (m *line) UpdateBFGS(y []float64, t float64) { m.b *= math.Sqrt(m.step / (t * y[0])) }
func (m *line) Scale(factor float64)              { m.b *= factor }
func (m *line) SetUnexplored(unit float64)        { m.unexplored = unit }

// learner is a metric with its matrix.
type learner struct {
	metric.Metric
	line *line
}

// inverse returns the inverse curvature t·BᵀB.
func (m learner) inverse() float64 { return m.Parameters().T * m.line.b * m.line.b }

// try takes the metric's step from x, and has it learn from the outcome.
func (m learner) try(f oracletest.Func, x float64) {
	p := f.At(x)
	d := -m.inverse() * p.G[0]
	q := f.At(x + d)
	ahead, _ := p.LinearisationError(q.X, q.F)
	behind, _ := q.LinearisationError(p.X, p.F)
	m.line.step = d / m.line.b
	y := q.G[0] - p.G[0]
	m.Update(&metric.Outcome{
		Predicted: -p.G[0] * d, Rise: q.F - p.F, Derivative: q.G[0] * d, Cuts: 1, ErrorAtTrial: ahead, ErrorAtCentre: behind, Locality: behind,
		Step: []float64{m.line.step}, GradientChange: []float64{m.line.b * y}, AggregateChange: []float64{m.line.b * y}, Secant: d / y,
	})
}

var rules = map[string]func(b metric.Matrix) metric.Metric{
	"whole":   func(b metric.Matrix) metric.Metric { return metric.NewDense(b) },
	"limited": func(b metric.Matrix) metric.Metric { return metric.NewLimited(b) },
	"round":   func(b metric.Matrix) metric.Metric { return metric.NewScalar(b) },
}

func start(rule string, unit float64) learner {
	b := &line{b: unit, unexplored: unit}
	m := learner{rules[rule](b), b}
	m.Reset(unit)
	return m
}

func TestCurvatureOfAParabolaIsLearned(t *testing.T) {
	for _, curvature := range []float64{1e-4, 0.3, 1e4} {
		whole, limited, round := start("whole", 1), start("limited", 1), start("round", 1)
		for range 40 {
			for _, m := range []learner{whole, limited, round} {
				m.try(oracletest.Func(oracletest.Bowl).Affine(curvature, 0), 1)
			}
		}
		assert.InEpsilon(t, 1/curvature, whole.inverse(), 1e-6)
		assert.InEpsilon(t, 1/curvature, limited.inverse(), 1e-6)
		assert.InEpsilon(t, 1/curvature, limited.Parameters().T*limited.line.unexplored*limited.line.unexplored, 1e-3)
		assert.True(t, whole.Parameters().Smooth && limited.Parameters().Smooth)
		assert.InDelta(t, 1, round.line.b, 0, "a round metric changed B")
	}
}

func TestStepsGrowOnASlopeAndShrinkAtAKink(t *testing.T) {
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

func TestTrustOverridesWhatIsSeen(t *testing.T) {
	for _, rule := range []string{"whole", "limited"} {
		m := start(rule, 1)
		for _, smooth := range []bool{true, false} {
			m.AssumeSmooth(smooth)
			m.try(oracletest.Kinks, m.inverse()/100)
			assert.Equal(t, smooth, m.Parameters().Smooth, rule)
		}
	}
}

// The objective is not convex, so some steps curve down. The metric must stay positive.
func TestLearningDoesNotDependOnUnits(t *testing.T) {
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

func TestExtremeScaleGoesIntoTheMatrix(t *testing.T) {
	for rule := range rules {
		plain, drifted := start(rule, 1), start(rule, 0x1p-400)
		drifted.ScaleT(0x1p800)
		plain.try(oracletest.Kinks, 100)
		drifted.try(oracletest.Kinks, 100)
		assert.InEpsilon(t, plain.inverse(), drifted.inverse(), 1e-12, rule)
		assert.Less(t, drifted.Parameters().T, 1e100, rule)
	}
}

// Each step gains a third of what it foretells, which by itself leaves the scale alone.
func TestSplitScaleGrowsWhenTheGainsOutrunTheForecast(t *testing.T) {
	scale := func(shrink float64) float64 {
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
	assert.InDelta(t, 1, scale(0.6), 0, "the forecasts held")
	assert.Greater(t, scale(1), 5.0)
}
