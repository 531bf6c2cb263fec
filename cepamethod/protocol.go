package cepamethod

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod/internal/oracle"
)

// session is one run's side of gonum's task protocol. It presents the channels
// to the algorithms as an oracle.Oracle, and keeps the best point.
type session struct {
	operation chan<- optimize.Task
	result    <-chan optimize.Task
	tasks     []optimize.Task
	hasGrad   bool
	// feasible, if not nil, keeps points out of the result, such as the
	// difference steps that cross a linear constraint.
	feasible func(x []float64) bool
	// announcing, if not nil, is shown the point of each MajorIteration first.
	announcing func(p *oracle.Sample)

	known    optimize.Operation // the InitValues that are yet to be used
	returned []bool             // by task: its evaluation has come back
	waiting  bool               // a MajorIteration has not come back
	stopped  bool               // PostIteration has come, and result is drained

	start    oracle.Sample // the first point evaluated
	best     oracle.Sample
	improved bool // best has not been announced
	due      bool // best is to be announced before the next evaluation
	major    optimize.Location
	pace     pacer
}

var _ oracle.Oracle = (*session)(nil)

func newSession(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task, hasGrad bool) *session {
	s := &session{
		operation: operation, result: result, tasks: tasks, hasGrad: hasGrad,
		known:    tasks[0].Op,
		returned: make([]bool, len(tasks)),
		best:     oracle.NewSample(len(tasks[0].X)),
	}
	s.best.F = math.Inf(1)
	return s
}

// Best implements oracle.Oracle.
func (s *session) Best() *oracle.Sample { return &s.best }

// Stopped implements oracle.Oracle.
func (s *session) Stopped() bool { return s.stopped }

// Evaluate implements oracle.Oracle.
func (s *session) Evaluate(p *oracle.Sample) {
	s.announceIfDue()
	loc := s.tasks[0].Location
	op := optimize.FuncEvaluation
	if s.hasGrad {
		op |= optimize.GradEvaluation
	}
	if s.known != optimize.NoOperation && floats.Same(p.X, loc.X) {
		op &^= s.known
		copy(p.G, loc.Gradient)
	}
	s.known = optimize.NoOperation
	copy(loc.X, p.X)
	// This also drops the reference to InitValues.Gradient, which is the caller's slice.
	loc.Gradient, loc.Hessian = nil, nil
	if op&optimize.GradEvaluation != 0 {
		clear(p.G) // Some Grad functions add into their buffer.
		loc.Gradient = p.G
	}
	if op != optimize.NoOperation {
		s.request(0, op)
		if !s.await(0) {
			p.F = math.NaN()
			return
		}
		loc = s.tasks[0].Location
	}
	copy(p.X, loc.X)
	copy(p.G, loc.Gradient)
	p.F, loc.Gradient = loc.F, nil
	s.consider(p)
}

// Values implements oracle.Oracle. The results are taken in order, so that the
// run does not depend on which worker finishes first.
func (s *session) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	s.announceIfDue()
	sent := 0
	for i := range count {
		for ; sent < min(count, i+len(s.tasks)) && !s.stopped; sent++ {
			slot := sent % len(s.tasks)
			place(sent, s.tasks[slot].X)
			s.request(slot, optimize.FuncEvaluation)
		}
		if slot := i % len(s.tasks); i < sent && s.await(slot) {
			p := oracle.Sample{X: s.tasks[slot].X, F: s.tasks[slot].F}
			s.consider(&p)
			take(i, p.X, p.F)
		}
	}
}

// refuse makes the start the result of a run that cannot begin.
func (s *session) refuse() { s.start = oracle.Sample{X: slices.Clone(s.tasks[0].X), F: math.Inf(1)} }

// consider makes p the best point if it is.
func (s *session) consider(p *oracle.Sample) {
	if s.start.X == nil {
		s.start = oracle.NewSample(len(p.X))
		s.start.Set(p)
	}
	if p.F < s.best.F && (s.feasible == nil || s.feasible(p.X)) {
		s.Prefer(p)
	}
}

// Prefer makes p the best point. The solver uses it to break ties in value.
func (s *session) Prefer(p *oracle.Sample) {
	s.best.Set(p)
	s.improved = true
}

// Iterate marks the end of an iteration. If it is to be announced, that happens just before
// the next evaluation, so that gonum's goroutines wake only once for both tasks.
func (s *session) Iterate() { s.due = s.pace.due(s.best.F, s.improved) || s.due }

// announceIfDue leaves a value of −Inf to close, or gonum would end the run with no error.
func (s *session) announceIfDue() {
	if s.due && !math.IsInf(s.best.F, -1) {
		s.due = false
		s.Announce(&s.best)
	}
}

// Announce reports p as a MajorIteration. If that ends the run, p is the result.
func (s *session) Announce(p *oracle.Sample) {
	if s.stopped {
		return
	}
	s.waiting = true
	s.send(s.majorTask(p))
	for s.waiting && !s.stopped {
		s.receive(<-s.result)
	}
	if s.stopped && p != &s.best {
		s.best.Set(p)
	}
	s.improved = p.F > s.best.F
}

func (s *session) majorTask(p *oracle.Sample) optimize.Task {
	if s.announcing != nil {
		s.announcing(p)
	}
	s.major = optimize.Location{X: p.X, F: p.F}
	if s.hasGrad {
		s.major.Gradient = p.G
	}
	return optimize.Task{Op: optimize.MajorIteration, Location: &s.major}
}

// close ends the run. The last point is announced after MethodDone, so that no
// convergence test of the caller's can hide the method's own status.
func (s *session) close() {
	if !s.stopped {
		s.send(optimize.Task{Op: optimize.MethodDone, Location: s.tasks[0].Location})
		s.drain()
	}
	switch {
	case s.improved:
		s.operation <- s.majorTask(&s.best)
	case math.IsInf(s.best.F, 1) && s.start.X != nil:
		s.operation <- s.majorTask(&s.start)
	}
	close(s.operation)
}

func (s *session) request(slot int, op optimize.Operation) {
	s.returned[slot] = false
	s.send(optimize.Task{ID: slot, Op: op, Location: s.tasks[slot].Location})
}

// await reports whether the evaluation in the slot came back.
func (s *session) await(slot int) bool {
	for !s.returned[slot] && !s.stopped {
		s.receive(<-s.result)
	}
	return s.returned[slot]
}

// send hands over a task. It keeps receiving while it waits, because a wrapper
// with unbuffered channels may be waiting to hand back a result.
func (s *session) send(task optimize.Task) {
	if cap(s.operation) >= len(s.tasks) && !s.stopped {
		s.operation <- task // There is room, and a select costs more.
		return
	}
	for !s.stopped {
		select {
		case s.operation <- task:
			return
		case back := <-s.result:
			s.receive(back)
		}
	}
}

// receive handles what came from result. A task without a location is
// PostIteration, or the channel's closing.
func (s *session) receive(task optimize.Task) {
	if task.Op == optimize.PostIteration || task.Location == nil {
		s.drain()
		return
	}
	s.record(task)
}

// drain reads result to its end. The evaluation that hit a limit comes only now.
func (s *session) drain() {
	s.stopped = true
	for task := range s.result {
		s.record(task)
	}
}

// record notes a task that has come back.
func (s *session) record(task optimize.Task) {
	switch {
	case task.Op == optimize.MajorIteration:
		s.waiting = false
	case task.Op&(optimize.FuncEvaluation|optimize.GradEvaluation) != 0:
		s.tasks[task.ID], s.returned[task.ID] = task, true
	}
}
