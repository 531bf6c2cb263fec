package conformance

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/optimize"
)

// relay forwards the tasks of one run, and checks each. Its channels to the method
// have the buffers that gonum guarantees. They hide the order of the method's sends
// and receives, so it finds fault only where their lengths prove that order.
type relay struct {
	*watched
	operation chan<- optimize.Task
	result    <-chan optimize.Task // nil once closed
	from, to  chan optimize.Task   // from is nil once closed

	inbound, outbound []optimize.Task
	admitted          int  // the tasks that the method has sent, and gonum is to answer
	delivered         int  // the answers put into to
	post              int  // the place of PostIteration among them, from 1
	told              bool // whatever the method sends now, it has received PostIteration first
	drained           bool // to is closed
}

func (r *relay) forward(returned <-chan struct{}) error {
	for r.from != nil || len(r.outbound) > 0 {
		// In this order: the method had read PostIteration, and then had nothing under way.
		r.told = r.told || r.post > 0 && r.read() >= r.post && len(r.from) == 0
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
			if r.delivered++; back.Op == optimize.PostIteration {
				r.post = r.delivered
			}
		case <-returned:
			returned = nil
			if err := r.admitRest(); err != nil {
				return err
			}
		}
	}
	if returned != nil {
		<-returned
	}
	return nil
}

// read returns the number of answers that the method has received.
func (r *relay) read() int { return r.delivered - len(r.to) }

// head returns the channel and the first task of a queue for it, or a nil channel.
func head(channel chan<- optimize.Task, queue []optimize.Task) (chan<- optimize.Task, optimize.Task) {
	if len(queue) == 0 {
		return nil, optimize.Task{}
	}
	return channel, queue[0]
}

// admitRest takes what a method that has returned left in its channel.
func (r *relay) admitRest() error {
	for r.from != nil {
		select {
		case task, open := <-r.from:
			if err := r.admit(task, open); err != nil {
				return err
			}
		default:
			return errors.New("its Run returned without closing operation")
		}
	}
	return nil
}

// admit checks a task from the method, or its closing of the channel.
func (r *relay) admit(task optimize.Task, open bool) error {
	switch {
	case !open:
		if r.from = nil; !r.drained || len(r.to) > 0 {
			return errors.New("it closed operation before result was closed")
		}
		return nil
	case task.Op == optimize.MethodDone && r.told:
		return errors.New("it sent MethodDone after PostIteration")
	case task.Op != optimize.MethodDone:
		if err := r.valid(task); err != nil {
			return err
		}
		// With more unanswered than the two buffers hold, nothing guarantees that a send ends.
		if r.admitted++; r.post == 0 && r.admitted+len(r.from)-r.read() > cap(r.from)+cap(r.to) {
			return fmt.Errorf("it had more tasks in flight than two channels hold for the %d of its Init", r.tasks)
		}
	}
	r.outbound = append(r.outbound, task)
	return nil
}

// valid checks that gonum, the problem and a Recorder can all carry out the task.
func (r *relay) valid(task optimize.Task) error {
	const evaluations = optimize.FuncEvaluation | optimize.GradEvaluation | optimize.HessEvaluation
	op := task.Op
	major, grad, hess := op == optimize.MajorIteration, op&optimize.GradEvaluation != 0, op&optimize.HessEvaluation != 0
	switch {
	case !major && op&^evaluations != 0:
		return fmt.Errorf("it sent the operation %v", op)
	case task.Location == nil:
		return fmt.Errorf("it sent %v without a Location", op)
	case grad && !r.uses.Grad, hess && !r.uses.Hess:
		return fmt.Errorf("it asked for %v, which its Uses had not", op)
	case op != optimize.NoOperation && len(task.X) != r.dim:
		return fmt.Errorf("it sent %v with an X of length %d, not %d", op, len(task.X), r.dim)
	case (grad || major) && len(task.Gradient) != 0 && len(task.Gradient) != r.dim:
		return fmt.Errorf("it sent %v with a Gradient of length %d, not %d", op, len(task.Gradient), r.dim)
	case hess && task.Hessian != nil && !task.Hessian.IsEmpty() && task.Hessian.SymmetricDim() != r.dim:
		return fmt.Errorf("it sent %v with a Hessian of order %d, not %d", op, task.Hessian.SymmetricDim(), r.dim)
	}
	return nil
}
