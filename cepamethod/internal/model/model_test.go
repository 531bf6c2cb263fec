package model_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
)

const n = 30

var (
	ones       = oracletest.Fill(n, 1)
	kinks      = oracletest.Func(oracletest.Kinks).Rotated(n, 1).About(ones...)
	parameters = metric.Parameters{T: 1, Depth: 1, OldCutFactor: 1}
)

// bothMemories runs a test on a full model, and on a limited one that soon fills up.
func bothMemories(t *testing.T, test func(t *testing.T, build func(r *region.Region) *model.Model)) {
	t.Helper()
	t.Run("whole", func(t *testing.T) {
		test(t, func(r *region.Region) *model.Model { return model.NewFull(n, 40, 2*n, r, model.NoRefiner{}) })
	})
	t.Run("limited", func(t *testing.T) {
		test(t, func(r *region.Region) *model.Model { return model.NewLimited(n, 20, 25, r, model.NoRefiner{}) })
	})
}

func cut(p *oracle.Sample) model.Cut {
	return model.Cut{Sample: p, Noise: p.ErrorBound(), Cancellation: p.ErrorBound(), Primal: p.G}
}

// walk takes so many steps from the origin in a round metric, and shows each to see.
func walk(t *testing.T, m *model.Model, f oracletest.Func, u []float64, steps int, see func(trial *oracle.Sample)) {
	t.Helper()
	m.Start(cut(f.At(make([]float64, n)...)), u)
	m.ResetMetric(1, m.Centre().F/10)
	for range steps {
		require.True(t, m.Project(parameters))
		trial := f.At(m.Step().Trial...)
		see(trial)
		if outcome := m.Add(cut(trial)); outcome.Serious() {
			m.SeriousStep(trial, outcome.Rise)
		}
	}
}

func TestModelOfAConvexObjectiveStaysBelowIt(t *testing.T) {
	bothMemories(t, func(t *testing.T, build func(*region.Region) *model.Model) {
		m, r, last := build(region.New(n, nil, nil)), oracletest.Random(1), 0.0
		walk(t, m, kinks, ones, 60, func(trial *oracle.Sample) {
			decrease := m.Step().Predicted
			require.Positive(t, decrease)
			assert.GreaterOrEqual(t, trial.F, m.Centre().F-decrease-1e-9)
			// A projection takes its accuracy from the last decrease.
			assert.InDelta(t, m.Centre().F-decrease, m.Predict(trial.Clone()), 0.05*max(decrease, last)+1e-9)
			last = decrease
			planes := m.Planes()
			require.NotEmpty(t, planes)
			for _, plane := range planes {
				below := oracle.Sample{X: m.Centre().X, F: m.Centre().F - plane.Error, G: plane.Subgradient}
				for _, p := range []*oracle.Sample{trial, kinks.At(ones...), kinks.At(oracletest.Normal(r, n)...)} {
					gap, _ := below.LinearisationError(p.X, p.F)
					require.GreaterOrEqual(t, gap, -1e-9)
				}
			}
		})
		assert.Less(t, m.Centre().F, kinks.At(make([]float64, n)...).F/4)
		assert.False(t, m.Contradicted())
	})
}

func TestStepsDoNotDependOnUnits(t *testing.T) {
	bothMemories(t, func(t *testing.T, build func(*region.Region) *model.Model) {
		u := slices.Repeat([]float64{0x1p-40, 1, 0x1p30}, n/3)
		var want, got []float64
		walk(t, build(region.New(n, nil, nil)), kinks, ones, 25, func(p *oracle.Sample) { want = append(want, p.F) })
		walk(t, build(region.New(n, nil, nil)), kinks.InUnits(u...).Affine(0x1p-50, 0), u, 25, func(p *oracle.Sample) { got = append(got, p.F*0x1p50) })
		assert.InEpsilonSlice(t, want, got, 1e-9)
	})
}

func TestStepsStayInTheRegion(t *testing.T) {
	bothMemories(t, func(t *testing.T, build func(*region.Region) *model.Model) {
		r := region.New(n, oracletest.Fill(n, -0.1), oracletest.Fill(n, 0.3))
		r.AddRow(ones, 2)
		m := build(r)
		walk(t, m, kinks, ones, 15, func(p *oracle.Sample) {
			for face := range r.Faces() {
				require.GreaterOrEqual(t, r.Slack(face, p.X), -1e-10)
			}
		})
		assert.InDelta(t, 2, floats.Dot(ones, m.Centre().X), 1e-2, "the row does not bear")
	})
}

func TestWallHoldsUntilItIsFoundOpen(t *testing.T) {
	bothMemories(t, func(t *testing.T, build func(*region.Region) *model.Model) {
		m, inward := build(region.New(n, nil, nil)), make([]float64, n)
		m.Start(cut(oracletest.Linear(ones...).At(ones...)), ones)
		m.ResetMetric(1, 1)
		m.AddHidden(oracletest.Fill(n, 0.9), append([]float64{-3}, make([]float64, n-1)...))
		for _, open := range []bool{false, true} {
			require.True(t, m.Project(parameters))
			assert.InDelta(t, 0.9, m.Step().Trial[0], 1e-9)
			require.True(t, m.Inward(inward))
			assert.Positive(t, inward[0])
			assert.Equal(t, open, m.CheckHidden(1e-6, func(x []float64) bool { return open && x[0] < 0.9 }))
		}
		require.True(t, m.Project(parameters))
		assert.Less(t, m.Step().Trial[0], 0.5)
	})
}

func TestCutAboveTheObjectiveIsNoticed(t *testing.T) {
	bothMemories(t, func(t *testing.T, build func(*region.Region) *model.Model) {
		m := build(region.New(n, nil, nil))
		walk(t, m, oracletest.Func(oracletest.Bowl).About(ones...).Affine(-1, 1000), ones, 2, func(*oracle.Sample) {})
		assert.True(t, m.Contradicted())
		assert.True(t, m.Nonconvex())
	})
}

// After Learn, the inverse Hessian t·BᵀB takes the change of subgradient to the step.
func TestLearnMeetsTheSecantEquation(t *testing.T) {
	const scale = 0.7
	m, f := model.NewFull(n, 40, 0, region.New(n, nil, nil), model.NoRefiner{}), oracletest.Func(oracletest.Bowl)
	m.Start(cut(f.At(ones...)), slices.Repeat([]float64{0.5, 1, 4}, n/3))
	m.ResetMetric(1, 100)
	for range 5 {
		require.True(t, m.Project(parameters))
		trial := f.At(m.Step().Trial...)
		m.UpdateBFGS(m.Add(cut(trial)).GradientChange, scale)
		var image, step mat.VecDense
		image.MulVec(m.ConjugateDirections(scale), mat.NewVecDense(n, floats.SubTo(make([]float64, n), trial.G, m.Centre().G)))
		step.MulVec(m.ConjugateDirections(scale).T(), &image)
		assert.InDeltaSlice(t, floats.SubTo(make([]float64, n), trial.X, m.Centre().X), step.RawVector().Data, 1e-10)
	}
}
