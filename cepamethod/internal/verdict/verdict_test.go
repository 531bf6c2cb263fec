package verdict_test

import (
	"fmt"
	"iter"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/metric"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/region"
	"example.com/cepa/cepamethod/internal/slopes"
	"example.com/cepa/cepamethod/internal/units"
	"example.com/cepa/cepamethod/internal/verdict"
)

const n = 4

var (
	point = []float64{1, 2, 3, 4}
	bowl  = oracletest.Func(oracletest.Bowl).Rotated(n, 1)
	kinks = oracletest.Func(oracletest.Kinks).Rotated(n, 1)
)

func saddle(grad, x []float64) float64 {
	f := oracletest.Bowl(grad, x) - 3*x[1]*x[1]
	grad[1] -= 6 * x[1]
	return f
}

// plateau is flat about the origin, and falls by 1 from x₀ = 2 to 3.
func plateau(grad, x []float64) float64 {
	if 2 < x[0] && x[0] < 3 {
		grad[0] = -1
	}
	return -dense.Clamp(x[0]-2, 0, 1)
}

// noCuts is what a search that has not taken a step knows.
type noCuts struct{}

func (noCuts) Planes(float64) []oracle.Plane            { return nil }
func (noCuts) Anchors(float64) iter.Seq[*oracle.Sample] { return func(func(*oracle.Sample) bool) {} }
func (noCuts) Unexplored() func([]float64)              { return func([]float64) {} }
func (noCuts) Concave() bool                            { return false }

// setting is the units of x and f in which a point is judged, and the source of slopes.
type setting struct {
	units   []float64
	scale   float64
	hasGrad bool
}

var plain = setting{oracletest.Fill(n, 1), 1, true}

func everySetting(t *testing.T, test func(t *testing.T, s setting)) {
	t.Helper()
	for _, s := range []setting{plain, {[]float64{1e-9, 1, 1e6, 1e-3}, 1e-20, true}, {oracletest.Fill(n, 1e9), 1e20, true}, {oracletest.Fill(n, 1e-9), 1, true}} {
		for _, s.hasGrad = range []bool{true, false} {
			t.Run(fmt.Sprint(s), func(t *testing.T) { test(t, s) })
		}
	}
}

// open moves the origin of f to the point, gives it the value 1 there, and brings that to trial.
func (s setting) open(t *testing.T, f oracletest.Func, r *region.Region) (verdict.Judge, verdict.Case, *oracletest.Oracle) {
	t.Helper()
	f = f.About(point...).Affine(s.scale, s.scale).InUnits(s.units...)
	centre := f.At(oracletest.Times(point, s.units)...)
	o, sizes := oracletest.New(n, f, s.hasGrad), units.New(centre.X, nil)
	j := verdict.Judge{Oracle: o, Source: slopes.NewGiven(o, r, sizes), Region: r, Sizes: sizes, Primal: oracletest.NoPrimal, Room: 40}
	if !s.hasGrad {
		j.Source = slopes.NewDifferenced(n, o, r, sizes)
		require.True(t, j.Source.Adopt(centre.Clone(), centre))
	}
	sizes.Observe(centre, 0)
	j.Source.Review(centre, false, 1e-6*s.scale)
	return j, verdict.Case{Centre: centre, Cuts: noCuts{}, Gain: 1e-9 * s.scale, Slack: 1e-4 * s.scale, Ceiling: 1e-2 * s.scale}, o
}

func whole() *region.Region { return region.New(n, nil, nil) }

func TestLowerPointIsFound(t *testing.T) {
	for name, f := range map[string]oracletest.Func{
		"rotated saddle": oracletest.Func(saddle).Rotated(n, 1),
		"maximum":        bowl.Affine(-1, 0),
		"plateau":        plateau,
		"gentle slope":   oracletest.Linear(0, 1e-5, 0, 0),
		"near a kink":    kinks.About(0, 1e-3, 0, 0),
	} {
		t.Run(name, func(t *testing.T) {
			everySetting(t, func(t *testing.T, s setting) {
				j, c, o := s.open(t, f, whole())
				found := j.Examine(c)
				require.Equal(t, verdict.Lower, found.Verdict)
				again := oracletest.Point(found.Point.X...)
				o.Evaluate(again)
				assert.InDelta(t, again.F, found.Point.F, 0)
				assert.Less(t, again.F, c.Centre.F-c.Gain)
				assert.Equal(t, floats.SubTo(again.G, again.X, c.Centre.X), found.Step)
			})
		})
	}
}

func TestMinimumIsAccepted(t *testing.T) {
	for name, f := range map[string]oracletest.Func{"smooth": bowl, "kinked": kinks, "constant": bowl.Affine(0, 0)} {
		t.Run(name, func(t *testing.T) {
			everySetting(t, func(t *testing.T, s setting) {
				j, c, _ := s.open(t, f, whole())
				found := j.Examine(c)
				require.Equal(t, verdict.Minimum, found.Verdict)
				assert.LessOrEqual(t, found.Bound, c.Slack)
				assert.False(t, found.Nonconvex)
			})
		})
	}
}

// The point is on a lower bound, an upper bound and a row. It is a minimum if the slope
// presses on all three.
func TestConstrainedPointIsJudgedByItsMultipliers(t *testing.T) {
	everySetting(t, func(t *testing.T, s setting) {
		for want, f := range map[verdict.Verdict]oracletest.Func{
			verdict.Minimum: oracletest.Linear(1, -2, -3, -3),
			verdict.Lower:   oracletest.Linear(1, -2, -3, -3.01),
		} {
			lower, upper := oracletest.Times([]float64{1, 0, 0, 0}, s.units), oracletest.Times([]float64{9, 2, 9, 9}, s.units)
			r := region.New(n, lower, upper)
			r.AddRow([]float64{0, 0, 1 / s.units[2], 1 / s.units[3]}, 7)
			r.SetUnits(s.units)
			j, c, o := s.open(t, f, r)
			found := j.Examine(c)
			require.Equal(t, want, found.Verdict)
			assert.True(t, found.Point == nil || r.Holds(found.Point.X))
			assert.Empty(t, o.Outside(lower, upper))
		}
	})
}

func TestNoVerdictWithoutEvidence(t *testing.T) {
	j, c, o := plain.open(t, kinks, whole())
	o.Limit = len(o.Calls)
	assert.Equal(t, verdict.Unsure, j.Examine(c).Verdict)
}

// gathered returns a model with cuts from all around the centre, and a step from them.
func gathered(t *testing.T, j verdict.Judge, centre *oracle.Sample) *model.Model {
	t.Helper()
	m, r := model.NewWhole(n, 40, 0, j.Region, model.Plain{}), oracletest.Random(1)
	m.Start(model.Cut{Sample: centre, Noise: centre.Doubt()}, j.Sizes.Units())
	m.Round(1, 1)
	for range 30 {
		p := oracletest.Point(floats.AddTo(make([]float64, n), centre.X, oracletest.Normal(r, n))...)
		require.True(t, j.Source.Value(p))
		m.Add(model.Cut{Sample: p, Noise: p.Doubt()})
	}
	require.True(t, m.Project(metric.Aim{Scale: 1, Depth: 1, Distrust: 1}))
	return m
}

func TestJudgeChangesNothingInTheSearch(t *testing.T) {
	for _, f := range []oracletest.Func{bowl, kinks, kinks.About(0.1, 0, 0, 0), saddle} {
		j, c, _ := plain.open(t, f, whole())
		twin, same, _ := plain.open(t, f, whole())
		m, untouched := gathered(t, j, c.Centre), gathered(t, twin, same.Centre)
		c.Cuts = m
		require.NotEqual(t, verdict.Unsure, j.Examine(c).Verdict)
		j.Certify(c)
		assert.Equal(t, same.Centre, c.Centre)
		assert.Equal(t, twin.Sizes, j.Sizes)
		for range 2 { // as they are, and after the next projection
			assert.Equal(t, untouched.Centre(), m.Centre())
			assert.Equal(t, untouched.Step(), m.Step())
			assert.Equal(t, untouched.Frame(1), m.Frame(1))
			assert.Equal(t, untouched.Planes(math.Inf(1)), m.Planes(math.Inf(1)))
			aim := metric.Aim{Scale: 2, Depth: 1, Distrust: 1}
			require.Equal(t, untouched.Project(aim), m.Project(aim))
		}
	}
}

func TestCertificateLiesBelowTheObjectiveAndCostsNoCall(t *testing.T) {
	j, c, o := plain.open(t, kinks.About(0.1, 0, 0, 0), whole())
	c.Cuts = gathered(t, j, c.Centre)
	calls := len(o.Calls)
	below := j.Certify(c)
	require.NotNil(t, below)
	assert.Len(t, o.Calls, calls)
	touch, _ := below.Gap([]float64{1.1, 2, 3, 4}, 1)
	assert.InDelta(t, 0, touch, 1e-9, "every cut passes through the minimum")
	assert.Less(t, floats.Norm(below.G, 2), floats.Norm(c.Centre.G, 2)/10, "the cuts surround it")
	for _, call := range o.Calls {
		gap, _ := below.Gap(call.X, call.F)
		assert.GreaterOrEqual(t, gap, 0.0)
	}
}

// The point is a vertex of far more kinks than there is room for planes, and a tilt takes
// up much of each one's slope.
func TestFewPlanesConfirmAVertexWhileTheirMeanShrinks(t *testing.T) {
	const wide, room = 500, 6
	for _, c := range []struct {
		name     string
		slack    float64
		want     verdict.Verdict
		from, to int // calls
	}{
		{"within reach", 0.002 * wide, verdict.Minimum, 3 * room, wide},
		{"out of reach", 1e-6 * wide, verdict.Unsure, room, 10 * room},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := oracletest.Func(func(grad, x []float64) (f float64) {
				for j, v := range x {
					grad[j] = math.Copysign(1, v-1) + 0.9*math.Sin(float64(j))
					f += grad[j] * (v - 1)
				}
				return f
			})
			centre, r := f.At(oracletest.Fill(wide, 1)...), region.New(wide, nil, nil)
			o, sizes := oracletest.New(wide, f, true), units.New(centre.X, nil)
			sizes.Observe(centre, 0)
			j := verdict.Judge{Oracle: o, Source: slopes.NewGiven(o, r, sizes), Region: r, Sizes: sizes, Primal: oracletest.NoPrimal, Room: room}
			found := j.Examine(verdict.Case{Centre: centre, Cuts: noCuts{}, Gain: 1e-6, Slack: c.slack, Ceiling: c.slack})
			assert.Equal(t, c.want, found.Verdict)
			assert.LessOrEqual(t, found.Bound, c.slack)
			assert.Greater(t, len(o.Calls), c.from)
			assert.Less(t, len(o.Calls), c.to)
		})
	}
}
