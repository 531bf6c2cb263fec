package adapters

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"

	"example.com/cepa/cepamethod"
)

// lead is how many results per worker may wait for an earlier block that is slow.
const lead = 16

// errExited stands for a block that called runtime.Goexit, as testing's FailNow does.
var errExited = errors.New("it ended its goroutine")

// taker is given block i, and may refuse it.
type taker func(i int, t *cepamethod.Term) error

// pool evaluates blocks concurrently, and hands them over in order. The sum is then the
// same for any number of workers, and no more than a few answers are held at a time.
type pool struct {
	blocks
	workers int
	slots   []slot // block i has slot i modulo their number

	mu     sync.Mutex
	freed  sync.Cond // taken has grown, or a block has failed
	next   int       // the first block not begun
	taken  int       // the first block not handed over
	failed int       // the first block that failed, or count
	err    error     // its error
}

type slot struct {
	term  cepamethod.Term
	ready bool
}

// panicked carries a block's panic to the caller's goroutine.
type panicked struct{ value any }

func (p *panicked) Error() string { return fmt.Sprint("panic: ", p.value) }

func newPool(b blocks, concurrent int) *pool {
	p := &pool{blocks: b, workers: min(max(concurrent, 1), b.count)}
	p.slots, p.freed.L = make([]slot, min(b.count, 1+lead*(p.workers-1))), &p.mu
	return p
}

// pass evaluates every block at x, and gives each to take, in order and one at a time.
// It returns when no block is running, with the error of the first that failed.
func (p *pool) pass(ctx context.Context, x []float64, take taker) error {
	p.next, p.taken, p.failed, p.err = 0, 0, p.count, nil
	for i := range p.slots {
		p.slots[i].ready = false
	}
	var running sync.WaitGroup
	for range p.workers {
		running.Add(1)
		go func() {
			defer running.Done()
			p.work(ctx, x, take)
		}()
	}
	running.Wait()
	return p.err
}

// work evaluates blocks until none is left, or one has failed.
func (p *pool) work(ctx context.Context, x []float64, take taker) {
	i, err := p.claim(), errExited
	defer func() {
		if value := recover(); value != nil {
			if bug, ok := value.(runtime.Error); ok {
				value = p.blame(i, fmt.Errorf("%w\n\n%s", bug, debug.Stack())) // The caller's stack would not show where.
			}
			err = &panicked{value}
		}
		if i < p.count {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.fail(i, err)
		}
	}()
	for ; i < p.count; i = p.claim() {
		s := &p.slots[i%len(p.slots)]
		if ctx.Err() != nil {
			err = context.Cause(ctx)
			return
		}
		if failure := p.evaluate(i, x, &s.term); failure != nil {
			err = failure
			return
		}
		p.deliver(s, take)
	}
}

// claim returns the next block once its slot is free, or count if there is none to do.
func (p *pool) claim() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.err == nil && p.next < p.count {
		if p.next < p.taken+len(p.slots) {
			p.next++
			return p.next - 1
		}
		p.freed.Wait()
	}
	return p.count
}

// deliver marks a slot as ready, and hands over all that are next in order.
func (p *pool) deliver(s *slot, take taker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for s.ready = true; p.slots[p.taken%len(p.slots)].ready; p.taken++ {
		s = &p.slots[p.taken%len(p.slots)]
		s.ready = false
		if err := take(p.taken, &s.term); err != nil {
			p.fail(p.taken, err)
			return
		}
		p.freed.Broadcast()
	}
}

// fail records the error of block i. An earlier block's comes first, as in a serial run, but
// an error never replaces a panic. The caller holds the lock.
func (p *pool) fail(i int, err error) {
	var was, is *panicked
	if errors.As(p.err, &was) == errors.As(err, &is) && i < p.failed || is != nil && was == nil {
		p.failed, p.err = i, p.blame(i, err)
	}
	p.freed.Broadcast()
}
