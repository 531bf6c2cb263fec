package conformance

import (
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// buffered is a gradient method that relies on the buffers that gonum guarantees.
type buffered struct {
	descent
	habit  string
	unread int
}

func (b *buffered) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	if cap(operation) != len(tasks) || cap(result) != len(tasks) {
		panic("the buffers are not those guaranteed")
	}
	b.operation, b.result, b.unread = operation, result, 0
	loc := tasks[0].Location
	for range 600 {
		if b.send(optimize.FuncEvaluation|optimize.GradEvaluation, loc); !b.await() {
			break
		}
		b.send(optimize.MajorIteration, &optimize.Location{X: slices.Clone(loc.X), F: loc.F, Gradient: slices.Clone(loc.Gradient)})
		if b.habit != "runs ahead" && !b.await() {
			break
		}
		floats.AddScaled(loc.X, -0.05, loc.Gradient)
	}
	if !b.stopped {
		b.send(optimize.MethodDone, loc)
	}
	for range result { //nolint:revive // The results are only to be drained.
	}
	close(operation)
}

func (b *buffered) send(op optimize.Operation, loc *optimize.Location) {
	b.unread++
	task := optimize.Task{Op: op, Location: loc}
	if b.habit != "never blocks" {
		b.operation <- task
		return
	}
	select {
	case b.operation <- task:
	default:
		panic("there is no room")
	}
}

// await reads the answers to all that was sent, and reports whether the run goes on.
func (b *buffered) await() bool {
	for ; b.unread > 0 && !b.stopped; b.unread-- {
		for b.habit == "polls" && len(b.result) == 0 {
			runtime.Gosched()
		}
		b.stopped = (<-b.result).Op == optimize.PostIteration
	}
	return !b.stopped
}

func TestAMethodMayRelyOnTheBuffers(t *testing.T) {
	t.Parallel()
	for _, habit := range []string{"never blocks", "polls", "runs ahead"} {
		for _, c := range required() {
			require.NoError(t, c.within(patience, func() optimize.Method { return &buffered{habit: habit} }), "%s: %s", habit, c.name)
		}
	}
}
