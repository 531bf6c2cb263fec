package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// mostSends outlasts several failures in a row, but not a block that kills every worker it reaches.
	mostSends = 5
	// longestStart lets workers that were started with the solver subscribe, and still reports a wrong subject quickly.
	longestStart = time.Second
	// longestOutage lets a worker be replaced, or reconnect, which NATS tries every 2 seconds by default.
	longestOutage = 10 * time.Second
	// pause is the time between looks for a server or a worker. It is short beside those waits.
	pause = 200 * time.Millisecond
)

// sender sends the requests of one solver, and sends them again after a failure that may pass.
type sender struct {
	conn    *nats.Conn
	subject string
	timeout time.Duration // for one reply
	outage  time.Duration // how long the workers may be away
	begun   atomic.Bool   // a request has met something other than a subject with no workers
}

// send returns the reply to the request. Its waits are bounded, since only lost and serverAway,
// which never shrink, can reset workersAway.
func (s *sender) send(ctx context.Context, request []byte) ([]byte, error) {
	var lost int
	var serverAway, workersAway time.Duration
	for {
		began := time.Now()
		reply, err := s.sendOnce(ctx, request)
		if !errors.Is(err, nats.ErrNoResponders) {
			s.begun.Store(true)
			workersAway = 0
		}
		switch {
		case err == nil:
			return reply, nil
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case errors.Is(err, nats.ErrNoResponders):
			if workersAway >= s.outage || workersAway >= longestStart && !s.begun.Load() {
				return nil, fmt.Errorf("no worker has served it for %v: %w", workersAway, err)
			}
			sleep(ctx)
			workersAway += pause
		case unsent(err):
			if longest := max(s.outage, s.timeout); serverAway >= longest {
				return nil, fmt.Errorf("the server has been away for %v: %w", longest, nats.ErrDisconnected)
			}
			sleep(ctx)
			serverAway += time.Since(began) // The connection blocks its callers while it dials.
		case errors.Is(err, nats.ErrTimeout), errors.Is(err, nats.ErrDisconnected):
			if lost++; lost == mostSends {
				return nil, fmt.Errorf("no reply to a request sent %d times, with a Client.Timeout of %v: %w", lost, s.timeout, err)
			}
		case errors.Is(err, nats.ErrMaxPayload):
			return nil, tooLarge(s.conn, "request", request)
		default:
			return nil, err
		}
	}
}

func (s *sender) sendOnce(ctx context.Context, request []byte) ([]byte, error) {
	reconnects := s.conn.Stats().Reconnects
	if s.conn.IsReconnecting() {
		// NATS would buffer it, and the workers would later be given every copy.
		return nil, nats.ErrConnectionReconnecting
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() { cancel(s.watch(ctx, reconnects)) }()
	reply, err := s.conn.RequestWithContext(ctx, s.subject, request)
	switch {
	case errors.Is(err, context.Canceled):
		return nil, context.Cause(ctx)
	case err != nil:
		return nil, err
	}
	return reply.Data, nil
}

// watch returns why a request counts as lost, or nil at the end of ctx. NATS itself goes on waiting after
// a break in the connection, which would cost the whole timeout. The connection's handlers are the user's, so it polls.
func (s *sender) watch(ctx context.Context, reconnects uint64) error {
	timeout, poll := time.After(s.timeout), time.Tick(pause)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-timeout:
			return nats.ErrTimeout
		case <-poll:
			if s.conn.IsReconnecting() || s.conn.Stats().Reconnects != reconnects {
				return nats.ErrDisconnected
			}
		}
	}
}

// unsent reports whether a request could not reach the server. NATS writes a large one at once,
// and so may give the socket's error before it knows of the break.
func unsent(err error) bool {
	var socket net.Error
	return errors.Is(err, nats.ErrConnectionReconnecting) || errors.Is(err, nats.ErrReconnectBufExceeded) || errors.As(err, &socket)
}

// sleep waits for one pause or the end of ctx.
func sleep(ctx context.Context) {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
}

func tooLarge(conn *nats.Conn, what string, message []byte) error {
	return fmt.Errorf("the %s has %d bytes, and the server's max_payload is %d: %w", what, len(message), conn.MaxPayload(), nats.ErrMaxPayload)
}
