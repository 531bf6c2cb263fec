package adapters_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// endless is more passes than any run by blocks may take in these tests.
const endless = 20_000

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func normals(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = r.NormFloat64()
	}
	return x
}

// blockSum is a sum of blocks that cannot fail.
type blockSum []func(x []float64) adapters.Cut

// plantedSum returns an even count of sparse convex blocks, whose sum has the minimum 1
// at best. Each is a maximum of planes, two of which meet there, plus a quadratic of the
// curvature and a linear term that its neighbour cancels. So no block is least at best.
func plantedSum(r *rand.Rand, n, count int, curvature float64) (sum blockSum, best []float64) {
	const width, planes = 3, 6
	best = normals(r, n)
	for pair := range count / 2 {
		index, tilt := []int{pair % n, r.IntN(n), r.IntN(n)}, normals(r, width)
		for _, sign := range []float64{1, -1} {
			slopes, depths := normals(r, planes*width), normals(r, planes)
			floats.ScaleTo(slopes[:width], -0.2-r.Float64(), slopes[width:2*width])
			clear(depths[:2])
			sum = append(sum, func(x []float64) adapters.Cut {
				var z [width]float64
				for k, j := range index {
					z[k] = x[j] - best[j]
				}
				c := adapters.Cut{Value: math.Inf(-1), Index: index, Slope: make([]float64, width)}
				for p, depth := range depths {
					slope := slopes[p*width:][:width]
					if height := floats.Dot(slope, z[:]) - math.Abs(depth); height > c.Value {
						c.Value = height
						copy(c.Slope, slope)
					}
				}
				for k, v := range z {
					c.Value += (sign*tilt[k] + curvature*v) * v
					c.Slope[k] += sign*tilt[k] + 2*curvature*v
				}
				c.Value += 1 / float64(count)
				return c
			})
		}
	}
	return sum, best
}

func (s blockSum) decomposition() adapters.Decomposition {
	return adapters.Decomposition{Blocks: len(s), Block: func(i int, x []float64) (adapters.Cut, error) { return s[i](x), nil }}
}

// oracle is the sum as one function.
func (s blockSum) oracle(grad, x []float64) (f float64) {
	for _, block := range s {
		c := block(x)
		f += c.Value
		for k, v := range c.Slope {
			if c.Index != nil {
				k = c.Index[k]
			}
			grad[k] += v
		}
	}
	return f
}

func (s blockSum) value(x []float64) float64 { return s.oracle(make([]float64, len(x)), x) }

// through returns the sum whose blocks are evaluated by wrap.
func (s blockSum) through(wrap func(block func([]float64) adapters.Cut, x []float64) adapters.Cut) (wrapped blockSum) {
	for _, block := range s {
		wrapped = append(wrapped, func(x []float64) adapters.Cut { return wrap(block, x) })
	}
	return wrapped
}

// solve minimises by blocks, and requires a normal end.
func (s blockSum) solve(tb testing.TB, start []float64, method *cepamethod.CEPA) *optimize.Result {
	tb.Helper()
	result, err := s.decomposition().Minimize(context.Background(), start, &optimize.Settings{FuncEvaluations: endless}, method)
	require.NoError(tb, err)
	require.Equal(tb, optimize.FunctionConvergence, result.Status, "at f = %g", result.F)
	return result
}

// requireCertificate requires a proof whose plane is below the sum at the given points, and
// at all distances from them within the method's lower bounds.
func (s blockSum) requireCertificate(t *testing.T, result *optimize.Result, method *cepamethod.CEPA, points ...[]float64) {
	t.Helper()
	r, report := seeded(1), method.Report()
	require.True(t, report.Certificate.Proof)
	require.False(t, report.Nonconvex)
	for _, point := range append(points, result.X) {
		for trial := range 20 {
			y := slices.Clone(point)
			floats.AddScaled(y, math.Pow(10, 2-12*r.Float64())*float64(min(trial, 1)), normals(r, len(y)))
			for j, bound := range method.Lower {
				y[j] = max(y[j], bound)
			}
			f := s.value(y)
			floats.Sub(y, result.X)
			require.GreaterOrEqual(t, f+1e-14*math.Abs(f), result.F-report.Certificate.Epsilon+floats.Dot(report.Certificate.Subgradient, y))
		}
	}
}
