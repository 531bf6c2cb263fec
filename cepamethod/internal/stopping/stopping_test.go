package stopping_test

import (
	"fmt"
	"iter"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/stopping"
)

const n = 4

var (
	start = []float64{2, 3, 5, 1}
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

func (noCuts) Planes() []oracle.Plane                   { return nil }
func (noCuts) Samples(float64) iter.Seq[*oracle.Sample] { return func(func(*oracle.Sample) bool) {} }
func (noCuts) Unexplored() func([]float64)              { return func([]float64) {} }

// setting is the units of x and f in which a point is tested, and whether f has subgradients.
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

// fixture is a candidate and its problem.
type fixture struct {
	stopping.Problem
	stopping.Candidate
	f     oracletest.Func
	calls *oracletest.Oracle
}

func newFixture(f oracletest.Func, from, x []float64, hasGrad bool) *fixture {
	o := oracletest.New(len(x), f, hasGrad)
	return &fixture{
		f: f, calls: o,
		Problem: stopping.Problem{Start: f.At(from...), Region: region.New(len(x), nil, nil), Primal: oracletest.NoPrimal, Oracle: o},
		Candidate: stopping.Candidate{
			Sample: f.At(x...), Cuts: noCuts{}, HasGrad: hasGrad, Exact: hasGrad, Convex: true, Room: 40,
			Evaluate: o.Evaluate,
		},
	}
}

// open moves the origin of f to the point, gives it the value 1 there, and makes that the candidate.
func (s setting) open(f oracletest.Func) *fixture {
	f = f.About(point...).Affine(s.scale, s.scale).InUnits(s.units...)
	return newFixture(f, oracletest.Times(start, s.units), oracletest.Times(point, s.units), s.hasGrad)
}

func (c *fixture) test() *stopping.Test { return stopping.New(c.Problem, c.Candidate) }

// decide runs the stages in the solver's order, until one has an answer.
func (c *fixture) decide(search stopping.SearchFunc) (stopping.Status, *stopping.Test) {
	test := c.test()
	status := test.Stationarity()
	if status == stopping.Unknown {
		status = test.Plateau()
	}
	if status == stopping.Unknown {
		status = test.Restart(search)
	}
	return status, test
}

// restart skips Stationarity.
func (c *fixture) restart(t *testing.T, search stopping.SearchFunc) (stopping.Status, *stopping.Test) {
	t.Helper()
	test := c.test()
	require.Equal(t, stopping.Unknown, test.Plateau())
	return test.Restart(search), test
}

func (c *fixture) endsAt(x []float64) stopping.SearchFunc {
	return func(*oracle.Sample, func(*oracle.Sample) bool) *oracle.Sample { return c.f.At(x...) }
}

func (c *fixture) stays(start *oracle.Sample, _ func(*oracle.Sample) bool) *oracle.Sample {
	from := start.X
	return c.f.At(from...)
}

func findsNothing(*oracle.Sample, func(*oracle.Sample) bool) *oracle.Sample { return nil }

// descends is a random search in the region, whose steps grow on success and shrink on failure.
func (c *fixture) descends(start *oracle.Sample, done func(*oracle.Sample) bool) *oracle.Sample {
	from := start.X
	best, r, step := c.f.At(from...), oracletest.Random(1), 0.01
	for i := 0; i < 5000 && !done(best); i++ {
		x := floats.AddScaledTo(make([]float64, n), best.X, step, oracletest.Times(oracletest.Normal(r, n), c.X))
		if step *= 0.98; c.Region.Project(x) && c.f.At(x...).F < best.F {
			best, step = c.f.At(x...), min(1.3*step, 0.01)
		}
	}
	return best
}

// gather gives the candidate a model with cuts from all around it, and a step from them.
func (c *fixture) gather(t *testing.T) *model.Model {
	t.Helper()
	m, r := model.NewFull(n, 40, 0, c.Region, model.NoRefiner{}), oracletest.Random(1)
	m.Start(model.Cut{Sample: c.Sample, Noise: c.ErrorBound()}, plain.units)
	m.ResetMetric(1, 1)
	for range 30 {
		p := oracletest.Point(floats.AddTo(make([]float64, n), c.X, oracletest.Normal(r, n))...)
		c.Evaluate(p)
		m.Add(model.Cut{Sample: p, Noise: p.ErrorBound()})
	}
	require.True(t, m.Project(metric.Parameters{T: 1, Depth: 1, OldCutFactor: 1}))
	c.Cuts = m
	return m
}

func TestLowerPointIsFound(t *testing.T) {
	for name, f := range map[string]oracletest.Func{
		"rotated saddle": oracletest.Func(saddle).Rotated(n, 1),
		"maximum":        bowl.Affine(-1, 0),
		"plateau":        plateau,
		"small gradient": oracletest.Linear(0, 1e-5, 0, 0),
		"near a kink":    kinks.About(0, 1e-3, 0, 0),
	} {
		t.Run(name, func(t *testing.T) {
			everySetting(t, func(t *testing.T, s setting) {
				c, search := s.open(f), stopping.SearchFunc(findsNothing)
				if !s.hasGrad { // With subgradients the test needs no search.
					search = c.descends
				}
				status, test := c.decide(search)
				require.Equal(t, stopping.Lower, status)
				assert.InDelta(t, c.f.At(test.Lowest().X...).F, test.Lowest().F, 0)
				assert.Less(t, test.Lowest().F, c.F)
			})
		})
	}
}

func TestMinimumIsAccepted(t *testing.T) {
	for name, f := range map[string]oracletest.Func{"smooth": bowl, "kinked": kinks, "constant": bowl.Affine(0, 0)} {
		t.Run(name, func(t *testing.T) {
			everySetting(t, func(t *testing.T, s setting) {
				c := s.open(f)
				status, test := c.decide(c.endsAt(c.X))
				require.Equal(t, stopping.Minimum, status)
				assert.False(t, test.Nonconvex())
				assert.False(t, test.Noisy())
				if name != "constant" { // A level direction is left to the restart.
					assert.Equal(t, s.hasGrad, c.test().Stationarity() == stopping.Minimum, "it takes exact subgradients to pass without a restart")
				}
			})
		})
	}
}

// The point is on a lower bound, an upper bound and a row. It is a minimum if all three
// have nonnegative multipliers.
func TestBoundsAndRows(t *testing.T) {
	everySetting(t, func(t *testing.T, s setting) {
		for want, derivative := range map[stopping.Status]float64{stopping.Minimum: -3, stopping.Lower: -3.01} {
			lower, upper := oracletest.Times([]float64{1, 0, 0, 0}, s.units), oracletest.Times([]float64{9, 2, 9, 9}, s.units)
			c := s.open(oracletest.Linear(1, -2, -3, derivative))
			c.Start = c.f.At(oracletest.Times([]float64{2, 1, 5, 1}, s.units)...)
			c.Region = region.New(n, lower, upper)
			c.Region.AddRow([]float64{0, 0, 1 / s.units[2], 1 / s.units[3]}, 7)
			_, ok := c.Region.Enter(c.Start.X, scaling.Uncertainty) // It sets the rounding that the row allows.
			require.True(t, ok)
			c.Region.SetUnits(s.units)
			status, test := c.decide(func(start *oracle.Sample, _ func(*oracle.Sample) bool) *oracle.Sample {
				from := start.X
				assert.False(t, s.hasGrad && want == stopping.Lower, "subgradients show the descent direction without a restart")
				assert.True(t, c.Region.Contains(from))
				return c.f.At(oracletest.Times([]float64{1, 2, 0, 7}, s.units)...)
			})
			require.Equal(t, want, status, "%g is lower by %g", test.Lowest().X, c.F-test.Lowest().F)
			assert.True(t, c.Region.Contains(test.Lowest().X))
			assert.Empty(t, c.calls.Outside(lower, upper))
		}
	})
}

func TestNoMinimumAfterTheOracleHasStopped(t *testing.T) {
	everySetting(t, func(t *testing.T, s setting) {
		for _, f := range []oracletest.Func{bowl, kinks, bowl.Affine(0, 0)} {
			whole := s.open(f)
			whole.decide(whole.endsAt(whole.X))
			require.NotEmpty(t, whole.calls.Calls)
			for limit := range len(whole.calls.Calls) {
				c := s.open(f)
				c.calls.Limit = limit
				status, _ := c.decide(c.endsAt(c.X))
				require.Equal(t, stopping.Unknown, status, "after %d calls", limit)
			}
		}
	})
}

func TestNothingChangesInTheModel(t *testing.T) {
	for _, f := range []oracletest.Func{bowl, kinks, kinks.About(0.1, 0, 0, 0), saddle} {
		c, twin := plain.open(f), plain.open(f)
		m, untouched := c.gather(t), twin.gather(t)
		test := c.test()
		c.test().WithinTolerance()
		c.test().Early()
		require.NotEqual(t, stopping.Unknown, test.Stationarity())
		test.Certificate()
		test.Plateau()
		test.Restart(c.stays)
		assert.Equal(t, twin.Sample, c.Sample)
		assert.Equal(t, twin.Start, c.Start)
		for range 2 { // as they are, and after the next projection
			assert.Equal(t, untouched.Centre(), m.Centre())
			assert.Equal(t, untouched.Step(), m.Step())
			assert.Equal(t, untouched.ConjugateDirections(1), m.ConjugateDirections(1))
			assert.Equal(t, untouched.Planes(), m.Planes())
			parameters := metric.Parameters{T: 2, Depth: 1, OldCutFactor: 1}
			require.Equal(t, untouched.Project(parameters), m.Project(parameters))
		}
	}
}

func TestCertificateLiesBelowTheObjectiveAndCostsNoCall(t *testing.T) {
	c := plain.open(kinks.About(0.1, 0, 0, 0))
	c.gather(t)
	// Cuts from beyond the minimum have large errors, and count in full only under a wide tolerance.
	for tolerance, share := range map[float64]float64{0: 1, 10: 0.1} {
		c.Tolerance = tolerance
		calls := len(c.calls.Calls)
		below, _ := c.test().Certificate()
		require.NotNil(t, below)
		assert.Len(t, c.calls.Calls, calls)
		touch, _ := below.LinearisationError([]float64{1.1, 2, 3, 4}, 1)
		assert.InDelta(t, 0, touch, 1e-9, "every cut passes through the minimum")
		assert.Less(t, floats.Norm(below.G, 2), share*floats.Norm(c.G, 2), "the cuts surround it")
		for _, call := range c.calls.Calls {
			linearisationError, _ := below.LinearisationError(call.X, call.F)
			assert.GreaterOrEqual(t, linearisationError, 0.0)
		}
	}
}

// The point is a vertex of far more kinks than there is room for cuts, and a linear term cancels
// much of each one's derivative.
func TestFewCutsLeaveAVertexToTheRestart(t *testing.T) {
	const wide, room = 500, 6
	c := newFixture(func(grad, x []float64) (f float64) {
		for j, v := range x {
			grad[j] = math.Copysign(1, v-1) + 0.9*math.Sin(float64(j))
			f += grad[j] * (v - 1)
		}
		return f
	}, oracletest.Fill(wide, 2), oracletest.Fill(wide, 1), true)
	c.Room = room
	status, _ := c.decide(c.endsAt(c.X))
	assert.Equal(t, stopping.Minimum, status)
	assert.Less(t, len(c.calls.Calls), wide/2)
}

func TestRestartPassesIfTheSearchComesBack(t *testing.T) {
	everySetting(t, func(t *testing.T, s setting) {
		c, searches := s.open(kinks), 0
		status, _ := c.restart(t, func(start *oracle.Sample, done func(*oracle.Sample) bool) *oracle.Sample {
			from := start.X
			searches++
			assert.False(t, done(c.f.At(from...)))
			assert.True(t, done(c.Sample))
			return c.Clone()
		})
		assert.Equal(t, stopping.Minimum, status)
		assert.Equal(t, map[bool]int{false: 1, true: 2}[s.hasGrad], searches)
	})
}

func TestRestartNeedsTwoSearchesThatEndNearButHigher(t *testing.T) {
	for returns, want := range map[int]stopping.Status{1: stopping.Unknown, 2: stopping.Minimum} {
		c := plain.open(kinks)
		c.Convex = false // With exact subgradients of a convex f, nearly is not enough.
		status, _ := c.restart(t, func(from *oracle.Sample, _ func(*oracle.Sample) bool) *oracle.Sample {
			if floats.Equal(from.X, c.X) {
				return nil // This one only carries on from the last.
			}
			if returns--; returns < 0 {
				return nil
			}
			p := c.Clone()
			p.F += 0.01
			return p
		})
		assert.Equal(t, want, status)
	}
}

func TestRestartDoesNotPassUnlessTheSearchComesBack(t *testing.T) {
	everySetting(t, func(t *testing.T, s setting) {
		for _, f := range []oracletest.Func{bowl, kinks} {
			c := s.open(f)
			for name, search := range map[string]stopping.SearchFunc{"stays": c.stays, "finds nothing": findsNothing} {
				status, test := c.restart(t, search)
				assert.Equal(t, stopping.Unknown, status, name)
				assert.Equal(t, c.X, test.Lowest().X, name)
			}
		}
	})
}

func TestRestartReportsASearchThatEndsLower(t *testing.T) {
	everySetting(t, func(t *testing.T, s setting) {
		c, least := s.open(kinks.About(0.5, 0, 0, 0)), oracletest.Times([]float64{1.5, 2, 3, 4}, s.units)
		test := c.test()
		require.Equal(t, stopping.Lower, test.Restart(c.endsAt(least)))
		assert.Equal(t, c.f.At(least...), test.Lowest())
	})
}

// The search returns to the candidate from anywhere, but the displaced start is itself lower.
func TestRestartDoesNotPassAfterItHasSeenALowerPoint(t *testing.T) {
	c := plain.open(func(grad, x []float64) float64 {
		if floats.Norm(x, 2) > 0.01 {
			return oracletest.Bowl(grad, x) - 0.5
		}
		return oracletest.Bowl(grad, x)
	})
	test := c.test()
	test.Plateau()
	status := test.Restart(c.endsAt(c.X))
	require.Less(t, test.Lowest().F, c.F-0.1)
	assert.Equal(t, stopping.Lower, status)
}

func TestMeasuredNoiseWidensTheTolerance(t *testing.T) {
	for _, noise := range []float64{1e-5, 1e-4, 1e-3} {
		for decrease, want := range map[float64]stopping.Status{noise: stopping.Minimum, 300 * noise: stopping.Lower} {
			c := setting{plain.units, 1, false}.open(kinks.Noisy(noise))
			status, test := c.restart(t, func(*oracle.Sample, func(*oracle.Sample) bool) *oracle.Sample {
				p := c.Clone()
				p.F -= decrease
				return p
			})
			assert.Equal(t, want, status, "a decrease of %g in noise of %g", decrease, noise)
			assert.True(t, test.Noisy(), "noise of %g", noise)
		}
	}
}

func TestDisplacedStartLiesInTheDomain(t *testing.T) {
	for name, inside := range map[string]func(x []float64) bool{
		"hidden bound": func(x []float64) bool { return x[0] >= 0 },
		"hidden row":   func(x []float64) bool { return x[0]+x[1] >= 0 },
		"corner":       func(x []float64) bool { return min(x[0], x[1], x[2], -x[3]) >= 0 },
	} {
		t.Run(name, func(t *testing.T) {
			everySetting(t, func(t *testing.T, s setting) {
				for _, outsideValue := range []float64{math.NaN(), math.Inf(1)} {
					c, searches := s.open(kinks.Where(inside, outsideValue)), 0
					c.restart(t, func(start *oracle.Sample, _ func(*oracle.Sample) bool) *oracle.Sample {
						from := start.X
						searches++
						assert.True(t, dense.Finite(c.f.At(from...).F), "%g", from)
						assert.NotEqual(t, c.X, from)
						return nil
					})
					assert.GreaterOrEqual(t, searches, 2)
				}
			})
		})
	}
}

func TestToleranceDoesNotPassANonstationaryPoint(t *testing.T) {
	everySetting(t, func(t *testing.T, s setting) {
		for _, derivative := range []float64{1, 1e-3, 1e-5} {
			c := s.open(oracletest.Linear(0, derivative, 0, 0))
			for _, c.Tolerance = range []float64{1e-3, 0.1, 10} {
				assert.False(t, c.test().WithinTolerance(), "derivative %g, tolerance %g", derivative, c.Tolerance)
				assert.NotEqual(t, stopping.Minimum, c.test().Early())
				assert.NotEqual(t, stopping.Minimum, c.test().Stationarity())
			}
		}
	})
}

func TestTolerancePassesAPointThatTheCutsBound(t *testing.T) {
	for tolerance, want := range map[float64]bool{0: false, 1e-5: false, 0.1: true} {
		c := plain.open(kinks.About(1e-3, 0, 0, 0))
		c.gather(t)
		c.Tolerance = tolerance
		calls := len(c.calls.Calls)
		assert.Equal(t, want, c.test().WithinTolerance(), "tolerance %g", tolerance)
		assert.Len(t, c.calls.Calls, calls)
		test := c.test()
		status := test.Early()
		assert.Equal(t, want, status == stopping.Minimum, "tolerance %g: status %d after a decrease of %g", tolerance, status, c.F-test.Lowest().F)
	}
}

// constraintsAt evaluates constraints: first the inequalities, then the equalities.
func constraintsAt(x []float64, inequalities int, functions ...oracletest.Func) *oracle.Constraints {
	c := &oracle.Constraints{Gradients: dense.NewRows(len(x), len(functions)), Inequalities: inequalities}
	for _, f := range functions {
		p := f.At(x...)
		c.Values = append(c.Values, p.F)
		c.Gradients.Append(1, p.G)
	}
	return c
}

// The constraints leave the plane a·(x − point) = 0, and their normals cancel to rounding.
// The point is a minimum only if the gradient is a multiple of a.
func TestDependentNormalsDoNotPassANonstationaryPoint(t *testing.T) {
	a := []float64{0.3, 0.7, -1.1, 0.9}
	plane := oracletest.Linear(a...).About(point...)
	for _, factor := range []float64{-1, -1.0 / 3, -1e-9 / 7, -1e9 / 7} {
		for _, inequalities := range []int{0, 2} {
			for _, perturbation := range []float64{0, 1e-2, 1} {
				c := plain.open(func(grad, x []float64) float64 {
					f := oracletest.Bowl(grad, x) + floats.Dot(a, x) + perturbation*x[0]
					floats.Add(grad, a)
					grad[0] += perturbation
					return f
				})
				constrain := func(p *oracle.Sample) {
					p.Constraints = constraintsAt(p.X, inequalities, plane, plane.Affine(factor, 0))
				}
				constrain(c.Start)
				constrain(c.Sample)
				evaluate := c.Evaluate
				c.Evaluate = func(p *oracle.Sample) { constrain(p); evaluate(p) }
				assert.Equal(t, perturbation == 0, c.test().Stationarity() == stopping.Minimum, "factor %g, %d inequalities, perturbation %g", factor, inequalities, perturbation)
			}
		}
	}
}

func TestMeets(t *testing.T) {
	minusLog := func(grad, x []float64) float64 { grad[0] = -1 / x[0]; return -math.Log(x[0]) }
	vertical := func(grad, _ []float64) float64 { grad[0] = math.Inf(1); return 1e-3 }
	line := oracletest.Linear(1)
	for name, c := range map[string]struct {
		f                    oracletest.Func
		x                    float64
		inequality, equality bool
	}{
		"exactly":                 {line.About(2), 2, true, true},
		"with slack":              {line.About(2), 1, true, false},
		"violated":                {line.About(2), 2.001, false, false},
		"violated in small units": {line.About(2).Affine(1e-20, 0), 2.001, false, false},
		"to rounding":             {line.About(2), 2 + 1e-14, true, true},
		"to rounding, and large":  {line.About(2).Affine(1e20, 0), 2 + 1e-14, true, true},
		"vanishing terms":         {line, 1e-15, true, true},
		"small terms":             {line, 1e-5, false, false},
		"steep":                   {minusLog, 1e-15, false, false},
		"infinitely steep":        {vertical, 1, false, false},
		"not a number":            {line.Affine(1, math.NaN()), 1, false, false},
		"infinite":                {line.Affine(1, math.Inf(1)), 1, false, false},
	} {
		p := oracletest.Point(c.x)
		p.Constraints = constraintsAt(p.X, 1, c.f, c.f)
		for _, from := range []float64{0, 3} {
			assert.Equal(t, c.inequality, stopping.Meets([]float64{from}, p, 0), "%s, from %g", name, from)
			assert.Equal(t, c.equality, stopping.Meets([]float64{from}, p, 1), "%s, from %g, as an equality", name, from)
		}
	}
}

// f depends on x₀ alone, and x₁ is the slack of x₀ ≥ 1.
func TestSlacksAtAVertexAreNotScanned(t *testing.T) {
	c := newFixture(oracletest.Linear(1, 0), []float64{3, 2}, []float64{1, 0}, true)
	c.Region = region.New(2, []float64{-9, 0}, []float64{9, 9})
	c.Region.AddRow([]float64{1, -1}, 1)
	c.Region.AddRow([]float64{-1, 1}, -1)
	assert.Equal(t, stopping.Minimum, c.test().Stationarity())
	assert.Empty(t, c.calls.Calls)
}

// stepsAlong is what a search knows whose steps all had one direction, of length 1.
type stepsAlong struct {
	noCuts
	direction []float64
}

func (s stepsAlong) Unexplored() func([]float64) {
	return func(d []float64) { floats.AddScaled(d, -floats.Dot(d, s.direction), s.direction) }
}

func TestExploredFaceIsNotProbedAgain(t *testing.T) {
	probes := func(cuts stopping.Cuts) int {
		c := newFixture(oracletest.Bowl, []float64{-7, 10}, []float64{2, 1}, true)
		c.Region.AddRow([]float64{-1, -1}, -3)
		c.Cuts = cuts
		assert.Equal(t, stopping.Minimum, c.test().Stationarity())
		return len(c.calls.Calls)
	}
	assert.Less(t, probes(stepsAlong{direction: []float64{math.Sqrt2 / 2, -math.Sqrt2 / 2}}), probes(noCuts{}))
}

func TestZeroGradientDoesNotPassWhereTheValuesChange(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		f := oracletest.Linear(sign).Affine(1, 5).WithGradTimes(0)
		assert.NotEqual(t, stopping.Minimum, newFixture(f, []float64{3}, []float64{1}, true).test().Stationarity())
	}
}

// Each variable changes f by less than the tolerance. Together they raise it, though some derivatives then point down.
func TestManyVariablesOfSmallEffectAreNoPlateau(t *testing.T) {
	const many = 4000
	sign := func(v float64) float64 { return v / max(math.Abs(v), math.SmallestNonzeroFloat64) }
	chain := func(grad, x []float64) float64 {
		f := float64(many)
		for j, v := range x {
			next := (j + 1) % many
			f += math.Abs(v-1) + math.Abs(v-x[next])
			grad[j] += sign(v-1) + sign(v-x[next])
			grad[next] -= sign(v - x[next])
		}
		return f
	}
	c := newFixture(chain, oracletest.Fill(many, 2), oracletest.Fill(many, 1), true)
	c.Limited = true
	assert.Equal(t, stopping.Minimum, c.test().Stationarity())
}
