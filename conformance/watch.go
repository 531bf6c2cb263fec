package conformance

import (
	"errors"
	"fmt"
	"sync"

	"gonum.org/v1/gonum/optimize"
)

var errBroken = errors.New("the method broke the protocol")

// watched stands between gonum and a method. It notes each breach of the
// protocol, and keeps it from gonum, where it would be a panic on another
// goroutine or a deadlock.
type watched struct {
	method optimize.Method
	uses   optimize.Available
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
	r := relay{watched: w, operation: operation, result: result, from: make(chan optimize.Task), to: make(chan optimize.Task)}
	if w.failure() == nil {
		returned := make(chan struct{})
		go func() {
			defer close(returned)
			defer func() {
				if p := recover(); p != nil {
					w.fail(fmt.Errorf("its Run panicked: %v", p))
				}
			}()
			w.method.Run(r.from, r.to, tasks)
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

// relay forwards the tasks of one run. Its channels to the method have no buffer,
// so that it knows what the method has seen, but it is always ready to receive.
type relay struct {
	*watched
	operation chan<- optimize.Task
	result    <-chan optimize.Task // nil once closed
	from, to  chan optimize.Task

	inbound, outbound []optimize.Task
	inFlight          int
	told              bool // the method has received PostIteration
	drained           bool // it has been shown the closing of result
}

func (r *relay) forward(returned <-chan struct{}) error {
	for r.from != nil || len(r.outbound) > 0 {
		if r.result == nil && len(r.inbound) == 0 && !r.drained {
			r.drained = true
			close(r.to)
		}
		to, back := head(r.to, r.inbound)
		operation, out := head(r.operation, r.outbound)
		select {
		case task, open := <-r.from:
			if err := r.admit(task, open); err != nil {
				return err
			}
		case operation <- out:
			r.outbound = r.outbound[1:]
		case task, open := <-r.result:
			if r.inbound = append(r.inbound, task); !open {
				r.result, r.inbound = nil, r.inbound[:len(r.inbound)-1]
			}
		case to <- back:
			r.inbound = r.inbound[1:]
			r.inFlight--
			r.told = r.told || back.Op == optimize.PostIteration
		case <-returned:
			if returned = nil; r.from != nil && !closed(r.from) {
				return errors.New("its Run returned without closing operation")
			}
		}
	}
	if returned != nil {
		<-returned
	}
	return nil
}

// head returns the channel and the first task of a queue for it, or a nil channel.
func head(channel chan<- optimize.Task, queue []optimize.Task) (chan<- optimize.Task, optimize.Task) {
	if len(queue) == 0 {
		return nil, optimize.Task{}
	}
	return channel, queue[0]
}

func closed(channel <-chan optimize.Task) bool {
	select {
	case _, open := <-channel:
		return !open
	default:
		return false
	}
}

// admit checks a task from the method, or its closing of the channel.
func (r *relay) admit(task optimize.Task, open bool) error {
	const evaluations = optimize.FuncEvaluation | optimize.GradEvaluation | optimize.HessEvaluation
	if !open {
		if r.from = nil; !r.drained {
			return errors.New("it closed operation before result was closed")
		}
		return nil
	}
	switch op := task.Op; {
	case op == optimize.MethodDone && r.told:
		return errors.New("it sent MethodDone after PostIteration")
	case op == optimize.MethodDone:
	case op != optimize.NoOperation && op != optimize.MajorIteration && op&^evaluations != 0:
		return fmt.Errorf("it sent the operation %v", op)
	case task.Location == nil:
		return fmt.Errorf("it sent %v without a Location", op)
	case op&optimize.GradEvaluation != 0 && !r.uses.Grad, op&optimize.HessEvaluation != 0 && !r.uses.Hess:
		return fmt.Errorf("it asked for %v, which its Uses had not", op)
	case !r.told:
		if r.inFlight++; r.inFlight > r.tasks {
			return fmt.Errorf("it had more than the %d tasks of its Init in flight", r.tasks)
		}
	}
	r.outbound = append(r.outbound, task)
	return nil
}
