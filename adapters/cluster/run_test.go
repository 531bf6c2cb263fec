package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

// midRun is how many blocks are evaluated before a test disturbs the run: three passes.
const midRun = 3 * blocks

func minimize(ctx context.Context, block cutBlock) (*optimize.Result, error) {
	return adapters.Decomposition{Blocks: blocks, Block: block}.Minimize(ctx, make([]float64, variables), &optimize.Settings{Concurrent: blocks}, nil)
}

// exact prints all of a result but its time, and the floats to their last bit.
func exact(r *optimize.Result) string {
	return fmt.Sprintf("%x %x %x %v %d %d", r.F, r.X, r.Gradient, r.Status, r.FuncEvaluations, r.MajorIterations)
}

// startRun returns when the run has reached midRun, where it waits for resume. Finish compares it with a local run.
func startRun(t *testing.T, c Client) (resume, finish func()) {
	var calls atomic.Int64
	var got *optimize.Result
	reached, resumed := make(chan struct{}), make(chan struct{})
	reach := sync.OnceFunc(func() { close(reached) })
	block := c.Cuts(t.Context())
	wait := background(func() (err error) {
		defer reach()
		got, err = minimize(t.Context(), func(i int, x []float64) (adapters.Cut, error) {
			if calls.Add(1) > midRun {
				reach()
				<-resumed
			}
			return block(i, x)
		})
		return err
	})
	<-reached
	return func() { close(resumed) }, func() {
		require.NoError(t, wait())
		want, err := minimize(t.Context(), scenario)
		require.NoError(t, err)
		require.Greater(t, want.FuncEvaluations, midRun/blocks+1)
		assert.Equal(t, exact(want), exact(got))
	}
}

func TestWorkersJoinAndDrain(t *testing.T) {
	s := startServer(t, &server.Options{})
	first := startProcess(t, s.ClientURL(), "waits")
	startProcess(t, s.ClientURL(), "scenarios")
	c := newClient(t, s)
	c.Timeout = never // No request may be lost.
	resume, finish := startRun(t, c)
	startProcess(t, s.ClientURL(), "scenarios")
	resume()
	first.drain(t)
	finish()
}

func TestRelaxationIsThatOfALocalRun(t *testing.T) {
	s := startServer(t, &server.Options{})
	startProcess(t, s.ClientURL(), "items")
	startProcess(t, s.ClientURL(), "items")
	solve := func(block func(int, []float64) (adapters.Solution, error)) string {
		dual, err := adapters.Relaxation{
			Inequalities: variables, Constants: slices.Repeat([]float64{-5}, variables), Blocks: blocks, Block: block,
		}.Solve(t.Context(), nil, &optimize.Settings{Concurrent: 8})
		require.NoError(t, err)
		require.Len(t, dual.Primal.Z, blocks)
		return fmt.Sprintf("%x %x %x %x %d", dual.Bound, dual.Multipliers, dual.Primal, dual.Blocks, dual.Stats.FuncEvaluations)
	}
	assert.Equal(t, solve(item), solve(newClient(t, s).Solutions(t.Context())))
}

func TestWorkerIsKilledInMidRun(t *testing.T) {
	s := startServer(t, &server.Options{})
	c := newClient(t, s)
	c.Timeout = 2 * time.Second
	first := startProcess(t, s.ClientURL(), "scenarios")
	resume, finish := startRun(t, c)
	first.drain(t)
	stuck := startProcess(t, s.ClientURL(), "stuck")
	resume()
	stuck.expect(t, "stuck") // It is in the middle of a block.
	startProcess(t, s.ClientURL(), "scenarios")
	require.NoError(t, stuck.Process.Kill())
	finish()
}

func TestLastWorkerIsReplaced(t *testing.T) {
	s := startServer(t, &server.Options{})
	first := startProcess(t, s.ClientURL(), "scenarios")
	c := newClient(t, s)
	resume, finish := startRun(t, c)
	first.drain(t)
	resume()
	// Each request is refused more often than it could be at the start of a run.
	eventually(t, func() bool { return c.Conn.Stats().OutMsgs > midRun+blocks*uint64(longestStart/pause+1) })
	startProcess(t, s.ClientURL(), "scenarios")
	finish()
}

func TestServerRestartsInMidRun(t *testing.T) {
	s := startServer(t, &server.Options{})
	startProcess(t, s.ClientURL(), "scenarios")
	startProcess(t, s.ClientURL(), "scenarios")
	c := newClient(t, s)
	c.Timeout = never // The break itself must make it send again.
	resume, finish := startRun(t, c)

	// A member of the group that never answers makes sure that requests are under way.
	mock, taken := connect(t, s), make(chan *nats.Msg, blocks)
	_, err := mock.ChanQueueSubscribe(subject, queueGroup, taken)
	require.NoError(t, err)
	require.NoError(t, mock.Flush())
	resume()
	<-taken
	mock.Close()

	options := stopServer(s)
	eventually(t, c.Conn.IsReconnecting)
	startServer(t, options)
	finish()
	assert.Positive(t, c.Conn.Stats().Reconnects)
}

// Each failure in mid-run gives its error, and the point that a local run has there.
func TestFailuresKeepTheBestPoint(t *testing.T) {
	var calls atomic.Int64
	want, err := minimize(t.Context(), func(i int, x []float64) (adapters.Cut, error) {
		if calls.Add(1) > midRun {
			return adapters.Cut{}, assert.AnError
		}
		return scenario(i, x)
	})
	require.ErrorIs(t, err, assert.AnError)
	require.Less(t, want.F, 1e3)

	good := cuts.encodeReply(adapters.Cut{Slope: make([]float64, variables)})
	for text, reply := range map[string][]byte{
		"worker: no licence":                   encodeError(errors.New("no licence")),
		`malformed message: it begins with ""`: nil,
		`it begins with "{}"`:                  []byte("{}"),
		"a list of 4 numbers in 31 bytes":      good[:len(good)-1],
		"kind 'S', and cuts were asked for":    solutions.encodeReply(adapters.Solution{}),
		"version 2 of the messages, and this":  []byte("CEPA\x02E"),
	} {
		t.Run(text, func(t *testing.T) {
			s := startServer(t, &server.Options{})
			var calls int
			startMock(t, s, func(m *nats.Msg) {
				if calls++; calls > midRun {
					assert.NoError(t, m.Respond(reply))
					return
				}
				q, err := cuts.decodeRequest(m.Data)
				if err != nil {
					t.Error(err)
					return
				}
				cut, _ := scenario(q.block, q.x)
				assert.NoError(t, m.Respond(cuts.encodeReply(cut)))
			})
			got, err := minimize(t.Context(), newClient(t, s).Cuts(t.Context()))
			require.ErrorContains(t, err, text)
			require.ErrorContains(t, err, `block 0: cluster: subject "blocks"`)
			assert.Equal(t, exact(want), exact(got))
		})
	}
}

func TestCancelEndsTheRequestsUnderWay(t *testing.T) {
	s := startServer(t, &server.Options{})
	ctx, cancel := context.WithCancelCause(t.Context())
	var calls int
	startWorker(t, s, func(i int, x []float64) (adapters.Cut, error) {
		if calls++; calls > midRun {
			cancel(assert.AnError)
			<-t.Context().Done()
		}
		return scenario(i, x)
	})
	c := newClient(t, s)
	c.Timeout = never
	got, err := minimize(ctx, c.Cuts(ctx))
	assert.Equal(t, assert.AnError, err)
	assert.Less(t, got.F, 1e3)
}
