package cepamethod_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

// These are the things that a program written for one of gonum's methods relies on.

// farthestCall minimises p, and returns the farthest call from the start, over the size of
// the start or the answer.
func farthestCall(t *testing.T, p optimize.Problem, start ...float64) (*optimize.Result, float64) {
	t.Helper()
	farthest, f := 0.0, p.Func
	p.Func = func(x []float64) float64 {
		farthest = max(farthest, floats.Distance(x, start, math.Inf(1)))
		return f(x)
	}
	result := minimum(t, p, start...)
	return result, farthest / max(1, floats.Norm(start, math.Inf(1)), floats.Norm(result.X, math.Inf(1)))
}

func TestCallsStayNear(t *testing.T) {
	t.Parallel()
	fading := adapters.Fused(func(grad, x []float64) float64 {
		kink := math.Exp(-x[0]) * math.Abs(x[1]-1)
		grad[0], grad[1] = (x[0]+1)/4+1-kink, math.Copysign(math.Exp(-x[0]), x[1]-1)+x[1]
		return (x[0]+1)*(x[0]+1)/8 + x[0] + kink + x[1]*x[1]/2
	})
	bothWays(t, fading, func(t *testing.T, p optimize.Problem) {
		result, farthest := farthestCall(t, p, 0, 1)
		assert.InDelta(t, -2.5, result.F, 1e-7)
		assert.Less(t, farthest, 10.0)
	})
	for _, p := range slices.Concat(conformance.LuksanVlcek(), conformance.Haarala(20), conformance.GonumSmooth(), conformance.Planted(10, 3)) {
		_, farthest := farthestCall(t, p.Objective(true), p.Start...)
		assert.Less(t, farthest, 10.0, p.Name)
	}
}

func TestGradThatIsOffByAFactor(t *testing.T) {
	t.Parallel()
	bowl := conformance.Problem{
		Name: "bowl", Start: []float64{0, 0},
		Func: func(x []float64) float64 { return (x[0]-3)*(x[0]-3) + 10*(x[1]+2)*(x[1]+2) },
		Grad: func(grad, x []float64) { grad[0], grad[1] = 2*(x[0]-3), 20*(x[1]+2) },
	}
	for _, p := range slices.Concat([]conformance.Problem{bowl}, catalogue(t, "Rosenbrock", "Shor", "Maxl"), conformance.Planted(5, 1)) {
		for _, factor := range []float64{1e-6, 0.01, 0.5, 0.9, 1.1, 2, 10, 1e6} {
			t.Run(fmt.Sprint(p.Name, "/", factor), func(t *testing.T) {
				scaled, method := optimize.Problem{Func: p.Func, Grad: affinely(p.Objective(true), factor, 0).Grad}, &cepamethod.CEPA{}
				result := solve(t, scaled, p.Start, method)
				assert.Less(t, p.Gap(result.F), 1e-7)
				assert.Contains(t, method.Report().Reason, fmt.Sprintf("Grad is %.2g times", factor))
				assert.False(t, method.Report().Certificate.Proof)
				own := make([]float64, len(result.X))
				scaled.Grad(own, result.X)
				assert.Equal(t, own, result.Gradient)
			})
		}
	}
}

func TestBadGradientWrapsErrNoProgress(t *testing.T) {
	t.Parallel()
	right := build(t, adapters.SquaredError(), 2)
	_, err := run(t, optimize.Problem{Func: right.Func, Grad: affinely(right, -1, 0).Grad}, []float64{1, 2}, &cepamethod.CEPA{})
	require.ErrorIs(t, err, cepamethod.ErrBadGradient)
	require.ErrorIs(t, err, optimize.ErrNoProgress)
}

func TestPeakFarFromItsFirstGuess(t *testing.T) {
	t.Parallel()
	bell := func(_, p []float64, t float64) float64 { return p[0] * math.Exp(-(t-p[1])*(t-p[1])/p[2]) }
	for _, c := range [][2][]float64{{{2, 16, 6}, {5, 5, 5}}, {{3, 20, 8}, {4, 8, 6}}, {{1, 12, 4}, {2, 22, 5}}} {
		f := leastSquares(bell, c[0], 41, 40).Func
		assert.Less(t, minimum(t, differenced(f), c[1]...).F, 1e-9, "%v", c)
		result := minimum(t, optimize.Problem{Func: f}, c[1]...)
		assert.Less(t, result.F, 1e-9, "%v", c)
		assert.Less(t, result.FuncEvaluations, 2500, "%v", c)
	}
}

func TestBudgetMadeForNelderMead(t *testing.T) {
	t.Parallel()
	model := func(p []float64, l float32) (float64, float64) {
		s := float32(p[0]) + float32(p[1])*l + float32(p[2])*l*l
		return float64(s), float64(s*s + float32(p[1]))
	}
	for _, truth := range [][]float64{{0.2, 0.3, 0.1}, {0.6, 0.1, 0.4}, {3, 0.5, 2}} {
		p := optimize.Problem{Func: func(p []float64) (f float64) {
			if floats.Min(p) <= 0 {
				return math.MaxFloat64 / 2
			}
			for _, l := range []float32{1, 2, 4} {
				s, square := model(p, l)
				wantS, wantSquare := model(truth, l)
				u, v := s/wantS-1, square/wantSquare-1
				f += u*u + v*v
			}
			return f
		}}
		for _, budget := range []int{200, 500} {
			var reached [2]float64
			for i, method := range []optimize.Method{&cepamethod.CEPA{}, &optimize.NelderMead{}} {
				result, err := optimize.Minimize(p, []float64{1, 1, 1}, &optimize.Settings{FuncEvaluations: budget}, method)
				require.NoError(t, err)
				reached[i] = result.F
			}
			// A ratio of two values of s holds eight float32 roundings, and one of s² twice as many.
			const rounding = 3 * (0x1p-21*0x1p-21 + 0x1p-20*0x1p-20)
			assert.LessOrEqual(t, reached[0], reached[1]+rounding, "%v in %d", truth, budget)
		}
	}
}

// ownUses is a wrapper that answers Uses itself.
type ownUses struct{ *cepamethod.CEPA }

func (ownUses) Uses(has optimize.Available) (optimize.Available, error) { return has, nil }

func TestWrapperThatAnswersUsesItself(t *testing.T) {
	t.Parallel()
	p, method := build(t, about(adapters.SquaredError(), 1, 2), 2), &cepamethod.CEPA{}
	assert.Less(t, solve(t, p, []float64{0, 0}, ownUses{method}).F, 1e-12)
	assert.Contains(t, method.Report().Reason, "Uses was not called")

	known := &optimize.Location{F: 5, Gradient: []float64{-2, -4}}
	result, err := optimize.Minimize(p, []float64{0, 0}, &optimize.Settings{InitValues: known}, ownUses{method})
	require.NoError(t, err)
	assert.Positive(t, result.GradEvaluations)
}

func TestRefusedRunReturnsTheStart(t *testing.T) {
	t.Parallel()
	result, err := run(t, build(t, adapters.L1(), 2), []float64{3, 4}, &cepamethod.CEPA{Lower: []float64{0}})
	require.ErrorIs(t, err, cepamethod.ErrInvalid)
	assert.Equal(t, []float64{3, 4}, result.X)
}
