package cluster

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/cepa/adapters"
)

// queueGroup is the same in every version, so that a request goes to one worker only.
const queueGroup = "cepa"

// Worker is the side of a subject that evaluates blocks. All the workers of a subject must have the same model.
type Worker struct {
	Conn    *nats.Conn
	Subject string
	// Concurrent is how many blocks it evaluates at a time, such as one for each core. Zero means 1.
	Concurrent int
}

// ServeCuts serves the Block of an [adapters.Decomposition] to [Client.Cuts]. It returns once the worker
// has subscribed. The block's error or panic goes to the solver, and the worker goes on.
//
// At the end of ctx the worker drains: it takes no more requests, and answers those that it has. Then wait
// returns nil, and the connection may be closed. If the connection is closed or drained first, or gives up
// reconnecting, wait returns an error once the blocks under way have returned.
func (w Worker) ServeCuts(ctx context.Context, block func(i int, x []float64) (adapters.Cut, error)) (wait func() error, err error) {
	return serve(ctx, w, cuts, block)
}

// ServeSolutions is [Worker.ServeCuts] for the Block of an [adapters.Relaxation], and [Client.Solutions].
func (w Worker) ServeSolutions(ctx context.Context, block func(i int, multipliers []float64) (adapters.Solution, error)) (wait func() error, err error) {
	return serve(ctx, w, solutions, block)
}

// service is a worker at work.
type service[R result] struct {
	conn   *nats.Conn
	format codec[R]
	block  func(int, []float64) (R, error)

	subscription *nats.Subscription
	unsubscribed chan struct{}  // closed when no more requests can come
	requests     sync.WaitGroup // those waiting or under way
	slots        chan struct{}  // holds one element for each block under way
}

func serve[R result](ctx context.Context, w Worker, format codec[R], block func(int, []float64) (R, error)) (func() error, error) {
	if w.Conn == nil || w.Subject == "" || w.Concurrent < 0 || block == nil {
		return nil, fmt.Errorf("%w: a cluster.Worker needs a Conn, a Subject, a block function and a Concurrent that is not negative", adapters.ErrInvalid)
	}
	s := &service[R]{
		conn: w.Conn, format: format, block: block,
		unsubscribed: make(chan struct{}), slots: make(chan struct{}, max(w.Concurrent, 1)),
	}
	if err := s.subscribe(w.Subject); err != nil {
		return nil, onSubject(w.Subject, err)
	}
	done := make(chan error, 1)
	go func() { done <- onSubject(w.Subject, s.run(ctx)) }()
	return sync.OnceValue(func() error { return <-done }), nil
}

func (s *service[R]) subscribe(subject string) (err error) {
	earlier := s.conn.LastError()
	s.subscription, err = s.conn.QueueSubscribe(subject, queueGroup, func(m *nats.Msg) {
		if m.Reply != "" {
			s.requests.Go(func() { s.answer(m) })
		}
	})
	if err != nil {
		return err
	}
	s.subscription.SetClosedHandler(func(string) { close(s.unsubscribed) })
	err = s.flush()
	// A server's refusal arrives before the end of the flush, but only as the connection's last error.
	if last := s.conn.LastError(); errors.Is(last, nats.ErrPermissionViolation) && !errors.Is(last, earlier) {
		err = last
	}
	if err != nil {
		_ = s.subscription.Unsubscribe() // It fails only if the subscription has ended already.
	}
	return err
}

// run returns when the subscription has ended and no request is left.
func (s *service[R]) run(ctx context.Context) error {
	defer s.requests.Wait()
	select {
	case <-s.unsubscribed:
		return errors.Join(nats.ErrConnectionClosed, s.conn.LastError())
	case <-ctx.Done():
	}
	leave := s.subscription.Drain
	if s.conn.IsReconnecting() {
		leave = s.subscription.Unsubscribe // No request is on its way, and Drain would wait for the server.
	}
	err := leave()
	<-s.unsubscribed
	s.requests.Wait()
	if err != nil {
		return err
	}
	return s.flush()
}

// flush waits until the server has all that was sent. If it is away, NATS sends that on reconnecting.
func (s *service[R]) flush() error {
	if s.conn.IsReconnecting() {
		return nil
	}
	return s.conn.Flush()
}

// answer replies to a request once a slot is free, unless the solver has stopped waiting by then.
func (s *service[R]) answer(m *nats.Msg) {
	q, err := s.format.decodeRequest(m.Data)
	if err != nil {
		s.replyError(m, fmt.Errorf("bad request: %w", err))
		return
	}
	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
	case <-time.After(q.timeout):
		return
	}
	if !s.conn.IsClosed() {
		s.evaluate(m, q)
	}
}

// evaluate replies however the block ends. Other failures to send look to the solver like a lost request.
func (s *service[R]) evaluate(m *nats.Msg, q request) {
	err := errors.New("the block ended its goroutine")
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v\n\n%s", value, debug.Stack())
		}
		if err != nil {
			s.replyError(m, err)
		}
	}()
	var value R
	if value, err = s.block(q.block, q.x); err != nil {
		return
	}
	if reply := s.format.encodeReply(value); errors.Is(m.Respond(reply), nats.ErrMaxPayload) {
		err = tooLarge(s.conn, "reply", reply)
	}
}

// replyError sends as much of the error's text as the server allows.
func (s *service[R]) replyError(m *nats.Msg, err error) {
	reply := encodeError(err)
	_ = m.Respond(reply[:min(int64(len(reply)), s.conn.MaxPayload())]) // The solver asks again if this is lost.
}
