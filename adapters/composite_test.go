package adapters_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// decayFit is the decay with noise and outliers. It counts the calls of its residuals.
type decayFit struct {
	curve
	y     []float64
	calls int
}

func newDecayFit(seed uint64) *decayFit {
	c, r := curves()["decay"], seeded(seed)
	return &decayFit{curve: c, y: c.data(func(i int) float64 { return 0.05*r.NormFloat64() + float64(i%9/8) })}
}

func (d *decayFit) residuals(r, p []float64) {
	d.calls++
	for i, y := range d.y {
		r[i] = d.at(make([]float64, 3), p, float64(i)/10) - y
	}
}

func (d *decayFit) jacobian(jac *mat.Dense, p []float64) {
	for i := range d.y {
		d.at(jac.RawRowView(i), p, float64(i)/10)
	}
}

func (d *decayFit) term(loss adapters.Term, jacobian bool) adapters.Term {
	if jacobian {
		return adapters.Residuals(loss, len(d.y), 3, d.residuals, d.jacobian)
	}
	return adapters.Residuals(loss, len(d.y), 3, d.residuals, nil)
}

// opaque hides the structure of a term that has a gradient.
func opaque(t *testing.T, term adapters.Term) adapters.Term {
	t.Helper()
	p := build(t, term, 3)
	return adapters.Func(3, func(grad, x []float64) float64 {
		defer p.Grad(grad, x)
		return p.Func(x)
	})
}

// Each model is solved with its structure hidden too, which must give the same value in more calls.
func TestModelOfTheResiduals(t *testing.T) {
	losses := map[string]adapters.Term{
		"squared": adapters.SquaredError(), "L1": adapters.L1(), "L2": adapters.L2(), "minimax": adapters.MaxNorm(),
		"Huber": adapters.Huber(0.1), "quantile": adapters.Quantile(0.2),
		"sum": adapters.Sum(adapters.Scale(3, adapters.PositivePart()), adapters.Slice(adapters.SquaredError(), 40, 0, 30)),
	}
	ball := adapters.Func(3, func(grad, x []float64) float64 {
		floats.ScaleTo(grad, 2, x)
		return floats.Dot(x, x) - 20
	})
	plain := func(fit adapters.Term) adapters.Constrained { return adapters.Constrained{Objective: fit} }
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		model  func(fit adapters.Term) adapters.Constrained
		method cepamethod.CEPA
	}{
		"alone": {model: plain},
		"penalty": {model: func(fit adapters.Term) adapters.Constrained {
			return plain(adapters.Sum(fit, adapters.Scale(0.05, adapters.L1())))
		}},
		"own term": {model: func(fit adapters.Term) adapters.Constrained {
			return plain(adapters.Sum(adapters.Scale(2, fit), adapters.Scale(0.01, ball)))
		}},
		"maximum": {model: func(fit adapters.Term) adapters.Constrained { return plain(adapters.Max(fit, ball)) }},
		"bounds":  {plain, cepamethod.CEPA{Lower: []float64{0, 0, 0.9}, Upper: []float64{4, inf, 0.9}}},
		"row":     {plain, cepamethod.CEPA{Equalities: cepamethod.Linear{A: mat.NewDense(1, 3, []float64{1, 1, 1}), B: []float64{6}}}},
		"inequality": {model: func(fit adapters.Term) adapters.Constrained {
			return adapters.Constrained{Objective: fit, Inequalities: terms{ball}}
		}},
		"equality": {model: func(fit adapters.Term) adapters.Constrained {
			return adapters.Constrained{Objective: fit, Equalities: terms{ball}}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var hidden, seen int
			for kind, loss := range losses {
				data := newDecayFit(1)
				want := solveUnder(t, c.model(opaque(t, data.term(loss, true))), &c.method, 3, 1, 1)
				got := solveUnder(t, c.model(data.term(loss, true)), &c.method, 3, 1, 1)
				assert.InEpsilon(t, want.F, got.F, 1e-6, kind)
				assert.False(t, floats.HasNaN(got.Gradient), kind)
				hidden, seen = hidden+want.FuncEvaluations, seen+got.FuncEvaluations
				differenced := solveUnder(t, c.model(data.term(loss, false)), &c.method, 3, 1, 1)
				assert.InEpsilon(t, want.F, differenced.F, 1e-6, kind)
				assert.False(t, floats.HasNaN(differenced.Gradient), kind)
			}
			assert.Less(t, 2*seen, hidden)
		})
	}
}

func TestFitCountsItsCallsAndKeepsItsBestPoint(t *testing.T) {
	for limit := 1; limit < 30; limit++ {
		data, least := newDecayFit(2), math.Inf(1)
		term := adapters.Residuals(adapters.L1(), 40, 3, func(r, p []float64) {
			data.residuals(r, p)
			least = min(least, floats.Norm(r, 1))
		}, data.jacobian)
		result, err := adapters.Constrained{Objective: term}.Minimize(context.Background(), data.start, &optimize.Settings{FuncEvaluations: limit}, nil)
		require.NoError(t, err)
		assert.Equal(t, data.calls, result.FuncEvaluations)
		assert.LessOrEqual(t, data.calls, limit)
		assert.InEpsilon(t, least, result.F, 1e-9)
	}
}

func TestWrongJacobianIsNoMinimum(t *testing.T) {
	data := newDecayFit(3)
	for _, loss := range []adapters.Term{adapters.SquaredError(), adapters.L1()} {
		least := solveUnder(t, adapters.Constrained{Objective: data.term(loss, true)}, nil, data.start...).F
		for _, spoil := range []func(v float64, i int) float64{
			func(v float64, _ int) float64 { return -v },
			func(float64, int) float64 { return 0 },
			func(v float64, i int) float64 { return v / max(float64(i)/10, 0.1) },
		} {
			term := adapters.Residuals(loss, 40, 3, data.residuals, func(jac *mat.Dense, p []float64) {
				data.jacobian(jac, p)
				for i := range 40 {
					jac.Set(i, 1, spoil(jac.At(i, 1), i))
				}
			})
			if result, err := (adapters.Constrained{Objective: term}).Minimize(context.Background(), data.start, nil, nil); err == nil {
				assert.InEpsilon(t, least, result.F, 1e-2) // The manual's limit: it has passed for an inexact gradient.
			} else {
				require.ErrorIs(t, err, optimize.ErrNoProgress)
			}
		}
	}
}

// Each model is fitted to exact data, so its least loss is 0.
func TestAwkwardResiduals(t *testing.T) {
	for name, c := range map[string]struct {
		model        func(p []float64, time float64) float64
		truth, start []float64
	}{
		"a product":     {func(p []float64, time float64) float64 { return p[0] * p[1] * time }, []float64{2, 3}, []float64{1, 1}},
		"a saddle":      {func(p []float64, time float64) float64 { return p[0] * p[1] * time }, []float64{2, 3}, []float64{0, 0}},
		"an unused one": {func(p []float64, time float64) float64 { return p[0] * time }, []float64{2, 3}, []float64{0, 5}},
		"no value":      {func(p []float64, time float64) float64 { return math.Log(p[0] + p[1]*time) }, []float64{0.01, 3}, []float64{9, 1}},
		"a breakpoint":  {func(p []float64, time float64) float64 { return p[0] * max(time-p[1], 0) }, []float64{2, 1.5}, []float64{1, 0.5}},
		"a tiny start":  {func(p []float64, time float64) float64 { return p[0] + p[1]*time }, []float64{2e3, 3}, []float64{1e-12, 1e-9}},
		"equal rates": {
			func(p []float64, time float64) float64 { return math.Exp(-p[0]*time) + math.Exp(-p[1]*time) }, []float64{0.5, 3}, []float64{1, 1},
		},
		"a large offset": {
			func(p []float64, time float64) float64 { return p[0] + p[1]*math.Exp(-p[2]*time) }, []float64{1e9, 5, 1}, []float64{1e9, 1, 2},
		},
	} {
		for kind, loss := range map[string]adapters.Term{"squared": adapters.SquaredError(), "L1": adapters.L1(), "minimax": adapters.MaxNorm()} {
			t.Run(name+"/"+kind, func(t *testing.T) {
				residuals := func(r, p []float64) {
					for i := range r {
						r[i] = c.model(p, float64(i)/5) - c.model(c.truth, float64(i)/5)
					}
				}
				term := adapters.Residuals(loss, 20, len(c.truth), residuals, nil)
				assert.Less(t, solveUnder(t, adapters.Constrained{Objective: term}, nil, c.start...).F, 1e-4)
			})
		}
	}
}

// BenchmarkCurve fits a decay through a model of its residuals, and as one function.
func BenchmarkCurve(b *testing.B) {
	for _, c := range []struct {
		name string
		loss adapters.Term
	}{{"squared", adapters.SquaredError()}, {"Huber", adapters.Huber(0.1)}, {"L1", adapters.L1()}, {"minimax", adapters.MaxNorm()}} {
		for _, way := range []string{"model/Jacobian", "model/differences", "plain/Jacobian", "plain/differences"} {
			b.Run(c.name+"/"+way, func(b *testing.B) {
				const sets = 20
				var calls int
				for i := range b.N * sets {
					data := newDecayFit(uint64(i % sets))
					term := data.term(c.loss, strings.HasSuffix(way, "Jacobian"))
					p, err := term.Problem(3)
					require.NoError(b, err)
					if strings.HasPrefix(way, "model") {
						_, err = adapters.Constrained{Objective: term}.Minimize(context.Background(), data.start, nil, nil)
					} else {
						_, err = optimize.Minimize(p, data.start, nil, &cepamethod.CEPA{})
					}
					require.NoError(b, err)
					calls += data.calls
				}
				b.ReportMetric(float64(calls)/float64(b.N*sets), "calls/fit")
				b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N*sets), "ms/fit")
			})
		}
	}
}
