package cluster

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/cepa/adapters"
)

// defaultTimeout is ample for a queue of linear programs, and a tolerable delay for a lost request.
const defaultTimeout = time.Minute

// Client is the solver's side of a subject.
//
// Set Settings.Concurrent to about 16 for each block that the workers can evaluate at once. NATS gives a
// request to a worker at random, so with fewer some of them are idle.
type Client struct {
	Conn    *nats.Conn
	Subject string
	// Timeout is how long to wait for a reply before the request is sent again, 5 times in all. It must cover
	// the wait in a worker's queue too, so allow for the slowest block and 100 typical ones. A worker that
	// dies delays a pass by this much. Zero means one minute.
	Timeout time.Duration
}

// Cuts returns a Block for an [adapters.Decomposition], which asks the workers that run [Worker.ServeCuts].
// It may be called concurrently. Pass the ctx of the run, whose end then ends the requests under way.
//
// A block's error or panic comes back as text. With no worker, the error wraps nats.ErrNoResponders, after
// 1 second at the start and 10 seconds later on. It wraps nats.ErrDisconnected if the server is away for
// Timeout and at least 10 seconds, nats.ErrTimeout if no reply comes, and nats.ErrMaxPayload if x is too large.
func (c Client) Cuts(ctx context.Context) func(i int, x []float64) (adapters.Cut, error) {
	return remote(ctx, c, cuts)
}

// Solutions is [Client.Cuts] for an [adapters.Relaxation], whose workers run [Worker.ServeSolutions].
func (c Client) Solutions(ctx context.Context) func(i int, multipliers []float64) (adapters.Solution, error) {
	return remote(ctx, c, solutions)
}

func remote[R result](ctx context.Context, c Client, format codec[R]) func(int, []float64) (R, error) {
	timeout := cmp.Or(c.Timeout, defaultTimeout)
	s := &sender{conn: c.Conn, subject: c.Subject, timeout: timeout, outage: longestOutage}
	return func(i int, x []float64) (value R, err error) {
		if c.Conn == nil || c.Subject == "" || c.Timeout < 0 {
			return value, fmt.Errorf("%w: a cluster.Client needs a Conn, a Subject and a Timeout that is not negative", adapters.ErrInvalid)
		}
		reply, err := s.send(ctx, format.encodeRequest(request{block: i, timeout: timeout, x: x}))
		if err == nil {
			value, err = format.decodeReply(reply)
		}
		return value, onSubject(c.Subject, err)
	}
}

// onSubject names the subject in an error, if there is one.
func onSubject(subject string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cluster: subject %q: %w", subject, err)
}
