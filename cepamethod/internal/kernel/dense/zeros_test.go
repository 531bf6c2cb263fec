package dense

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mat"
)

func TestProductsAreTheSameWithManyZeros(t *testing.T) {
	const n = long + 9
	r := rand.New(rand.NewPCG(1, 1))
	random := func(share float64) *mat.VecDense {
		v := mat.NewVecDense(n, nil)
		for j := range n {
			if r.Float64() < share {
				v.SetVec(j, r.NormFloat64())
			}
		}
		return v
	}
	rows := NewRows(n, n)
	for range n {
		rows.Append(1, random(1).RawVector().Data)
	}
	for _, shares := range [][2]float64{{0, 0}, {0.05, 1}, {1, 0.05}, {0.3, 0.3}, {1, 1}} {
		a, weights, x := mat.NewDense(n, n, rows.General().Data), random(shares[0]), random(shares[1])
		want, got := mat.NewVecDense(n, nil), make([]float64, n)
		want.MulVec(a, x)
		rows.Dots(got, x.RawVector().Data)
		assert.InDeltaSlice(t, want.RawVector().Data, got, 1e-12)
		want.MulVec(a.T(), weights)
		rows.Combine(got, weights.RawVector().Data)
		assert.InDeltaSlice(t, want.RawVector().Data, got, 1e-12)
		var updated mat.Dense
		updated.RankOne(a, 2, weights, x)
		rows.AddOuter(2, weights.RawVector().Data, x.RawVector().Data)
		assert.True(t, mat.EqualApprox(&updated, a, 1e-12))
	}
}
