package adapters

import (
	"context"
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters/internal/jacobian"
	"example.com/cepa/cepamethod"
)

// squareTerms returns terms of two variables that are least over the unit square at
// (1, 0), and fail the test if they are called outside it. Unless exact is set, each has
// a part without a gradient.
func squareTerms(t *testing.T, exact bool) map[string]Term {
	t.Helper()
	inside := func(x []float64) {
		assert.True(t, floats.Min(x) >= 0 && floats.Max(x) <= 1, "called at %v", x)
	}
	bowl := func(centre ...float64) Term {
		oracle := func(grad, x []float64) float64 {
			inside(x)
			floats.Scale(2, floats.SubTo(grad, x, centre))
			return floats.Dot(grad, grad) / 4
		}
		if exact {
			return Func(len(centre), oracle)
		}
		return Values(len(centre), func(x []float64) float64 { return oracle(make([]float64, len(x)), x) })
	}
	var identity func(*mat.Dense, []float64)
	if exact {
		identity = func(jac *mat.Dense, _ []float64) { jac.Copy(mat.NewDiagDense(2, []float64{1, 1})) }
	}
	whole, swap := bowl(2, -1), mat.NewDense(2, 2, []float64{0, 1, 1, 0})
	return map[string]Term{
		"alone":  whole,
		"Sum":    Sum(Scale(0.5, L1()), whole, whole),
		"Scale":  Scale(-2, Scale(-3, whole)),
		"Max":    Max(L2(), Scale(0.1, whole), whole, Linear([]float64{0, 1}, 0)),
		"Slice":  Sum(Slice(bowl(2), 2, 0, 1), Slice(Slice(bowl(-1), 1, 0, 1), 2, 1, 2)),
		"Affine": Affine(Sum(Slice(bowl(-1), 2, 0, 1), Slice(bowl(2), 2, 1, 2)), swap, nil),
		"model": Residuals(L1(), 2, 2, func(r, x []float64) {
			inside(x)
			r[0], r[1] = x[0]-2, x[1]+1
		}, identity),
		"loss": Residuals(whole, 2, 2, func(r, x []float64) { copy(r, x) }, identity),
	}
}

func TestValuesKeepTheMethodsBounds(t *testing.T) {
	for name, term := range squareTerms(t, false) {
		p, err := term.Problem(2)
		require.NoError(t, err, name)
		method := &cepamethod.CEPA{Lower: []float64{0, 0}, Upper: []float64{1, 1}}
		result, err := optimize.Minimize(p, []float64{0, 1}, &optimize.Settings{Concurrent: 2}, method)
		require.NoError(t, err, name)
		assert.InDeltaSlice(t, []float64{1, 0}, result.X, 1e-7, name)
		assert.False(t, method.Report().Certificate.Proof, name)
	}
}

// slope returns the value and the gradient of the term as Constrained takes them, within the bounds.
func slope(term Term, lower, upper, x []float64) (float64, []float64) {
	f := newFunctions(Constrained{Objective: term}, nil, newBudget(context.Background(), 0))
	e := f.newEvaluation(len(x))
	f.evaluate(e, x)
	f.differentiate(e, jacobian.New(len(x), lower, upper))
	return e.values[0], e.gradients.RawRowView(0)
}

func TestSlopesWithinABox(t *testing.T) {
	exact, lower, upper := squareTerms(t, true), []float64{0, 0}, []float64{1, 1}
	for name, term := range squareTerms(t, false) {
		assert.True(t, term.differenced, name)
		assert.False(t, exact[name].differenced, name)
		for _, x := range [][]float64{{0, 0}, {1, 1}, {1, 0}, {0.3, 0.6}} {
			want := make([]float64, 2)
			value, got := slope(term, lower, upper, x)
			require.InDelta(t, exact[name].eval(want, x), value, 0, name)
			assert.InDeltaSlice(t, want, got, 1e-5, "%s at %v", name, x)
		}
	}
	_, got := slope(Values(0, floats.Sum), lower, upper, []float64{-1, 2})
	assert.InDeltaSlice(t, []float64{1, 1}, got, 1e-6, "a point outside the box has a slope too")
}

func TestNoDifferencesAreWasted(t *testing.T) {
	calls := 0
	counted := Values(0, func(x []float64) float64 { calls++; return floats.Sum(x) })
	x := []float64{1, 2, 3}
	for name, term := range map[string]Term{"not the largest": Max(counted, SquaredError()), "no weight": Scale(0, counted)} {
		calls = 0
		term.eval(make([]float64, 3), x)
		assert.Equal(t, 1, calls, name)
	}
	p, err := counted.Problem(3)
	require.NoError(t, err)
	calls = 0
	assert.InDelta(t, 6, p.Func(x), 0)
	assert.Equal(t, 1, calls, "a value")
	calls = 0
	counted.eval(make([]float64, 3), x)
	assert.LessOrEqual(t, calls, 1+len(x)+2, "a value, a slope and two checks")
}

func TestSlopesDependOnThePointAlone(t *testing.T) {
	term := Values(0, floats.Max)
	var grads [4][3]float64
	var group sync.WaitGroup
	for i := range grads {
		group.Add(1)
		go func() {
			defer group.Done()
			term.eval(make([]float64, 3), []float64{float64(i), 1e9, 0})
			term.eval(grads[i][:], []float64{1, 1, 1})
		}()
	}
	group.Wait()
	for _, grad := range grads {
		assert.Equal(t, grads[0], grad)
		assert.InDelta(t, 1, floats.Sum(grad[:]), 1e-6)
	}
}

func TestValuesAsObjectiveAndConstraint(t *testing.T) {
	for name, c := range map[string]struct {
		unit, tolerance float64
		single          bool
	}{"ones": {1, 1e-7, false}, "small": {1e-12, 1e-7, false}, "large": {1e12, 1e-7, false}, "float32": {1, 1e-4, true}} {
		values := func(f func(a, b float64) float64) Term {
			return Values(2, func(x []float64) float64 {
				v := f(x[0]/c.unit, x[1]/c.unit)
				if c.single {
					return float64(float32(v))
				}
				return v
			})
		}
		objective := values(func(a, b float64) float64 { return 1 + math.Abs(a-3) + (b-4)*(b-4) })
		for _, start := range [][]float64{{0, 0}, {c.unit / 2, -c.unit}} {
			p, err := objective.Problem(2)
			require.NoError(t, err)
			free, err := optimize.Minimize(p, start, nil, &cepamethod.CEPA{})
			if assert.NoError(t, err, "%s from %v", name, start) {
				assert.InEpsilon(t, 1, free.F, c.tolerance, "%s from %v", name, start)
			}
			// The gradients at (1, 2) are (−1, −4) and (2, 8).
			ellipse := values(func(a, b float64) float64 { return a*a + 2*b*b - 9 })
			held, err := Constrained{Objective: objective, Inequalities: []Term{ellipse}}.Minimize(context.Background(), start, nil, nil)
			if assert.NoError(t, err, "%s from %v, constrained", name, start) {
				assert.InEpsilon(t, 7, held.F, c.tolerance, "%s from %v, constrained", name, start)
			}
		}
	}
}

func TestValuesMistakes(t *testing.T) {
	for _, term := range []Term{Values(2, nil), Values(-1, floats.Sum), Sum(Values(2, nil))} {
		_, err := term.Problem(2)
		require.ErrorIs(t, err, ErrInvalid)
	}
	p, err := Values(2, floats.Sum).Problem(2)
	require.NoError(t, err)
	_, err = optimize.Minimize(p, []float64{1}, nil, &cepamethod.CEPA{})
	require.ErrorIs(t, err, ErrShape)
}
