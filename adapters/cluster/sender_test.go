package cluster

import (
	"context"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/cepa/adapters"
)

func TestNoWorkersAtTheStart(t *testing.T) {
	c := newClient(t, startServer(t, &server.Options{}))
	_, err := minimize(t.Context(), c.Cuts(t.Context()))
	require.ErrorIs(t, err, nats.ErrNoResponders)
	require.ErrorContains(t, err, `subject "blocks": no worker has served it for 1s`)
}

func TestOutagesAreBounded(t *testing.T) {
	s := startServer(t, &server.Options{})
	conn := connect(t, s)

	_, err := (&sender{conn: conn, subject: subject, timeout: hang, outage: 2 * pause}).send(t.Context(), nil)
	require.ErrorIs(t, err, nats.ErrNoResponders)
	assert.EqualValues(t, 3, conn.Stats().OutMsgs)

	stopServer(s)
	eventually(t, conn.IsReconnecting)
	_, err = (&sender{conn: conn, subject: subject, timeout: 2 * pause, outage: pause}).send(t.Context(), nil)
	require.ErrorIs(t, err, nats.ErrDisconnected)
	require.ErrorContains(t, err, "the server has been away for 400ms")
	assert.EqualValues(t, 3, conn.Stats().OutMsgs, "nothing is buffered")

	ctx, cancel := context.WithTimeout(t.Context(), pause/10)
	defer cancel()
	require.ErrorIs(t, ask(Client{Conn: conn, Subject: subject}.Cuts(ctx), 0), context.DeadlineExceeded)

	conn.Close()
	require.ErrorIs(t, ask(Client{Conn: conn, Subject: subject}.Cuts(t.Context()), 0), nats.ErrConnectionClosed)
}

func TestResendsAreBounded(t *testing.T) {
	s := startServer(t, &server.Options{})
	var requests atomic.Int64
	startMock(t, s, func(*nats.Msg) { requests.Add(1) })
	c := newClient(t, s)
	c.Timeout = 100 * time.Millisecond
	err := ask(c.Cuts(t.Context()), 0)
	require.ErrorIs(t, err, nats.ErrTimeout)
	require.NotErrorIs(t, err, context.DeadlineExceeded)
	require.ErrorContains(t, err, "sent 5 times, with a Client.Timeout of 100ms")
	eventually(t, func() bool { return requests.Load() > 1 })
	assert.LessOrEqual(t, c.Conn.Stats().OutMsgs, uint64(mostSends))
}

// fragile is a dialer, and its sockets. The first of them to write a large message breaks.
type fragile struct {
	net.Conn
	broken *atomic.Bool
}

func (f fragile) Dial(network, address string) (_ net.Conn, err error) {
	f.Conn, err = net.Dial(network, address)
	return f, err
}

func (f fragile) Write(b []byte) (int, error) {
	if len(b) > 10_000 && !f.broken.Swap(true) {
		_ = f.Close()
	}
	return f.Conn.Write(b)
}

// NATS writes a large request at once, and so returns the socket's own error.
func TestConnectionBreaksDuringAWrite(t *testing.T) {
	s := startServer(t, &server.Options{})
	startWorker(t, s, scenario)
	dialer := fragile{broken: new(atomic.Bool)}
	c := Client{Conn: connect(t, s, nats.SetCustomDialer(dialer)), Subject: subject, Timeout: never}
	_, err := c.Cuts(t.Context())(1, make([]float64, 10_000))
	require.NoError(t, err)
	assert.True(t, dialer.broken.Load())
}

func TestRequestIsTooLarge(t *testing.T) {
	c := newClient(t, startServer(t, &server.Options{MaxPayload: 1024}))
	_, err := c.Cuts(t.Context())(0, make([]float64, 1000))
	require.ErrorIs(t, err, nats.ErrMaxPayload)
	require.ErrorContains(t, err, "the request has 8030 bytes, and the server's max_payload is 1024")
}

func TestInvalidClient(t *testing.T) {
	conn := connect(t, startServer(t, &server.Options{}))
	for _, c := range []Client{{Subject: subject}, {Conn: conn}, {Conn: conn, Subject: subject, Timeout: -1}} {
		require.ErrorIs(t, ask(c.Cuts(t.Context()), 0), adapters.ErrInvalid)
	}
	require.ErrorIs(t, ask(Client{Conn: conn, Subject: "two words"}.Cuts(t.Context()), 0), nats.ErrBadSubject)
}
