package proxlinear

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
)

func normals(r *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

func squares(u, _, z, _ []float64) float64 {
	floats.ScaleTo(u, 2, z)
	return floats.Dot(z, z)
}

func absolutes(u, _, z, _ []float64) float64 {
	for i, v := range z {
		u[i] = math.Copysign(1, v)
	}
	return floats.Norm(z, 1)
}

// polynomialFit returns the subproblem of an ill-conditioned fit at x = 1, with x ≥ 0.
func polynomialFit(r *rand.Rand, outer Outer, m, n int) subproblem {
	ones, jacobian := slices.Repeat([]float64{1}, n), mat.NewDense(m, n, nil)
	jacobian.Apply(func(i, j int, _ float64) float64 { return math.Pow(1+float64(i)/float64(m), float64(j)) }, jacobian)
	p := Point{&oracle.Sample{X: ones, Constraints: &oracle.Constraints{}}, normals(r, m), jacobian}
	p.F = outer(make([]float64, m), nil, p.Inner, ones)
	model := newModel(outer, p, nil)
	plan, _ := solver.NewPlan(n, n, 0)
	return subproblem{model: model, whitener: newWhitener(model, model.at(make([]float64, n)), ones), region: region.New(n, make([]float64, n), nil), plan: plan}
}

// No feasible point near a solution is lower.
func TestSubproblemIsSolved(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		n, damping := 2+r.IntN(4), math.Pow10(-r.IntN(9))
		q := polynomialFit(r, []Outer{squares, absolutes}[seed%2], 3*n, n)
		value := func(d []float64) float64 { return q.at(d).merit() + damping*floats.Dot(d, d)/2 }
		s := q.solve(damping)
		assert.GreaterOrEqual(t, floats.Min(s.y), 0.0)
		for range 100 {
			d := floats.AddScaledTo(make([]float64, n), s.d, math.Pow10(-r.IntN(5)), normals(r, n))
			for j := range d {
				d[j] = max(d[j], -1)
			}
			assert.GreaterOrEqual(t, value(d), value(s.d)*(1-1e-7), "seed %d", seed)
		}
	}
}

func TestDampedStepHasTheTrustRadius(t *testing.T) {
	for seed := range uint64(20) {
		q := polynomialFit(rand.New(rand.NewPCG(seed, 1)), []Outer{squares, absolutes}[seed%2], 12, 4)
		long := q.undamped()
		radius := long.length / 10
		s := q.within(radius, 0)
		assert.InEpsilon(t, radius, s.length, 1-shortest, "seed %d", seed)
		assert.Less(t, s.predicted(), q.centre.F)
	}
}

// After an update S·d = y if the curvature is positive, and S is never indefinite.
func TestSecantCondition(t *testing.T) {
	r, scales := rand.New(rand.NewPCG(0, 2)), []float64{1, 1e3, 1e-3}
	for range 20 {
		var s secant
		d := floats.MulTo(make([]float64, 3), normals(r, 3), scales)
		y := floats.DivTo(make([]float64, 3), normals(r, 3), scales)
		s.update(d, y, scales)
		assert.InDelta(t, max(floats.Dot(d, y), 0), 2*s.curvature(d), 1e-9)
	}
}
