package solver

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
)

// ownBest is an oracle whose best point is that of its own calls. A restart must not be drawn
// to the point that it is testing.
type ownBest struct {
	oracle.Oracle
	region *region.Region
	best   oracle.Sample
}

func newOwnBest(o oracle.Oracle, r *region.Region, n int) *ownBest {
	own := &ownBest{Oracle: o, region: r, best: oracle.NewSample(n)}
	own.best.F = math.Inf(1)
	return own
}

// Evaluate implements oracle.Oracle.
func (o *ownBest) Evaluate(p *oracle.Sample) {
	o.Oracle.Evaluate(p)
	o.consider(p)
}

// Values implements oracle.Oracle.
func (o *ownBest) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	o.Oracle.Values(count, place, func(i int, x []float64, f float64) {
		o.consider(&oracle.Sample{X: x, F: f})
		take(i, x, f)
	})
}

func (o *ownBest) consider(p *oracle.Sample) {
	if p.F < o.best.F && o.region.Contains(p.X) {
		o.best.Set(p)
	}
}

// Best implements oracle.Oracle.
func (o *ownBest) Best() *oracle.Sample { return &o.best }

// Prefer implements oracle.Oracle. It passes p on only if the run's best point is this one's.
func (o *ownBest) Prefer(p *oracle.Sample) {
	if o.best.F <= o.Oracle.Best().F {
		o.Oracle.Prefer(p)
	}
	o.best.Set(p)
}
