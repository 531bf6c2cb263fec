package constrained_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/constrained"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/solver"
)

// ellipse is x₀²/2 + x₁² − 3, and diamond is |x₀| + 2|x₁| − 3.
var ellipse, diamond = oracletest.Func(oracletest.Bowl).Affine(1, -3), oracletest.Func(oracletest.Kinks).Affine(1, -3)

// chooser leaves the choice of the best point to Prefer, as Minimise requires.
type chooser struct {
	*oracletest.Oracle
	best oracle.Sample
}

func (o *chooser) Best() *oracle.Sample    { return &o.best }
func (o *chooser) Prefer(p *oracle.Sample) { o.best.Set(p) }

// minimise minimises −2x₀ − 2x₁ from (5, −4) in at most limit calls. The first so many of
// the functions are inequalities, and the rest equalities.
func minimise(limit, inequalities int, functions ...oracletest.Func) (oracle.Outcome, *chooser) {
	o := &chooser{oracletest.New(2, oracletest.Linear(-2, -2), true), oracle.NewSample(2)}
	o.Limit, o.best.F = limit, math.Inf(1)
	plan, _ := solver.NewPlan(2, len(functions), 0)
	p := solver.Problem{Start: []float64{5, -4}, Units: []float64{1, 1}, Region: region.New(2, nil, nil), Plan: plan, HasGrad: true}
	return constrained.Minimise(o, p, constrained.Constraints{
		Inequalities: inequalities, Equalities: len(functions) - inequalities,
		At: func(i int, slope, x []float64) float64 { return functions[i](slope, x) },
	}), o
}

func TestMinimumAndMultipliers(t *testing.T) {
	for name, c := range map[string]struct {
		inequalities   int
		functions      []oracletest.Func
		x, multipliers []float64
	}{
		"smooth":           {1, []oracletest.Func{ellipse}, []float64{2, 1}, []float64{1}},
		"kinked":           {1, []oracletest.Func{diamond}, []float64{3, 0}, []float64{2}},
		"one with slack":   {2, []oracletest.Func{diamond.Affine(1, -9), ellipse.Affine(1e6, 0)}, []float64{2, 1}, []float64{0, 1e-6}},
		"negated equality": {0, []oracletest.Func{ellipse.Affine(-1, 0)}, []float64{2, 1}, []float64{-1}},
	} {
		t.Run(name, func(t *testing.T) {
			outcome, o := minimise(200, c.inequalities, c.functions...)
			require.Equal(t, oracle.Converged, outcome.Ending)
			assert.False(t, outcome.Infeasible)
			assert.InDelta(t, -2*floats.Sum(c.x), o.best.F, 1e-7)
			assert.InDeltaSlice(t, c.x, o.best.X, 1e-3)
			for i, want := range c.multipliers {
				assert.InDelta(t, want, outcome.Minorant.Multipliers[i], 1e-3*math.Abs(want))
			}
		})
	}
}

func TestConstraintThatCannotBeMet(t *testing.T) {
	outcome, o := minimise(20_000, 1, ellipse.Affine(1, 4))
	assert.Equal(t, oracle.Infeasible, outcome.Ending)
	assert.True(t, outcome.Infeasible)
	assert.InDeltaSlice(t, []float64{0, 0}, o.best.X, 1e-3)
}

func TestStoppedRunKeepsItsBestFeasiblePoint(t *testing.T) {
	_, full := minimise(200, 1, ellipse)
	for limit := 1; limit < len(full.Calls); limit++ {
		outcome, o := minimise(limit, 1, ellipse)
		assert.Equal(t, oracle.Interrupted, outcome.Ending)
		if violation := ellipse.At(o.best.X...).F; outcome.Infeasible {
			assert.Positive(t, violation)
		} else {
			assert.Less(t, violation, 1e-7)
		}
		for _, call := range o.Calls {
			if ellipse.At(call.X...).F <= 0 {
				assert.False(t, outcome.Infeasible)
				assert.LessOrEqual(t, o.best.F, call.F)
			}
		}
	}
}
