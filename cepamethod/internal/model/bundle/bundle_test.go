package bundle

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
)

const dim = 12

func normals(r *rand.Rand) []float64 {
	v := make([]float64, dim)
	for j := range v {
		v[j] = r.NormFloat64()
	}
	return v
}

// modelOf returns a model centred at 0, with cuts at count random points of f,
// which is 0 there. Each cut's primal vector is its subgradient.
func modelOf(r *rand.Rand, count int, f func(grad, x []float64) float64) *Bundle {
	b := New(dim, 2*dim, dim)
	for i := range count {
		x, grad := make([]float64, dim), make([]float64, dim)
		if i > 0 {
			x = normals(r)
		}
		if b.AddCut(Cut{Offset: x, Rise: f(grad, x), Subgradient: grad, Noise: 1e-13, Primal: grad}); i == 0 {
			b.MoveCentre(x, 0, 0)
		}
	}
	return b
}

func shiftedL1(grad, x []float64) (f float64) {
	for j, v := range x {
		grad[j] = math.Copysign(1, v-0.5)
		f += math.Abs(v-0.5) - 0.5
	}
	return f
}

// aggregate sums the cuts under the last projection's weights.
func aggregate(b *Bundle, g []float64) (err float64, primal []float64) {
	clear(g)
	for v := range b.Views {
		floats.AddScaled(g, v.Weight, v.Subgradient)
		err, primal = err+v.Weight*v.Error, oracle.AddPrimal(primal, v.Weight, v.Primal)
	}
	return err, primal
}

// The step must solve the proximal problem for its own t: s = −t·Bĝ, and no cut
// lies above the aggregate at its end.
func TestProjectionIsAProximalStepInTheUpdatedMetric(t *testing.T) {
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 0))
		b, p := modelOf(r, 20, shiftedL1), NewProjection(dim)
		require.True(t, b.Subproblem.Solve(&p, 0.1, 1, 1))

		// The secant condition: t·BᵀB·Δg = d.
		y, image, offset := floats.AddScaledTo(make([]float64, dim), normals(r), 30, p.Step), make([]float64, dim), slices.Clone(p.Offset)
		b.Metric.UpdateBFGS(&p, y, 0.5)
		b.factor.rows.Dots(image, y) // B was the identity, so y is in coordinates too.
		b.factor.rows.Combine(y, image)
		assert.InDeltaSlice(t, offset, floats.ScaleTo(y, 0.5, y), 1e-12)

		p.Decrease = 0
		require.True(t, b.Subproblem.Solve(&p, 0.1, 1, 1))
		assert.InDelta(t, p.Decrease, b.Cuts.Decrease(p.Offset), 1e-12)
		aggregate(b, y)
		b.factor.rows.Dots(image, y)
		assert.InDeltaSlice(t, p.Step, floats.ScaleTo(image, -p.T, image), 1e-12)
		assert.False(t, b.Cuts.Nonconvex())
	}
}

func TestCompressKeepsTheAggregate(t *testing.T) {
	for seed := range uint64(30) {
		b, p := modelOf(rand.New(rand.NewPCG(seed, 1)), 20, shiftedL1), NewProjection(dim)
		require.True(t, b.Subproblem.Solve(&p, 0.1, 10, 1))
		require.Greater(t, p.Cuts, 4, "nothing would be merged")
		before, after, lifted := make([]float64, dim), make([]float64, dim), make([]float64, dim)
		err, _ := aggregate(b, before)
		decrease := p.Decrease

		keep := b.Compress(NewCompressor(dim), 4, 1)
		p.Decrease = 0
		require.True(t, b.Subproblem.Solve(&p, 0.1, 10, 1))
		assert.InDelta(t, decrease, p.Decrease, 1e-10)
		again, primal := aggregate(b, after)
		keep.Combine(lifted, after)
		assert.InDelta(t, err, again, 1e-10)
		assert.InDeltaSlice(t, before, lifted, 1e-10)
		assert.InDeltaSlice(t, before, primal, 1e-10)
	}
}

func TestVirtualCutsStayBelowAQuadratic(t *testing.T) {
	quadratic := func(grad, x []float64) (f float64) {
		for j, v := range x {
			grad[j] = float64(j+1)*v - 1
			f += (grad[j] - 1) * v / 2
		}
		return f
	}
	r := rand.New(rand.NewPCG(1, 2))
	b, p := modelOf(r, 6, quadratic), NewProjection(dim)
	require.True(t, b.Subproblem.Solve(&p, 1, 3, 1))
	require.True(t, b.Pieces.AddVirtual(&p))
	last := len(b.store.entries) - 1
	for range 200 {
		x := floats.AddScaledTo(make([]float64, dim), p.Offset, r.Float64(), normals(r))
		assert.LessOrEqual(t, floats.Dot(b.store.subgradients.Row(last), x)-b.store.entries[last].err, quadratic(make([]float64, dim), x))
	}
}

func TestNonconvexityIsDetected(t *testing.T) {
	b := modelOf(rand.New(rand.NewPCG(1, 3)), 2, func(grad, x []float64) float64 {
		floats.ScaleTo(grad, -2e-6, x)
		return -1e-6 * floats.Dot(x, x)
	})
	assert.True(t, b.Cuts.Nonconvex())
}
