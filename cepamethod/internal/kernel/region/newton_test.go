package region

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/sparse"
)

// The derivative must vanish in each element that is above its lower bound, and not be
// positive in the others.
func TestNewtonStepIsOptimal(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 2))
		rows := make([][]float64, 1+r.IntN(20+int(seed%4/3)*100))
		vectors := make([]sparse.Vector, len(rows))
		for i := range rows {
			rows[i] = around(r, make([]float64, len(rows)+2))
			vectors[i] = sparse.Compress(rows[i])
		}
		product := func(i, j int) float64 { return floats.Dot(rows[i], rows[j]) }
		n := newNewton(&implicitGram{vectors, sparse.Transpose(vectors, len(rows)+2), slices.Repeat([]bool{true}, len(rows)+2)}, len(rows), len(rows))
		for range 2 { // The second solve reuses the work space.
			for i := range rows {
				n.residual[i], n.lower[i] = 5*r.NormFloat64(), []float64{0, -r.Float64(), math.Inf(-1)}[r.IntN(3)]
			}
			n.solve()
			for i, change := range n.change {
				derivative := n.residual[i]
				for j, other := range n.change {
					derivative -= product(i, j) * other
				}
				require.GreaterOrEqual(t, change, n.lower[i])
				switch {
				case n.lower[i] == 0 && n.residual[i] <= 0:
					require.Zero(t, change)
				case change > n.lower[i]:
					require.InDelta(t, 0, derivative, 1e-8, "seed %d", seed)
				default:
					require.Less(t, derivative, 1e-8, "seed %d", seed)
				}
			}
		}
	}
}

type sums []float64

func (s sums) add(i int, term float64) { s[i] += term }

func TestGramIsUpdatedAsTheFreeVariablesChange(t *testing.T) {
	const n = 2*batch + 7
	r, origin := rand.New(rand.NewPCG(1, 3)), make([]float64, n)
	region := New(n, nil, nil)
	for i := range 5 {
		a := around(r, origin)
		if region.AddRow(a, 1); i%2 == 0 {
			region.AddRow(floats.ScaleTo(a, -1, a), -1)
		}
	}
	stored, rows := newGram(region)
	require.IsType(t, &storedGram{}, stored)
	require.Equal(t, []int{0, 2, 3, 5, 6}, rows)
	implicit, ordered := newImplicitGram(region, rows)
	require.ElementsMatch(t, rows, ordered)
	for range 20 {
		shifted, share := make([]float64, n), r.Float64()
		for j := range shifted {
			shifted[j] = max(0, r.Float64()-share)
		}
		for g, rows := range map[gram][]int{stored: rows, implicit: ordered} {
			g.update(origin, shifted)
			for i, first := range rows {
				want, got, unit := make([]float64, len(rows)), make([]float64, len(rows)), make([]float64, len(rows))
				for k, second := range rows {
					for j, v := range shifted {
						if v == 0 {
							want[k] += region.rows[first].At(j) * region.rows[second].At(j) / region.lengths[first] / region.lengths[second]
						}
					}
				}
				g.column(i, sums(got))
				require.InDeltaSlice(t, want, got, 1e-14)
				unit[i] = 1
				g.multiply(got, unit)
				require.InDeltaSlice(t, want, got, 1e-14)
			}
		}
	}
}
