package adapters_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// squares returns the vector of xⱼ² − 1 for the variables, of which the last is an equality.
func squares(exact bool, variables ...int) adapters.Vector {
	v := adapters.Vector{Inequalities: len(variables) - 1, Equalities: 1, Func: func(c, x []float64) {
		for i, j := range variables {
			c[i] += x[j]*x[j] - 1
		}
	}}
	if exact {
		v.Jacobian = func(jac *mat.Dense, x []float64) {
			for i, j := range variables {
				jac.Set(i, j, jac.At(i, j)+2*x[j])
			}
		}
	}
	return v
}

func TestVectorsFollowTheTerms(t *testing.T) {
	square := func(j int) adapters.Term {
		return adapters.Slice(adapters.Values(1, func(x []float64) float64 { return x[0]*x[0] - 1 }), 7, j, j+1)
	}
	for _, exact := range [][2]bool{{true, true}, {true, false}, {false, false}} {
		c := adapters.Constrained{
			Objective:    adapters.Linear([]float64{-2, -4, -6, -8, -10, -12, -14}, 0),
			Inequalities: terms{square(0)}, Equalities: terms{square(1)},
			Vectors: []adapters.Vector{squares(exact[0], 2, 3, 4), squares(exact[1], 5, 6)},
		}
		start := []float64{2, 2, 0, 0, 2, 0, 2}
		m := solveUnder(t, c, nil, start...).Multipliers
		assert.InDeltaSlice(t, []float64{1, 3, 4, 6}, m.NonlinearInequalities, 1e-3)
		assert.InDeltaSlice(t, []float64{2, 5, 7}, m.NonlinearEqualities, 1e-3)
	}
}

func TestVectorsWithAnyMethod(t *testing.T) {
	for _, exact := range []bool{true, false} {
		c := adapters.Constrained{Objective: line(-3, -4, 0), Vectors: []adapters.Vector{squares(exact, 0, 1)}}
		eitherWay(t, cepamethod.CEPA{}, func(t *testing.T, method optimize.Method) {
			assert.InDeltaSlice(t, []float64{1, 1}, solveUnder(t, c, method, 0, 2).X, 1e-6)
		})
	}
}

func TestVectorIsCalledOnceAPoint(t *testing.T) {
	for _, exact := range []bool{true, false} {
		v, calls := squares(exact, 0, 1), 0
		inner := v.Func
		v.Func = func(c, x []float64) { calls++; inner(c, x) }
		c := adapters.Constrained{Objective: line(-3, -4, 0), Vectors: []adapters.Vector{v}}
		method := &cepamethod.CEPA{}
		result := solveUnder(t, c, method, 0, 2)
		assert.Equal(t, calls, result.FuncEvaluations)
		assert.Equal(t, exact, result.GradEvaluations == calls)
		assert.True(t, exact || !method.Report().Certificate.Proof)
	}
}

func TestVectorMistakes(t *testing.T) {
	f := func(_, _ []float64) {}
	for says, c := range map[string]struct {
		adapters.Vector
		kind error
	}{
		"has no Func":    {adapters.Vector{Equalities: 1}, adapters.ErrInvalid},
		"at least one":   {adapters.Vector{Func: f}, adapters.ErrShape},
		"negative":       {adapters.Vector{Inequalities: -1, Equalities: 2, Func: f}, adapters.ErrShape},
		"too many":       {adapters.Vector{Inequalities: math.MaxInt, Equalities: math.MaxInt, Func: f}, adapters.ErrShape},
		"dense Jacobian": {adapters.Vector{Equalities: 1 << 30, Func: f}, adapters.ErrShape},
		"from 1×2 to 0":  {adapters.Vector{Equalities: 1, Func: f, Jacobian: func(jac *mat.Dense, _ []float64) { jac.Reset() }}, adapters.ErrShape},
	} {
		eitherWay(t, cepamethod.CEPA{}, func(t *testing.T, method optimize.Method) {
			_, err := adapters.Constrained{Objective: line(1, 1, 0), Vectors: []adapters.Vector{c.Vector}}.Minimize(context.Background(), []float64{1, 2}, nil, method)
			require.ErrorIs(t, err, c.kind, says)
			require.ErrorContains(t, err, says)
			require.ErrorContains(t, err, "Vectors[0]")
		})
	}
}

// polygon returns the least 3x + 4y within m tangents of the unit circle, in three forms.
func polygon(m int) map[string]adapters.Constrained {
	normals, sides := mat.NewDense(m, 2, nil), make(terms, m)
	for i := range sides {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(m))
		normals.SetRow(i, []float64{cos, sin})
		sides[i] = plane(func(x, y float64) (_, _, _ float64) { return cos*x + sin*y - 1, cos, sin })
	}
	differenced := adapters.Vector{Inequalities: m, Func: func(c, x []float64) {
		for i := range c {
			c[i] = normals.At(i, 0)*x[0] + normals.At(i, 1)*x[1] - 1
		}
	}}
	exact := differenced
	exact.Jacobian = func(jac *mat.Dense, _ []float64) { jac.Copy(normals) }
	return map[string]adapters.Constrained{
		"terms":       {Objective: line(3, 4, 0), Inequalities: sides},
		"vector":      {Objective: line(3, 4, 0), Vectors: []adapters.Vector{exact}},
		"differenced": {Objective: line(3, 4, 0), Vectors: []adapters.Vector{differenced}},
	}
}

func TestManyConstraints(t *testing.T) {
	for name, c := range polygon(1000) {
		assert.InDelta(t, -5, solveUnder(t, c, nil, 0, 0).F, 1e-4, name)
		assert.InDelta(t, -5, solveUnder(t, c, nil, 30, 20).F, 1e-4, name)
	}
}

func BenchmarkManyConstraints(b *testing.B) {
	for _, m := range []int{1000, 10_000} {
		forms := polygon(m)
		for _, name := range []string{"terms", "vector", "differenced"} {
			b.Run(fmt.Sprint(name, "/", m), func(b *testing.B) {
				b.ReportAllocs()
				for range b.N {
					_, err := forms[name].Minimize(context.Background(), []float64{0, 0}, nil, nil)
					require.NoError(b, err)
				}
			})
		}
	}
}
