package adapters_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// peakHeap returns the most bytes that a run from zero holds at the end of any of its passes.
func peakHeap(tb testing.TB, sum blockSum, n, passes int, method *cepamethod.CEPA) (peak float64) {
	tb.Helper()
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	var before float64
	d := append(slices.Clip(sum), func([]float64) adapters.Cut {
		peak = max(peak, live()-before)
		return adapters.Cut{}
	}).decomposition()
	runtime.GC() // It takes two collections to empty a sync.Pool.
	before = live()
	_, err := d.Minimize(context.Background(), make([]float64, n), &optimize.Settings{FuncEvaluations: passes}, method)
	require.NoError(tb, err)
	return peak
}

// BenchmarkBlocks solves planted sums of sparse blocks. The solver's time is the run's, less
// that of the same calls of the blocks. Ten times the blocks should cost at most 13 times as much.
func BenchmarkBlocks(b *testing.B) {
	const n = 100
	for _, shape := range []struct {
		name      string
		curvature float64
	}{{"polyhedral", 0}, {"curved", 1}} {
		for _, count := range []int{1000, 10_000} {
			b.Run(fmt.Sprint(shape.name, "/", count), func(b *testing.B) {
				sum, _ := plantedSum(seeded(1), n, count, shape.curvature)
				var result *optimize.Result
				b.ResetTimer()
				for range b.N {
					result = sum.solve(b, make([]float64, n), nil)
				}
				b.StopTimer()
				require.InDelta(b, 1, result.F, 1e-6)
				passes, began := b.N*result.FuncEvaluations, time.Now()
				for range passes {
					sum.value(result.X)
				}
				b.ReportMetric(float64(b.Elapsed()-time.Since(began))/float64(passes), "solver-ns/pass")
				b.ReportMetric(float64(result.FuncEvaluations), "passes")
				b.ReportMetric(peakHeap(b, sum, n, endless, nil), "held-B")
			})
		}
	}
}

// BenchmarkWaitingBlocks runs three passes over blocks that wait, as for another machine.
// With 32 at a time they should be at least 20 times as fast.
func BenchmarkWaitingBlocks(b *testing.B) {
	const n, passes = 20, 3
	sum, _ := plantedSum(seeded(1), n, 256, 0)
	d := sum.through(func(block func([]float64) adapters.Cut, x []float64) adapters.Cut {
		time.Sleep(10 * time.Millisecond)
		return block(x)
	}).decomposition()
	for _, concurrent := range []int{1, 32} {
		b.Run(fmt.Sprint("Concurrent=", concurrent), func(b *testing.B) {
			for range b.N {
				_, err := d.Minimize(context.Background(), make([]float64, n), &optimize.Settings{Concurrent: concurrent, FuncEvaluations: passes}, nil)
				require.NoError(b, err)
			}
			b.ReportMetric(1000*b.Elapsed().Seconds()/float64(b.N*passes), "ms/pass")
		})
	}
}

// BenchmarkAffine times the value and subgradient of a linear fit, also in plain reads of its
// matrix and observations by one thread. It should take about 1.5 of those, at any number of rows.
func BenchmarkAffine(b *testing.B) {
	const n = 20
	for _, rows := range []int{100_000, 1_000_000} {
		a, y := regression(1, rows, n)
		x := slices.Repeat([]float64{0.1}, n)
		for _, loss := range []namedLoss{
			{"L1", adapters.L1()}, {"Huber", adapters.Huber(1)}, {"MaxNorm", adapters.MaxNorm()},
			{"L2", adapters.L2()}, {"SquaredError", adapters.SquaredError()},
		} {
			b.Run(fmt.Sprint(rows, "/", loss.name), func(b *testing.B) {
				problem, err := adapters.Affine(loss.term, a, y).Problem(n)
				require.NoError(b, err)
				problem.Func(x)
				b.ReportAllocs()
				b.ResetTimer()
				for range b.N {
					problem.Func(x) // It computes the subgradient too.
				}
				b.StopTimer()
				const reads = 20
				began, sum := time.Now(), 0.0
				for range reads {
					sum += floats.Sum(a.RawMatrix().Data) + floats.Sum(y)
				}
				require.NotZero(b, sum)
				b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/(time.Since(began).Seconds()/reads), "reads/op")
			})
		}
	}
}
