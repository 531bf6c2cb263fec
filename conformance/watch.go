package conformance

import (
	"errors"
	"fmt"
	"sync"

	"gonum.org/v1/gonum/optimize"
)

var errBroken = errors.New("the method broke the protocol")

// watched is a wrapper that checks the tasks between gonum and a method. It notes each breach
// of the protocol, and keeps it from gonum, where it would be a panic on another goroutine or
// a deadlock.
type watched struct {
	method optimize.Method
	uses   optimize.Available
	dim    int
	tasks  int

	mu     sync.Mutex
	breach error
}

func (w *watched) fail(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.breach == nil {
		w.breach = fmt.Errorf("%w: %w", errBroken, err)
	}
}

func (w *watched) failure() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.breach
}

func (w *watched) Uses(has optimize.Available) (optimize.Available, error) {
	uses, err := w.method.Uses(has)
	if w.uses = uses; uses.Grad && !has.Grad || uses.Hess && !has.Hess {
		w.fail(fmt.Errorf("its Uses returned %+v for a problem that has %+v", uses, has))
	}
	return uses, err
}

func (w *watched) Init(dim, tasks int) int {
	w.dim = dim
	if w.tasks = w.method.Init(dim, tasks); w.tasks < 1 || w.tasks > tasks {
		w.fail(fmt.Errorf("its Init returned %d when offered %d tasks", w.tasks, tasks))
		return 1
	}
	return w.tasks
}

func (w *watched) Status() (optimize.Status, error) {
	if s, ok := w.method.(optimize.Statuser); !ok {
		w.fail(errors.New("it sent MethodDone but is no Statuser"))
	} else if w.failure() == nil {
		if status, err := s.Status(); status != optimize.NotTerminated {
			return status, err
		}
		w.fail(errors.New("it sent MethodDone but its Status is NotTerminated"))
	}
	return optimize.Failure, w.failure()
}

func (w *watched) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	r := relay{
		watched: w, operation: operation, result: result,
		from: make(chan optimize.Task, len(tasks)), to: make(chan optimize.Task, len(tasks)),
	}
	if w.failure() == nil {
		returned, from := make(chan struct{}), r.from
		go func() {
			defer close(returned)
			defer func() {
				if p := recover(); p != nil {
					w.fail(fmt.Errorf("its Run panicked: %v", p))
				}
			}()
			w.method.Run(from, r.to, tasks)
		}()
		if err := r.forward(returned); err != nil {
			w.fail(err)
		}
	}
	if r.result != nil {
		abandon(operation, result, tasks[0].Location)
	}
	close(operation)
}

// abandon brings gonum's side of a run to its end.
func abandon(operation chan<- optimize.Task, result <-chan optimize.Task, loc *optimize.Location) {
	for open := true; open; {
		select {
		case operation <- optimize.Task{Op: optimize.MethodDone, Location: &optimize.Location{X: make([]float64, len(loc.X))}}:
			operation = nil
		case _, open = <-result:
		}
	}
}
