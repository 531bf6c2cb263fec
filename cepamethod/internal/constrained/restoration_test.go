package constrained

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
	"example.com/cepa/cepamethod/internal/scaling"
)

// The step minimises Σ(violationₖ/Vₖ)² + ν‖d/s‖² for linear constraints, so the gradient of that is 0
// there, or points out of the box.
func TestRestorationStepIsStationary(t *testing.T) {
	const n, inequalities, equalities, nu = 3, 4, 3, 0.01
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		rows := make([][]float64, inequalities+equalities)
		for k := range rows {
			rows[k] = []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
		}
		rows[len(rows)-1] = rows[len(rows)-2] // One equality is stated twice.
		start := []float64{1, 1, 1}
		e := &evaluator{
			Constraints: Constraints{Inequalities: inequalities, Equalities: equalities, At: func(k int, grad, x []float64) float64 {
				copy(grad, rows[k])
				return floats.Dot(grad, x) + rows[k][n]
			}},
			oracle: oracletest.New(n, oracletest.Linear(0, 0, 0), true), region: region.New(n, make([]float64, n), nil), origin: start,
		}
		from, scales := e.evaluate(start), scaling.New(start, nil)
		r := restoration{e, scales, from.changes(scales), from}
		y, ok := r.step(r.linearise(), nu)
		require.True(t, ok)
		grad := floats.ScaleTo(make([]float64, n), nu, floats.SubTo(make([]float64, n), y, start))
		for k, c := range r.predict(y) {
			if k >= inequalities || c > 0 {
				floats.AddScaled(grad, c/r.changes[k]/r.changes[k], rows[k][:n])
			}
		}
		for j, g := range grad {
			assert.InDelta(t, 0, math.Min(g, y[j]), 1e-7, "seed %d", seed)
		}
	}
}
