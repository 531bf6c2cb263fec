package region

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// The slope must vanish in each change that is above its floor, and not be positive in the others.
func TestNewtonStepIsOptimal(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 2))
		rows := make([][]float64, 1+r.IntN(20))
		for i := range rows {
			rows[i] = around(r, make([]float64, len(rows)+2))
		}
		product := func(i, j int) float64 { return floats.Dot(rows[i], rows[j]) }
		n := newNewton(len(rows), product)
		for range 2 { // The second finds the work space used.
			for i := range rows {
				n.excess[i], n.floor[i] = 5*r.NormFloat64(), []float64{0, -r.Float64(), math.Inf(-1)}[r.IntN(3)]
			}
			n.solve()
			for i, change := range n.change {
				slope := n.excess[i]
				for j, other := range n.change {
					slope -= product(i, j) * other
				}
				require.GreaterOrEqual(t, change, n.floor[i])
				switch {
				case n.floor[i] == 0 && n.excess[i] <= 0:
					require.Zero(t, change)
				case change > n.floor[i]:
					require.InDelta(t, 0, slope, 1e-8, "seed %d", seed)
				default:
					require.Less(t, slope, 1e-8, "seed %d", seed)
				}
			}
		}
	}
}

func TestGramFollowsTheFreeVariables(t *testing.T) {
	const n = 2*batch + 7
	r, origin := rand.New(rand.NewPCG(1, 3)), make([]float64, n)
	region := New(n, nil, nil)
	for i := range 5 {
		a := around(r, origin)
		if region.AddRow(a, 1); i%2 == 0 {
			region.AddRow(floats.ScaleTo(a, -1, a), -1)
		}
	}
	g := newGram(region)
	require.Equal(t, []int{0, 2, 3, 5, 6}, g.rows)
	for range 20 {
		shifted, share := make([]float64, n), r.Float64()
		for j := range shifted {
			shifted[j] = max(0, r.Float64()-share)
		}
		g.update(origin, shifted)
		for i, first := range g.rows {
			for k, second := range g.rows {
				var want float64
				for j, v := range shifted {
					if v == 0 {
						want += region.rows.Row(first)[j] * region.rows.Row(second)[j]
					}
				}
				require.InDelta(t, want/region.lengths[first]/region.lengths[second], g.at(i, k), 1e-14)
			}
		}
	}
}
