package solver_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/solver"
	"example.com/cepa/conformance"
)

const (
	// fewestCuts are the centre's, the newest, and a mean of the rest.
	fewestCuts = 3
	// proximalDepth is so deep a level that the projection from it is a proximal step.
	proximalDepth = 1e3
	// enough is the gap at which a problem counts as solved.
	enough = 1e-6
)

// parts says which are replaced by simpler ones. Its zero value is the whole method.
type parts struct {
	fewCuts, roundMetric, noRescaling, noPieces, proximal bool
}

// ablations are by the part that is left out. The rescaling would give a round metric a
// shape, and the pieces would stand in for the cuts.
var ablations = []struct {
	name string
	parts
}{
	{"nothing", parts{}},
	{"cuts", parts{fewCuts: true, noPieces: true}},
	{"metric", parts{roundMetric: true, noRescaling: true}},
	{"rescaling", parts{noRescaling: true}},
	{"pieces", parts{noPieces: true}},
	{"epi-projection", parts{proximal: true}},
}

// simpler is the Planner that puts simpler parts into a plan for the whole space.
type simpler struct {
	solver.Planner
	parts
}

func (s simpler) Design(r *region.Region, scales *scaling.Scales) solver.Design {
	d := s.Planner.Design(r, scales)
	if n := d.Coordinates; s.noPieces || s.fewCuts {
		cuts := n + min(n, 40) + 10 // as in solver.Plan
		if s.fewCuts {
			cuts = fewestCuts
		}
		d.Model = model.NewFull(n, cuts, n, r, model.NoRefiner{})
		d.Metric = metric.NewDense(d.Model)
	}
	if s.roundMetric {
		d.Metric = metric.NewScalar(d.Model)
	}
	if s.proximal {
		d.Metric = proximal{d.Metric}
	}
	if s.noRescaling {
		d.Rescaler = idleRescaler{}
	}
	return d
}

// proximal is a metric that asks for proximal steps.
type proximal struct{ metric.Metric }

func (m proximal) Parameters() metric.Parameters {
	parameters := m.Metric.Parameters()
	parameters.Depth = proximalDepth
	return parameters
}

// idleRescaler leaves the scales as they are.
type idleRescaler struct{}

func (idleRescaler) Add(_, _ *oracle.Sample, _ float64) {}
func (idleRescaler) Due() bool                          { return false }
func (idleRescaler) Correct() float64                   { return 0 }

// run returns the oracle of a run that has been stopped once it solved the problem.
func run(p conformance.Problem, with parts) (o *oracletest.Oracle) {
	o = oracletest.New(len(p.Start), func(grad, x []float64) float64 {
		f := p.Func(x)
		if p.Grad(grad, x); p.Solved(f, enough) {
			o.Limit = 0
		}
		return f
	}, true)
	ablated := problem(slices.Clone(p.Start), true)
	ablated.Plan = simpler{ablated.Plan, with}
	solver.Minimise(o, ablated)
	return o
}

// callsRatio returns the calls with the simpler parts over the whole method's, and whether
// both solved the problem. The whole method's least value stands in for an unknown optimum.
func callsRatio(p conformance.Problem, with parts) (ratio float64, solved bool) {
	if math.IsNaN(p.Optimum) {
		p.Optimum = run(p, parts{}).Best().F
	}
	whole, without := run(p, parts{}), run(p, with)
	return float64(len(without.Calls)) / float64(len(whole.Calls)), p.Solved(whole.Best().F, enough) && p.Solved(without.Best().F, enough)
}

// BenchmarkAblation reports what leaving out each part costs: the problems that
// still reach 1e-6, and on those the geometric mean of the calls over the whole method's.
func BenchmarkAblation(b *testing.B) {
	for _, set := range []struct {
		name     string
		problems []conformance.Problem
	}{
		{"academic", slices.Concat(conformance.LuksanVlcek(), conformance.Haarala(50))},
		{"planted", slices.Concat(conformance.Planted(10, 1), conformance.Planted(20, 2), conformance.Planted(40, 3))},
		{"smooth", conformance.GonumSmooth()},
	} {
		for _, a := range ablations {
			b.Run(set.name+"/without-"+a.name, func(b *testing.B) {
				var ratios []float64
				for range b.N {
					ratios = ratios[:0]
					for _, p := range set.problems {
						if ratio, solved := callsRatio(p, a.parts); solved {
							ratios = append(ratios, ratio)
						}
					}
				}
				b.ReportMetric(float64(len(ratios)), "solved")
				b.ReportMetric(stat.GeometricMean(ratios, nil), "calls-ratio")
			})
		}
	}
}
