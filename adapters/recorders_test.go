package adapters_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

func TestHistoryEndsAtTheResultWhereverACancelFalls(t *testing.T) {
	for _, method := range []optimize.Method{&cepamethod.CEPA{}, &optimize.BFGS{}, &optimize.NelderMead{}} {
		for last := int64(2); last <= 25; last++ {
			var calls atomic.Int64
			ctx, cancel := context.WithCancel(context.Background())
			p := countedWood(&calls)
			wood := p.Func
			p.Func = func(x []float64) float64 {
				if calls.Load()+1 == last {
					cancel()
				}
				return wood(x)
			}
			history := &adapters.History{KeepX: true}
			result, err := optimize.Minimize(adapters.WithContext(ctx, p), []float64{-3, -1, -3, -1}, &optimize.Settings{Recorder: history}, method)
			cancel()
			require.ErrorIs(t, err, context.Canceled)
			history.Finish(result)
			require.Len(t, history.Entries, result.MajorIterations, "%T, call %d", method, last)
			end := history.Entries[len(history.Entries)-1]
			assert.Equal(t, result.X, end.X)
			assert.InDelta(t, result.F, end.F, 0)
		}
	}
}

func TestFinishAddsNothingToACompleteHistory(t *testing.T) {
	history := &adapters.History{}
	settings := &optimize.Settings{Recorder: history, MajorIterations: 3}
	result, err := optimize.Minimize(countedWood(new(atomic.Int64)), []float64{-3, -1, -3, -1}, settings, &optimize.BFGS{})
	require.NoError(t, err)
	require.Len(t, history.Entries, 3)
	history.Finish(result)
	history.Finish(nil)
	assert.Len(t, history.Entries, 3)
}
