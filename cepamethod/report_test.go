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

// tightMemory is a cap under which a few dozen variables get a limited model.
const tightMemory = 400_000

func TestCertificateHoldsWheneverTheRunStops(t *testing.T) {
	t.Parallel()
	for seed := range uint64(160) {
		r := seeded(seed)
		n, lower := 1+r.IntN(8), []float64(nil)
		var method, exact reporter = &cepamethod.CEPA{}, &cepamethod.CEPA{}
		switch seed / 4 % 4 {
		case 1:
			method = &cepamethod.Conceptual{}
		case 2:
			n, method = 30, &cepamethod.CEPA{MaxMemory: tightMemory}
		case 3:
			lower = repeat(n, -0.1)
			method, exact = &cepamethod.CEPA{Lower: lower}, &cepamethod.CEPA{Lower: lower}
		}
		p, limit := conformance.Planted(n, seed)[seed%4], int(math.Pow(500, r.Float64()))
		t.Run(fmt.Sprint(p.Name, "/", limit), func(t *testing.T) {
			result, err := optimize.Minimize(p.Objective(true), p.Start, &optimize.Settings{FuncEvaluations: limit}, method)
			require.NoError(t, err)
			report := method.Report()
			c := report.Certificate
			require.True(t, c.Proof)
			require.False(t, report.Nonconvex)
			require.NotEmpty(t, report.Reason)

			best := solve(t, p.Objective(true), p.Start, exact)
			assert.LessOrEqual(t, result.F-best.F, c.Gap(floats.Distance(result.X, best.X, 2)))
			for trial := range 60 {
				y := slices.Clone(best.X)
				if trial%2 == 1 {
					y = slices.Clone(result.X)
				}
				floats.AddScaled(y, math.Pow(10, 2-12*r.Float64())*float64(min(trial, 1)), normals(r, n))
				for j, bound := range lower {
					y[j] = max(y[j], bound)
				}
				f := p.Func(y)
				floats.Sub(y, result.X)
				require.GreaterOrEqual(t, f+1e-14*math.Abs(f), result.F-c.Epsilon+floats.Dot(c.Subgradient, y))
			}
		})
	}
}

func TestCertificateIsTightAtConvergence(t *testing.T) {
	t.Parallel()
	for _, method := range []reporter{&cepamethod.CEPA{}, &cepamethod.Conceptual{}} {
		solve(t, outlierLine(t, 1), []float64{0, 0}, method)
		assert.Less(t, method.Report().Certificate.Gap(100), 1e-8)
	}
}

func TestCertificateThatIsNoProof(t *testing.T) {
	t.Parallel()
	method := &cepamethod.CEPA{}
	crescent := catalogue(t, "Crescent")[0]
	solve(t, crescent.Objective(true), crescent.Start, method)
	assert.True(t, method.Report().Nonconvex)
	assert.False(t, method.Report().Certificate.Proof)

	solve(t, optimize.Problem{Func: outlierLine(t, 1).Func}, []float64{0, 0}, method)
	assert.False(t, method.Report().Certificate.Proof)
	assert.Len(t, method.Report().Certificate.Subgradient, 2)

	_, err := run(t, build(t, adapters.L1(), 1), []float64{math.NaN()}, method)
	require.Error(t, err)
	assert.False(t, method.Report().Certificate.Proof)
	assert.True(t, math.IsInf(method.Report().Certificate.Gap(1), 1))
}

func TestConvexProblemsAreNotReportedNonconvex(t *testing.T) {
	t.Parallel()
	for _, p := range slices.Concat(conformance.LuksanVlcek(), conformance.GonumSmooth(), conformance.Planted(20, 5)) {
		if method := (&cepamethod.CEPA{}); p.Convex {
			solve(t, p.Objective(true), p.Start, method)
			assert.False(t, method.Report().Nonconvex, p.Name)
		}
	}
}
