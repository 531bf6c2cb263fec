package conformance

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"example.com/cepa/adapters"
)

func promises() []check {
	checks := []check{
		{
			name: "BestPoint", run: onBowl(bestPoint),
			rule: "the result is the best point evaluated, with its gradient, even if that evaluation hit the limit",
		},
		{
			name: "NormalEnd", run: oneRun(normalEnd),
			rule: "under NeverTerminate the run ends by itself at the minimum, with FunctionConvergence or GradientThreshold and no error",
		},
		{
			name: "SmallValues", run: oneRun(smallValues),
			rule: "the default Converger does not cut short a run whose values are scaled by 1e-12",
		},
		{
			name: "SteadyMajors", run: oneRun(steadyMajors),
			rule: "major iterations, at which gonum checks Runtime, keep coming when no step gains",
		},
		{
			name: "InitValues", run: onBowl(initValues),
			rule: "InitValues give the same run with exactly one evaluation fewer, and are not changed",
		},
		{name: "Deterministic", run: onBowl(deterministic), rule: "a run is the same on a used method value, and for any Settings.Concurrent"},
		{name: "GradBuffer", run: onBowl(clearedBuffer), rule: "a Grad that adds into its buffer gives the same run as one that overwrites it"},
		{name: "BadStart", run: onBowl(badStart), rule: "a start where Func is NaN or +Inf gives optimize.ErrFunc"},
		{name: "Unbounded", run: onBowl(unbounded), rule: "gonum's Linear function, which has no minimum, gives an error within 1,000 calls"},
		{
			name: "Wrapper", run: onBowl(wrapped),
			rule: "the method works inside a wrapper that has unbuffered channels and clamps X in place",
		},
	}
	for i := range checks {
		checks[i].classes = []Class{Promises}
	}
	return checks
}

func bestPoint(factory Factory, p optimize.Problem) error {
	for limit := 1; limit <= 30; limit++ {
		least, spied := math.Inf(1), p
		spied.Func = func(x []float64) float64 {
			f := p.Func(x)
			least = min(least, f)
			return f
		}
		o, err := minimize(factory(), spied, bowlStart(), optimize.Settings{FuncEvaluations: limit})
		if err != nil {
			return err
		}
		const tie = 1e-14
		if o.F > least*(1+tie) {
			return fmt.Errorf("at the limit of %d the result is %v, but %v was evaluated", limit, o.F, least)
		}
		if o.GradEvaluations > 0 && o.Gradient == nil {
			return fmt.Errorf("at the limit of %d the result has no gradient", limit)
		}
		if err := consistent(p, o); err != nil {
			return fmt.Errorf("at the limit of %d: %w", limit, err)
		}
	}
	return nil
}

// endsAt checks that a run ended normally, within a relative 1e-8 of the value.
func endsAt(o outcome, want float64) error {
	if o.err != nil || o.Status != optimize.FunctionConvergence && o.Status != optimize.GradientThreshold {
		return errors.New(o.ending())
	}
	if !(math.Abs(o.F-want) <= 1e-8*want) {
		return fmt.Errorf("the result is %v, not %v", o.F, want)
	}
	return nil
}

func normalEnd(_ *optimize.Problem, s *optimize.Settings) func(outcome) error {
	s.Converger = optimize.NeverTerminate{}
	return func(o outcome) error { return endsAt(o, 2) }
}

func smallValues(p *optimize.Problem, _ *optimize.Settings) func(outcome) error {
	const scale = 1e-12
	whole := *p
	*p = optimize.Problem{Func: func(x []float64) float64 { return scale * whole.Func(x) }}
	if whole.Grad != nil {
		p.Grad = func(grad, x []float64) {
			whole.Grad(grad, x)
			floats.Scale(scale, grad)
		}
	}
	return func(o outcome) error { return endsAt(o, 2*scale) }
}

func steadyMajors(_ *optimize.Problem, s *optimize.Settings) func(outcome) error {
	history := &adapters.History{}
	s.Recorder = history
	return func(o outcome) error {
		// A wait may be a hundred evaluations, or half of those before it.
		last := 0
		for _, e := range append(history.Entries, adapters.Entry{Stats: o.Stats}) {
			if e.FuncEvaluations-last > max(100, last/2) {
				return fmt.Errorf("none came between evaluations %d and %d", last, e.FuncEvaluations)
			}
			last = e.FuncEvaluations
		}
		return nil
	}
}

// sameRun runs the method as given, and checks that it repeats the plain run of a
// new method but for the evaluations saved.
func sameRun(factory Factory, plain optimize.Problem, saved int, method optimize.Method, p optimize.Problem, s optimize.Settings) error {
	want, err := minimize(factory(), plain, bowlStart(), optimize.Settings{FuncEvaluations: ample})
	if err != nil {
		return err
	}
	s.FuncEvaluations = ample
	got, err := minimize(method, p, bowlStart(), s)
	if err != nil {
		return err
	}
	if !floats.Same(got.X, want.X) || got.FuncEvaluations != want.FuncEvaluations-saved || got.GradEvaluations != max(0, want.GradEvaluations-saved) {
		return fmt.Errorf("the run gave %v with %+v, and the plain one %v with %+v", got.X, got.Stats, want.X, want.Stats)
	}
	return nil
}

func initValues(factory Factory, p optimize.Problem) error {
	p.Hess = nil
	known := &optimize.Location{F: p.Func(bowlStart())}
	if p.Grad != nil {
		known.Gradient = make([]float64, len(bowlStart()))
		p.Grad(known.Gradient, bowlStart())
	}
	before := slices.Clone(known.Gradient)
	if err := sameRun(factory, p, 1, factory(), p, optimize.Settings{InitValues: known}); err != nil {
		return err
	}
	if !floats.Same(before, known.Gradient) {
		return errors.New("the caller's InitValues.Gradient was overwritten")
	}
	return nil
}

func deterministic(factory Factory, p optimize.Problem) error {
	used := factory()
	for _, workers := range []int{1, 1, 2, 7} {
		if err := sameRun(factory, p, 0, used, p, optimize.Settings{Concurrent: workers}); err != nil {
			return fmt.Errorf("with Concurrent %d: %w", workers, err)
		}
	}
	return nil
}

func clearedBuffer(factory Factory, p optimize.Problem) error {
	if p.Grad == nil {
		return errInapplicable
	}
	adding := p
	adding.Grad = func(grad, x []float64) {
		own := make([]float64, len(x))
		p.Grad(own, x)
		floats.Add(grad, own)
	}
	return sameRun(factory, p, 0, factory(), adding, optimize.Settings{})
}

func badStart(factory Factory, p optimize.Problem) error {
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		p.Func = func([]float64) float64 { return bad }
		o, err := minimize(factory(), p, bowlStart(), optimize.Settings{FuncEvaluations: ample})
		if err != nil {
			return err
		}
		if want := new(optimize.ErrFunc); !errors.As(o.err, want) {
			return fmt.Errorf("for %v %s", bad, o.ending())
		}
	}
	return nil
}

func unbounded(factory Factory, p optimize.Problem) error {
	linear := gonumProblem(functions.Linear{}).Objective(p.Grad != nil)
	o, err := minimize(factory(), linear, bowlStart(), optimize.Settings{FuncEvaluations: 1000})
	if err == nil && o.err == nil {
		return errors.New(o.ending())
	}
	return err
}

func wrapped(factory Factory, p optimize.Problem) error {
	o, err := minimize(clamp{factory()}, p, bowlStart(), optimize.Settings{FuncEvaluations: ample, Concurrent: 2})
	if err != nil {
		return err
	}
	if o.X[1] < clampFloor || !(o.F < p.Func(bowlStart())) {
		return fmt.Errorf("the result is %v at %v", o.F, o.X)
	}
	return consistent(p, o)
}

// clampFloor is a lower bound on the bowl's second variable that cuts off its minimum.
const clampFloor = 2

// clamp is a wrapper of the kind that programs write to get bounds.
type clamp struct{ optimize.Method }

func (c clamp) Status() (optimize.Status, error) {
	if s, ok := c.Method.(optimize.Statuser); ok {
		return s.Status()
	}
	return optimize.NotTerminated, nil
}

func (c clamp) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	from, to := make(chan optimize.Task), make(chan optimize.Task)
	var relays sync.WaitGroup
	relays.Add(2)
	go func() {
		defer relays.Done()
		defer close(operation)
		for task := range from {
			// A malformed task goes on to the watch, which reports it.
			if task.Op&optimize.FuncEvaluation != 0 && task.Location != nil && len(task.X) > 1 {
				task.X[1] = max(task.X[1], clampFloor)
			}
			operation <- task
		}
	}()
	go func() {
		defer relays.Done()
		defer close(to)
		for task := range result {
			to <- task
		}
	}()
	c.Method.Run(from, to, tasks)
	relays.Wait()
}
