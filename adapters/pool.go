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

const (
	// waitingWords bounds the memory of the results that wait for an earlier block, at 64 MB.
	// That is room for some 200,000 sparse cuts, or 8,000 that have 1,000 elements.
	waitingWords = 1 << 23
	// termWords is about what a waiting result takes beside the elements of its slices.
	termWords = 20
)

// errExited stands for a block that called runtime.Goexit, as testing's FailNow does.
var errExited = errors.New("it ended its goroutine")

// taker is given block i, and may refuse it.
type taker func(i int, t *cepamethod.Term) error

// pool evaluates blocks concurrently, and hands them over in order. The sum is then the
// same for any number of workers. They go on past a slow block, until the results that
// wait for it fill waitingWords.
type pool struct {
	blocks
	workers int

	mu      sync.Mutex
	freed   sync.Cond                // held has shrunk, or a block has failed
	waiting map[int]*cepamethod.Term // by block: the results not handed over
	held    int                      // their words
	spares  []*cepamethod.Term       // for use again; at most one a worker
	next    int                      // the first block not begun
	taken   int                      // the first block not handed over
	failed  int                      // the first block that failed, or count
	err     error                    // its error
}

// words returns the memory that a result holds.
func words(t *cepamethod.Term) int { return termWords + cap(t.Index) + cap(t.Slope) + cap(t.Primal) }

// panicked carries a block's panic to the caller's goroutine.
type panicked struct{ value any }

func (p *panicked) Error() string { return fmt.Sprint("panic: ", p.value) }

func newPool(b blocks, concurrent int) *pool {
	p := &pool{blocks: b, workers: min(max(concurrent, 1), b.count), waiting: map[int]*cepamethod.Term{}}
	p.freed.L = &p.mu
	return p
}

// pass evaluates every block at x, and gives each to take, in order and one at a time.
// It returns when no block is running, with the error of the first that failed. If that
// only reports the end of ctx, no block is at fault, and the error is the context's cause.
func (p *pool) pass(ctx context.Context, x []float64, take taker) error {
	p.next, p.taken, p.held, p.failed, p.err = 0, 0, 0, p.count, nil
	clear(p.waiting)
	var running sync.WaitGroup
	for range p.workers {
		running.Add(1)
		go func() {
			defer running.Done()
			p.work(ctx, x, take)
		}()
	}
	running.Wait()
	if cause := context.Cause(ctx); cause != nil && (errors.Is(p.err, cause) || errors.Is(p.err, ctx.Err())) {
		return cause
	}
	return p.err
}

// work evaluates blocks until none is left, or one has failed.
func (p *pool) work(ctx context.Context, x []float64, take taker) {
	i, t := p.claim()
	err := errExited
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
	for ; i < p.count; i, t = p.claim() {
		if i < p.count-p.trivial && ctx.Err() != nil {
			err = ctx.Err()
			return
		}
		if failure := p.evaluate(i, x, t); failure != nil {
			err = failure
			return
		}
		p.deliver(i, t, take)
	}
}

// claim returns the next block and a term for its result, once there is room. It returns
// count if there is none to do.
func (p *pool) claim() (int, *cepamethod.Term) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.err == nil && p.next < p.count && p.held >= waitingWords {
		p.freed.Wait()
	}
	if p.err != nil || p.next == p.count {
		return p.count, nil
	}
	p.next++
	last := len(p.spares) - 1
	if last < 0 {
		return p.next - 1, new(cepamethod.Term)
	}
	t := p.spares[last]
	p.spares = p.spares[:last]
	return p.next - 1, t
}

// deliver takes in the result of block i, and hands over all that are next in order.
func (p *pool) deliver(i int, t *cepamethod.Term, take taker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting[i], p.held = t, p.held+words(t)
	for t = p.waiting[p.taken]; t != nil; t = p.waiting[p.taken] {
		delete(p.waiting, p.taken)
		if err := take(p.taken, t); err != nil {
			p.fail(p.taken, err)
			return
		}
		p.taken, p.held = p.taken+1, p.held-words(t)
		if len(p.spares) < p.workers {
			p.spares = append(p.spares, t)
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
