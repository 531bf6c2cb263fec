package cluster

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/adapters"
)

func TestWorkerReportsFailuresAndGoesOn(t *testing.T) {
	s := startServer(t, &server.Options{MaxPayload: 4096})
	startWorker(t, s, func(i int, x []float64) (adapters.Cut, error) {
		switch i {
		case 0:
			return adapters.Cut{}, errors.New("no licence")
		case 1:
			return adapters.Cut{Value: x[len(x)+i]}, nil
		case 2:
			runtime.Goexit()
		case 3:
			return adapters.Cut{Slope: make([]float64, 1000)}, nil
		case 4:
			return adapters.Cut{}, errors.New(strings.Repeat("log ", 10_000))
		}
		return scenario(i, x)
	})
	c := newClient(t, s)
	block := c.Cuts(t.Context())
	for i, text := range []string{
		"worker: no licence",
		"panic: runtime error: index out of range",
		"the block ended its goroutine",
		"the reply has 8046 bytes, and the server's max_payload is 4096",
		"worker: log log log",
	} {
		require.ErrorContains(t, ask(block, i), text)
	}
	require.ErrorContains(t, ask(block, 1), "worker_test.go", "a panic has its stack")
	require.ErrorContains(t, ask(block, -1), "out of range")

	_, err := c.Solutions(t.Context())(0, nil)
	require.ErrorContains(t, err, "it serves cuts, and was asked for another kind")

	for request, text := range map[string]string{"": "malformed", "CEPA\x01C": "cut short", "CEPA\x02C": "version 2"} {
		reply, err := c.Conn.Request(subject, []byte(request), hang)
		require.NoError(t, err)
		_, err = cuts.decodeReply(reply.Data)
		require.ErrorContains(t, err, "worker: bad request")
		require.ErrorContains(t, err, text)
	}
	require.NoError(t, ask(block, 5))
}

// gate is a block function that waits until it is opened.
type gate struct {
	begun atomic.Int64
	open  chan struct{}
}

func (g *gate) block(i int, x []float64) (adapters.Cut, error) {
	g.begun.Add(1)
	<-g.open
	return scenario(i, x)
}

func TestDrainAnswersEveryRequestTaken(t *testing.T) {
	const requests, concurrent = 10, 3
	s := startServer(t, &server.Options{})
	g, conn := &gate{open: make(chan struct{})}, connect(t, s)
	ctx, cancel := context.WithCancel(t.Context())
	wait, err := Worker{Conn: conn, Subject: subject, Concurrent: concurrent}.ServeCuts(ctx, g.block)
	require.NoError(t, err)

	block := Client{Conn: connect(t, s), Subject: subject, Timeout: never}.Cuts(t.Context())
	var replies []func() error
	for i := range requests {
		replies = append(replies, background(func() error { return ask(block, i) }))
	}
	eventually(t, func() bool { return conn.Stats().InMsgs == requests && g.begun.Load() >= concurrent })
	cancel()
	eventually(t, func() bool { return conn.NumSubscriptions() == 0 })
	assert.EqualValues(t, concurrent, g.begun.Load())

	close(g.open)
	require.NoError(t, wait())
	require.NoError(t, wait(), "it may be called again")
	conn.Close()
	for _, reply := range replies {
		require.NoError(t, reply())
	}
}

func TestWorkerDropsARequestThatHasTimedOut(t *testing.T) {
	g := &gate{open: make(chan struct{})}
	close(g.open)
	s := service[adapters.Cut]{conn: connect(t, startServer(t, &server.Options{})), format: cuts, block: g.block, slots: make(chan struct{}, 1)}
	s.slots <- struct{}{}
	s.answer(&nats.Msg{Data: cuts.encodeRequest(request{timeout: time.Millisecond, x: make([]float64, variables)})})
	assert.Zero(t, g.begun.Load())
}

func TestWorkerEndsWithoutItsServer(t *testing.T) {
	s := startServer(t, &server.Options{})
	givesUp, err := Worker{Conn: connect(t, s, nats.NoReconnect()), Subject: subject}.ServeCuts(t.Context(), scenario)
	require.NoError(t, err)
	conn := connect(t, s)
	ctx, cancel := context.WithCancel(t.Context())
	leaves, err := Worker{Conn: conn, Subject: subject}.ServeCuts(ctx, scenario)
	require.NoError(t, err)

	stopServer(s)
	require.ErrorIs(t, givesUp(), nats.ErrConnectionClosed)
	eventually(t, conn.IsReconnecting)
	cancel()
	require.NoError(t, leaves())
}

func TestWorkerWithoutPermission(t *testing.T) {
	only := &server.Permissions{Subscribe: &server.SubjectPermission{Allow: []string{subject}}}
	s := startServer(t, &server.Options{Users: []*server.User{{Username: "worker", Password: "test", Permissions: only}}})
	conn := connect(t, s, nats.UserInfo("worker", "test"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	_, err := Worker{Conn: conn, Subject: "other"}.ServeCuts(t.Context(), scenario)
	require.ErrorIs(t, err, nats.ErrPermissionViolation)
	_, err = Worker{Conn: conn, Subject: subject}.ServeCuts(t.Context(), scenario)
	require.NoError(t, err)
}

func TestInvalidWorker(t *testing.T) {
	conn := connect(t, startServer(t, &server.Options{}))
	for _, w := range []Worker{{Subject: subject}, {Conn: conn}, {Conn: conn, Subject: subject, Concurrent: -1}} {
		_, err := w.ServeCuts(t.Context(), scenario)
		require.ErrorIs(t, err, adapters.ErrInvalid)
	}
	_, err := Worker{Conn: conn, Subject: subject}.ServeSolutions(t.Context(), nil)
	require.ErrorIs(t, err, adapters.ErrInvalid)
	_, err = Worker{Conn: conn, Subject: "two words"}.ServeCuts(t.Context(), scenario)
	require.ErrorIs(t, err, nats.ErrBadSubject)
}
