package search_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search"
	"example.com/cepa/cepamethod/internal/search/progress"
)

const n = 4

var (
	best  = []float64{1, 2, 3, 4}
	start = []float64{3, -1, 2, 7}
	bowl  = oracletest.Func(oracletest.Bowl).Rotated(n, 1).About(best...).Affine(1, 1)
	kinks = oracletest.Func(oracletest.Kinks).Rotated(n, 1).About(best...).Affine(1, 1)
)

func begin(t *testing.T, f oracletest.Func, r *region.Region, x []float64) (*search.Search, *oracletest.Oracle) {
	t.Helper()
	n := len(x)
	o, scales, p := oracletest.New(n, f, true), scaling.New(x, oracletest.Fill(n, 1)), oracletest.Point(x...)
	source, m := gradient.NewUser(o, r, scales), model.NewFull(n, 20, 20, r, model.Pieces{})
	require.Equal(t, oracle.None, source.Begin(p))
	s := search.New(n, search.Parts{
		Oracle: o, Source: source, Region: r, Scales: scales, Rescaler: scaling.NewRescaler(scales),
		Progress: progress.New(p, scales, 0), Model: m, Metric: metric.NewDense(m), Primal: oracletest.NoPrimal,
	})
	s.Progress.SetModel(n, false)
	s.Start(p)
	return s, o
}

func unconstrained() *region.Region { return region.New(n, nil, nil) }

// finish searches until no step is worth a call, and returns the centre. That may
// never rise by more than rounding, and only SupportUpdate may call the oracle.
func finish(t *testing.T, s *search.Search, o *oracletest.Oracle) *oracle.Sample {
	t.Helper()
	for {
		calls, before := len(o.Calls), s.Model.Centre().F
		worthwhile := s.Project()
		require.Len(t, o.Calls, calls)
		if worthwhile {
			s.SupportUpdate()
		} else if !s.Continue() {
			return s.Model.Centre()
		}
		require.LessOrEqual(t, s.Model.Centre().F, before+1e-10*math.Abs(before))
		require.False(t, o.Stopped(), "the search does not end")
	}
}

func TestSearchEndsAtTheMinimumInAnyUnits(t *testing.T) {
	for name, f := range map[string]oracletest.Func{"bowl": bowl, "kinks": kinks} {
		for scale, u := range map[float64][]float64{1: {1, 1, 1, 1}, 1e-20: {1e-12, 1, 1e9, 1e3}, 1e20: {1e-6, 1e-6, 1e-6, 1e-6}} {
			s, o := begin(t, f.InUnits(u...).Affine(scale, 0), unconstrained(), oracletest.Times(start, u))
			assert.InEpsilon(t, scale, finish(t, s, o).F, 1e-7, "%s in %g", name, u)
			assert.Less(t, len(o.Calls), 200, "%s in %g", name, u)
		}
	}
}

func TestSmoothMinimumIsPolishedBeyondItsValues(t *testing.T) {
	s, o := begin(t, bowl, unconstrained(), start)
	finish(t, s, o)
	assert.Less(t, floats.Norm(o.Best().G, 2), 1e-11)
}

func TestCallsStayInTheRegion(t *testing.T) {
	lower, upper := oracletest.Fill(n, 0), oracletest.Fill(n, 1)
	r := region.New(n, lower, upper)
	r.AddRow(upper, 2.5)
	s, o := begin(t, oracletest.Linear(-1, -2, -3, -4), r, oracletest.Fill(n, 0.2))
	assert.InDeltaSlice(t, []float64{0, 0.5, 1, 1}, finish(t, s, o).X, 1e-9)
	assert.Empty(t, o.Outside(lower, upper))
	for _, call := range o.Calls {
		assert.True(t, r.Contains(call.X))
	}
}

func TestSearchFollowsAHiddenConstraint(t *testing.T) {
	for _, mark := range []float64{math.NaN(), math.Inf(1), 1e30} {
		f := oracletest.Func(oracletest.Bowl).About(best...).Where(func(x []float64) bool { return x[0] >= 2 }, mark)
		s, o := begin(t, f, unconstrained(), start)
		assert.InDelta(t, 0.5, finish(t, s, o).F, 1e-5, "%g", mark)
	}
}

func TestStepsOnALinearFunctionRespectTheMaximumStep(t *testing.T) {
	s, o := begin(t, oracletest.Linear(1, -1, 2, 1), unconstrained(), start)
	for range 20 {
		from := s.Model.Centre().Clone()
		require.True(t, s.Project())
		s.SupportUpdate()
		assert.LessOrEqual(t, floats.Distance(from.X, o.Calls[len(o.Calls)-1].X, math.Inf(1)), 1.001*s.Scales.MaxStep(from.X))
	}
	assert.Less(t, s.Model.Centre().F, -1e6)
}

func TestSearchGoesOnFromAPointFoundElsewhere(t *testing.T) {
	for name, move := range map[string]func(s *search.Search, p *oracle.Sample){
		"SetCentre": (*search.Search).SetCentre,
		"ResetAt":   func(s *search.Search, p *oracle.Sample) { s.ResetAt(p, best, 1) },
		"ReturnToBest": func(s *search.Search, _ *oracle.Sample) {
			assert.True(t, s.ReturnToBest())
			assert.False(t, s.ReturnToBest())
		},
	} {
		s, o := begin(t, kinks, unconstrained(), start)
		p := oracletest.Point(1.1, 2, 3, 4.2)
		o.Evaluate(p)
		move(s, p)
		assert.Equal(t, p.X, s.Model.Centre().X, name)
		assert.InDelta(t, 1, finish(t, s, o).F, 1e-7, name)
	}
}

func TestNoStepAtAZeroGradient(t *testing.T) {
	s, _ := begin(t, bowl, unconstrained(), best)
	assert.False(t, s.Project())
	assert.False(t, s.Continue())
}

// The first steps move only the ends of a chain, so the derivatives of the rest stay small.
func TestVariablesThatNoStepHasReachedKeepTheirScales(t *testing.T) {
	const links = 60
	chain := func(grad, x []float64) (f float64) {
		for j := range x {
			grad[j] = 1e-6 * (x[j] - 2)
			f += grad[j] * (x[j] - 2) / 2
		}
		for j := 1; j < len(x); j++ {
			rise := 10 * (x[j] - x[j-1])
			length := math.Hypot(1, rise)
			f, grad[j], grad[j-1] = f+length, grad[j]+10*rise/length, grad[j-1]-10*rise/length
		}
		return f
	}
	x := oracletest.Fill(links, 1)
	for j := range links / 6 {
		x[j] += float64(j%2) + float64(j)/10
	}
	s, _ := begin(t, chain, region.New(links, nil, nil), x)
	for range 20 {
		require.True(t, s.Project())
		s.SupportUpdate()
	}
	units := s.Model.Units()
	assert.InDelta(t, floats.Min(units), floats.Max(units), 0)
}
