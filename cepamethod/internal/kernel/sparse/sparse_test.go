package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// random returns n numbers, of which about the share are not zero.
func random(r *rand.Rand, n int, share float64) []float64 {
	a := make([]float64, n)
	for j := range a {
		if r.Float64() < share {
			a[j] = r.NormFloat64()
		}
	}
	return a
}

func TestVectorAgreesWithItsDenseForm(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		n := 1 + r.IntN(40)
		a, x := random(r, n, r.Float64()*r.Float64()), random(r, n, 1)
		var halves []Element // Each element is given twice, in no order.
		for _, j := range r.Perm(2 * n) {
			if a[j/2] != 0 {
				halves = append(halves, Element{j / 2, a[j/2] / 2})
			}
		}
		for _, v := range []Vector{Compress(a), New(n, halves)} {
			assert.InDelta(t, floats.Dot(a, x), v.Dot(x), 1e-13)
			assert.InDelta(t, dense.AbsDot(a, x), v.AbsDot(x), 1e-13)
			assert.InDelta(t, dense.Norm(floats.MulTo(make([]float64, n), a, x)), v.ScaledNorm(x, make([]float64, n)), 1e-13)
			sum, columns := make([]float64, n), Transpose([]Vector{v}, n)
			v.AddTo(sum, 1)
			assert.Equal(t, a, sum)
			for j, want := range a {
				assert.InDelta(t, want, v.At(j), 0)
				assert.InDelta(t, want, columns[j].At(0), 0)
			}
			assert.True(t, v.Opposes(v.Map(func(j int, _ float64) float64 { return -a[j] })))
		}
	}
}

func TestCholeskySolvesAsColumnsComeAndGo(t *testing.T) {
	const n, ridge = 30, 0.01
	r := rand.New(rand.NewPCG(2, 1))
	c := NewCholesky(n)
	var rows [][]float64
	for range 500 {
		if r.IntN(n) < len(rows) {
			j := r.IntN(len(rows))
			c.Remove(j)
			rows = slices.Delete(rows, j, j+1)
		} else {
			a := random(r, n, 0.1)
			rows = append(rows, a)
			for i, other := range rows {
				if product := floats.Dot(a, other); product != 0 {
					c.Add(i, product)
				}
			}
			c.Append(ridge)
		}
		want, b := random(r, len(rows), 1), make([]float64, len(rows))
		for i, a := range rows {
			b[i] = ridge * want[i]
			for k, other := range rows {
				b[i] += floats.Dot(a, other) * want[k]
			}
		}
		c.Solve(b)
		require.InDeltaSlice(t, want, b, 1e-9)
	}
}

// fill returns how many elements the Cholesky factor of AAᵀ has beyond its diagonal, in the order of Order.
func fill(t *testing.T, rows []Vector, n int) (count int) {
	t.Helper()
	order := Order(rows, Transpose(rows, n))
	require.Len(t, order, len(rows))
	require.Len(t, slices.Compact(slices.Sorted(slices.Values(order))), len(rows))
	c := NewCholesky(len(rows))
	for k, i := range order {
		a := make([]float64, n)
		rows[i].AddTo(a, 1)
		for at, other := range order[:k+1] {
			if product := rows[other].Dot(a); product != 0 {
				c.Add(at, product)
			}
		}
		c.Append(1)
	}
	for _, row := range c.rows {
		count += len(row.columns)
	}
	return count
}

func TestOrderFactorisesATreeWithoutFill(t *testing.T) {
	const n = 100
	r := rand.New(rand.NewPCG(3, 1))
	for _, parent := range []func(int) int{func(i int) int { return i - 1 }, func(int) int { return 0 }, r.IntN} {
		nodes, labels := make([][]Element, n), r.Perm(n) // A row is a node, and a column an edge.
		for i := 1; i < n; i++ {
			child, above := labels[i], labels[parent(i)]
			nodes[child], nodes[above] = append(nodes[child], Element{i, 1}), append(nodes[above], Element{i, -1})
		}
		var rows []Vector
		for _, edges := range nodes {
			rows = append(rows, New(n, edges))
		}
		assert.Equal(t, n-1, fill(t, rows, n))
	}
}

func TestOrderTakesEachRowOnce(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 1))
	for range 200 {
		n, share, rows := 1+r.IntN(30), r.Float64()*r.Float64(), make([]Vector, r.IntN(30))
		for i := range rows {
			rows[i] = Compress(random(r, n, share))
		}
		fill(t, rows, n)
	}
}
