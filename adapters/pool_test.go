package adapters_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

var errBroken = errors.New("broken")

// atAnyConcurrency runs the test serially, with a few workers and with more than there are
// blocks. Each run must leave no goroutine.
func atAnyConcurrency(t *testing.T, test func(t *testing.T, settings *optimize.Settings)) {
	t.Helper()
	for _, concurrent := range []int{0, 3, 1000} {
		t.Run(fmt.Sprint("Concurrent=", concurrent), func(t *testing.T) {
			before := runtime.NumGoroutine()
			test(t, &optimize.Settings{Concurrent: concurrent})
			// A goroutine still counts for a moment after it has said that it is done.
			for tries := 0; runtime.NumGoroutine() > before && tries < 10_000; tries++ {
				time.Sleep(time.Millisecond)
			}
			assert.LessOrEqual(t, runtime.NumGoroutine(), before)
		})
	}
}

func TestConcurrentBlocksGiveTheSameRun(t *testing.T) {
	const n = 8
	sum, _ := plantedSum(seeded(1), n, 120, 1)
	serial := &cepamethod.CEPA{}
	want := sum.solve(t, make([]float64, n), serial)
	shuffled := sum.through(func(block func([]float64) adapters.Cut, x []float64) adapters.Cut {
		c := block(x)
		if c.Slope[0] > 0 {
			runtime.Gosched()
		}
		return c
	})
	atAnyConcurrency(t, func(t *testing.T, settings *optimize.Settings) {
		method := &cepamethod.CEPA{}
		got, err := shuffled.decomposition().Minimize(context.Background(), make([]float64, n), settings, method)
		require.NoError(t, err)
		got.Runtime = want.Runtime
		assert.Equal(t, want, got)
		assert.Equal(t, serial.Report(), method.Report())
	})
}

// The first blocks wait for each other, so the test would hang with fewer workers.
func TestConcurrentIsHowManyBlocksRunAtOnce(t *testing.T) {
	for _, workers := range []int{1, 2, 32} {
		var together sync.WaitGroup
		var running atomic.Int64
		together.Add(workers)
		d := adapters.Decomposition{Blocks: 100, Block: func(i int, _ []float64) (adapters.Cut, error) {
			defer running.Add(-1)
			if assert.LessOrEqual(t, running.Add(1), int64(workers)); i < workers {
				together.Done()
				together.Wait()
			}
			runtime.Gosched()
			return adapters.Cut{Value: 1}, nil
		}}
		result, err := d.Minimize(context.Background(), []float64{0}, &optimize.Settings{Concurrent: workers, FuncEvaluations: 1}, nil)
		require.NoError(t, err)
		assert.InDelta(t, 100, result.F, 0)
	}
}

// The faulty block of a run, the pass in which it fails, and the number of variables.
const faultyBlock, faultyPass, faultyDim = 57, 5, 4

// faulty returns a planted sum, and a decomposition of it in which one block calls fault in
// one pass. The values of the passes before are collected.
func faulty(fault func() (adapters.Cut, error)) (sum blockSum, d adapters.Decomposition, values *[]float64) {
	sum, _ = plantedSum(seeded(2), faultyDim, 200, 1)
	values = new([]float64)
	return sum, adapters.Decomposition{Blocks: len(sum), Block: func(i int, x []float64) (adapters.Cut, error) {
		if i == faultyBlock {
			if len(*values) == faultyPass-1 {
				return fault()
			}
			*values = append(*values, sum.value(x))
		}
		return sum[i](x), nil
	}}, values
}

func TestFaultOfABlockEndsTheRunAtTheBestPoint(t *testing.T) {
	for name, c := range map[string]struct {
		cut       adapters.Cut
		gives, is error
	}{
		"error":            {gives: errBroken, is: errBroken},
		"large index":      {cut: adapters.Cut{Index: []int{faultyDim}, Slope: []float64{1}}, is: adapters.ErrShape},
		"negative index":   {cut: adapters.Cut{Index: []int{0, -1}, Slope: []float64{1, 1}}, is: adapters.ErrShape},
		"index alone":      {cut: adapters.Cut{Index: []int{faultyDim}}, is: adapters.ErrShape},
		"long index":       {cut: adapters.Cut{Index: []int{0, 1}, Slope: []float64{1}}, is: adapters.ErrShape},
		"empty index":      {cut: adapters.Cut{Index: []int{}, Slope: make([]float64, faultyDim)}, is: adapters.ErrShape},
		"short slope":      {cut: adapters.Cut{Slope: []float64{1}}, is: adapters.ErrShape},
		"long slope":       {cut: adapters.Cut{Slope: make([]float64, faultyDim+1)}, is: adapters.ErrShape},
		"negative gap":     {cut: adapters.Cut{Gap: -1}, is: adapters.ErrInvalid},
		"cuts nothing off": {cut: adapters.Cut{Infeasible: true}, is: adapters.ErrInvalid},
	} {
		t.Run(name, func(t *testing.T) {
			atAnyConcurrency(t, func(t *testing.T, settings *optimize.Settings) {
				for _, settings.FuncEvaluations = range []int{0, faultyPass} { // A limit must not hide the fault.
					sum, d, values := faulty(func() (adapters.Cut, error) { return c.cut, c.gives })
					method := &cepamethod.CEPA{}
					result, err := d.Minimize(context.Background(), make([]float64, faultyDim), settings, method)
					require.ErrorIs(t, err, c.is)
					require.ErrorContains(t, err, fmt.Sprintf("block %d:", faultyBlock))
					assert.Equal(t, optimize.Failure, result.Status)
					assert.Equal(t, faultyPass, result.FuncEvaluations)
					assert.InDelta(t, slices.Min(*values), result.F, 0)
					assert.InDelta(t, sum.value(result.X), result.F, 0)
					assert.LessOrEqual(t, result.F-1, method.Report().Certificate.Gap(10))
				}
			})
		})
	}
}

func TestCancelEndsTheRunAtTheBestPoint(t *testing.T) {
	atAnyConcurrency(t, func(t *testing.T, settings *optimize.Settings) {
		ctx, cancel := context.WithCancelCause(context.Background())
		defer cancel(nil)
		sum, _ := plantedSum(seeded(3), faultyDim, 200, 1)
		var values []float64
		d := append(blockSum{func(x []float64) adapters.Cut {
			if values = append(values, sum.value(x)); len(values) == faultyPass {
				cancel(errBroken)
			}
			return adapters.Cut{}
		}}, sum...).decomposition()
		start := []float64{1, 2, 3, 4}
		result, err := d.Minimize(ctx, start, settings, nil)
		require.Same(t, errBroken, err)
		require.Len(t, values, faultyPass)
		// The last pass counts if every block had begun.
		assert.Contains(t, []float64{slices.Min(values), slices.Min(values[:faultyPass-1])}, result.F)
		assert.InDelta(t, sum.value(result.X), result.F, 0)

		result, err = d.Minimize(ctx, start, settings, nil)
		require.Same(t, errBroken, err)
		assert.Len(t, values, faultyPass)
		assert.Nil(t, result)
	})
}

// Block 1 fails only after block 2 has. A serial run would never reach that.
func TestFirstFaultyBlockIsNamed(t *testing.T) {
	later := make(chan struct{})
	d := adapters.Decomposition{Blocks: 4, Block: func(i int, _ []float64) (adapters.Cut, error) {
		switch i {
		case 1:
			<-later
			return adapters.Cut{}, errBroken
		case 2:
			defer close(later)
			return adapters.Cut{}, errors.New("later")
		}
		return adapters.Cut{}, nil
	}}
	_, err := d.Minimize(context.Background(), []float64{0}, &optimize.Settings{Concurrent: 4}, nil)
	require.EqualError(t, err, "adapters: block 1: broken")
}

func TestPanicOfABlockReachesTheCaller(t *testing.T) {
	atAnyConcurrency(t, func(t *testing.T, settings *optimize.Settings) {
		run := func(fault func()) (value any, err error) {
			defer func() { value = recover() }()
			_, d, _ := faulty(func() (adapters.Cut, error) {
				fault()
				return adapters.Cut{}, nil
			})
			_, err = d.Minimize(context.Background(), make([]float64, faultyDim), settings, nil)
			return nil, err
		}
		value, _ := run(func() { panic("boom") })
		assert.Equal(t, "boom", value)

		value, _ = run(func() { _ = make([]int, 1)[settings.Concurrent+1] })
		bug, _ := value.(error)
		require.ErrorAs(t, bug, new(runtime.Error))
		require.ErrorContains(t, bug, fmt.Sprintf("block %d:", faultyBlock))
		require.ErrorContains(t, bug, "pool_test.go")

		value, err := run(runtime.Goexit)
		assert.Nil(t, value)
		require.ErrorContains(t, err, fmt.Sprintf("block %d:", faultyBlock))
	})
}

// Block 0 waits for all the others, so the test would hang if it held a worker up.
func TestWorkersGoOnPastASlowBlock(t *testing.T) {
	const count = 5000
	var others sync.WaitGroup
	others.Add(count - 1)
	d := adapters.Decomposition{Blocks: count, Block: func(i int, _ []float64) (adapters.Cut, error) {
		if i == 0 {
			others.Wait()
		} else {
			others.Done()
		}
		return adapters.Cut{Value: 1 / float64(1+i)}, nil
	}}
	result, err := d.Minimize(context.Background(), []float64{0}, &optimize.Settings{Concurrent: 2, FuncEvaluations: 1}, nil)
	require.NoError(t, err)
	inOrder := 0.0
	for i := range count {
		inOrder += 1 / float64(1+i)
	}
	assert.InDelta(t, inOrder, result.F, 0)
}

// Each cut takes 4 MB, so 16 fill the room behind block 0. Its end, by an error too, must wake the other worker.
func TestCutsBehindASlowBlockAreBounded(t *testing.T) {
	const length, room = 1 << 18, 16
	large := adapters.Cut{Index: make([]int, length), Slope: make([]float64, length)}
	for _, failure := range []error{nil, errBroken} {
		var begun atomic.Int64
		full := make(chan struct{})
		d := adapters.Decomposition{Blocks: room + 4, Block: func(i int, _ []float64) (adapters.Cut, error) {
			if i == 0 {
				<-full
				time.Sleep(50 * time.Millisecond) // Without a bound, the other worker would go on meanwhile.
				assert.EqualValues(t, room, begun.Load())
				return adapters.Cut{}, failure
			}
			if begun.Add(1) == room {
				close(full)
			}
			return large, nil
		}}
		_, err := d.Minimize(context.Background(), []float64{0}, &optimize.Settings{Concurrent: 2, FuncEvaluations: 1}, nil)
		require.ErrorIs(t, err, failure)
	}
}

func TestFaultOfABlockComesBeforeACancel(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	_, err := adapters.Decomposition{Blocks: 2, Block: func(int, []float64) (adapters.Cut, error) {
		cancel()
		return adapters.Cut{}, errBroken
	}}.Minimize(ctx, []float64{0}, nil, nil)
	require.EqualError(t, err, "adapters: block 0: broken")
}
