package conformance

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/pprof"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
)

// ample is more evaluations than any method needs on the bowl.
const ample = 20000

// bowl is the smooth convex function on which the protocol is checked. It is no
// quadratic, so that every method takes several iterations. Its minimum is 2.
func bowl() optimize.Problem {
	parts := func(x []float64) (u, v float64) { return x[0] - 1, 3 * (x[0] + x[1]) }
	slope := func(u float64) float64 { return u/math.Hypot(1, u) + u/5 }
	bend := func(u float64) float64 { return math.Pow(1+u*u, -1.5) + 0.2 }
	return optimize.Problem{
		Func: func(x []float64) float64 {
			u, v := parts(x)
			return math.Hypot(1, u) + math.Hypot(1, v) + (u*u+v*v)/10
		},
		Grad: func(grad, x []float64) {
			u, v := parts(x)
			grad[0], grad[1] = slope(u)+3*slope(v), 3*slope(v)
		},
		Hess: func(hess *mat.SymDense, x []float64) {
			u, v := parts(x)
			hess.CopySym(mat.NewSymDense(2, []float64{bend(u) + 9*bend(v), 9 * bend(v), 9 * bend(v), 9 * bend(v)}))
		},
	}
}

func bowlStart() []float64 { return []float64{-4, 7} }

// onBowl returns a check's test, which runs on the bowl with and without
// derivatives, as far as the method takes them.
func onBowl(test func(Factory, optimize.Problem) error) func(Factory) error {
	return func(factory Factory) error {
		verdict := errInapplicable
		for _, p := range []optimize.Problem{bowl(), {Func: bowl().Func}} {
			if err := test(factory, p); err == nil {
				verdict = nil
			} else if !errors.Is(err, errInapplicable) {
				return fmt.Errorf("with Grad %t: %w", p.Grad != nil, err)
			}
		}
		return verdict
	}
}

// oneRun returns a test that judges one run on the bowl. The setup may change
// the problem and the settings, and returns the judge.
func oneRun(setup func(p *optimize.Problem, s *optimize.Settings) func(outcome) error) func(Factory) error {
	return onBowl(func(factory Factory, p optimize.Problem) error {
		settings := optimize.Settings{FuncEvaluations: ample}
		judge := setup(&p, &settings)
		o, err := minimize(factory(), p, bowlStart(), settings)
		if err != nil {
			return err
		}
		return judge(o)
	})
}

// stopsWith returns a test that the setup ends the run with the status.
func stopsWith(want optimize.Status, setup func(p *optimize.Problem, s *optimize.Settings)) func(Factory) error {
	return oneRun(func(p *optimize.Problem, s *optimize.Settings) func(outcome) error {
		setup(p, s)
		return func(o outcome) error {
			if o.GradEvaluations == 0 && (want == optimize.GradientEvaluationLimit || want == optimize.GradientThreshold) {
				return errInapplicable
			}
			if o.Status != want {
				return fmt.Errorf("%s, not %v", o.ending(), want)
			}
			return nil
		}
	})
}

func required() []check {
	type problem = *optimize.Problem
	type settings = *optimize.Settings
	return []check{
		{
			name: "Protocol", rule: "Uses and Init stay within what is offered; Run sends only valid operations of the right sizes, no more " +
				"at once than the channels hold, no MethodDone after PostIteration or without a Status, and closes operation after result is closed",
			run: oneRun(func(problem, settings) func(outcome) error { return func(outcome) error { return nil } }),
		},
		{name: "Result", rule: "Result.F is Func(Result.X), and Result.Gradient is nil or Grad(Result.X)", run: oneRun(consistentResult)},
		{name: "EveryEvaluationLimit", rule: "the run shuts down properly at whichever evaluation a limit falls", run: onBowl(everyLimit)},
		{
			name: "GradEvaluations", rule: "Settings.GradEvaluations ends the run",
			run: stopsWith(optimize.GradientEvaluationLimit, func(_ problem, s settings) { s.GradEvaluations = 2 }),
		},
		{
			name: "MajorIterations", rule: "the method reports major iterations, so Settings.MajorIterations ends the run",
			run: stopsWith(optimize.IterationLimit, func(_ problem, s settings) { s.MajorIterations = 2 }),
		},
		{
			name: "Runtime", rule: "Settings.Runtime ends the run",
			run: stopsWith(optimize.RuntimeLimit, func(p problem, s settings) {
				f := p.Func
				s.Runtime, p.Func = time.Nanosecond, func(x []float64) float64 {
					time.Sleep(time.Millisecond) // Some clocks are coarse.
					return f(x)
				}
			}),
		},
		{
			name: "GradientThreshold", rule: "a method that uses Grad reports it, so Settings.GradientThreshold ends the run",
			run: stopsWith(optimize.GradientThreshold, func(_ problem, s settings) { s.GradientThreshold = 1e-2 }),
		},
		{
			name: "Converger", rule: "Settings.Converger ends the run",
			run: stopsWith(optimize.StepConvergence, func(_ problem, s settings) { s.Converger = &countdown{} }),
		},
		{name: "ProblemStatus", rule: "an error from Problem.Status ends the run and is returned", run: oneRun(statusError)},
		{name: "Recorder", rule: "a Recorder and gonum's Printer see the major iterations", run: oneRun(recorded)},
		{name: "RecorderError", rule: "an error from the Recorder ends the run and is returned", run: oneRun(recorderError)},
		{name: "Concurrent", rule: "the protocol holds for any Settings.Concurrent", run: onBowl(concurrent)},
		{name: "Reuse", rule: "Init readies a method for another run, also after one that was cut short", run: onBowl(reuse)},
		{name: "Goroutines", rule: "no goroutine outlives the run", run: onBowl(noLeak)},
	}
}

func consistentResult(p *optimize.Problem, _ *optimize.Settings) func(outcome) error {
	return func(o outcome) error { return consistent(*p, o) }
}

func consistent(p optimize.Problem, o outcome) error {
	if f := p.Func(o.X); f != o.F {
		return fmt.Errorf("the result has F = %v, but Func(%v) = %v", o.F, o.X, f)
	}
	if o.Gradient == nil {
		return nil
	}
	grad := make([]float64, len(o.X))
	if p.Grad != nil {
		p.Grad(grad, o.X)
	}
	if p.Grad == nil || !floats.Same(grad, o.Gradient) {
		return fmt.Errorf("the result has the gradient %v, which Grad did not give at %v", o.Gradient, o.X)
	}
	return nil
}

func everyLimit(factory Factory, p optimize.Problem) error {
	for limit := 1; limit <= 30; limit++ {
		o, err := minimize(factory(), p, bowlStart(), optimize.Settings{FuncEvaluations: limit})
		if err != nil {
			return err
		}
		if o.FuncEvaluations >= limit && o.Status != optimize.FunctionEvaluationLimit {
			return fmt.Errorf("at the limit of %d the status is %v", limit, o.Status)
		}
	}
	return nil
}

// countdown is a Converger that stops at the second major iteration.
type countdown struct{ left int }

func (c *countdown) Init(int) { c.left = 2 }

func (c *countdown) Converged(*optimize.Location) optimize.Status {
	if c.left--; c.left <= 0 {
		return optimize.StepConvergence
	}
	return optimize.NotTerminated
}

var errStop = errors.New("stop")

func returnsStop(o outcome) error {
	if !errors.Is(o.err, errStop) {
		return errors.New(o.ending())
	}
	return nil
}

func statusError(p *optimize.Problem, _ *optimize.Settings) func(outcome) error {
	calls := 0
	p.Status = func() (optimize.Status, error) {
		if calls++; calls > 3 {
			return optimize.Failure, errStop
		}
		return optimize.NotTerminated, nil
	}
	return returnsStop
}

// refusal is a Recorder that fails at the first major iteration.
type refusal struct{}

func (refusal) Init() error { return nil }

func (refusal) Record(_ *optimize.Location, op optimize.Operation, _ *optimize.Stats) error {
	if op == optimize.MajorIteration {
		return errStop
	}
	return nil
}

func recorderError(_ *optimize.Problem, s *optimize.Settings) func(outcome) error {
	s.Recorder = refusal{}
	return returnsStop
}

func recorded(_ *optimize.Problem, s *optimize.Settings) func(outcome) error {
	var printed bytes.Buffer
	history, printer := &adapters.History{}, adapters.Progress(&printed)
	printer.ValueInterval = -time.Second
	s.Recorder = adapters.Recorders{history, printer}
	return func(outcome) error {
		if lines := strings.Count(printed.String(), "\n"); len(history.Entries) < 2 || lines < len(history.Entries) {
			return fmt.Errorf("%d major iterations were recorded, and %d lines printed", len(history.Entries), lines)
		}
		return nil
	}
}

func concurrent(factory Factory, p optimize.Problem) error {
	for _, workers := range []int{2, 3, 16} {
		for _, limit := range []int{5, ample} {
			if _, err := minimize(factory(), p, bowlStart(), optimize.Settings{Concurrent: workers, FuncEvaluations: limit}); err != nil {
				return fmt.Errorf("with Concurrent %d: %w", workers, err)
			}
		}
	}
	return nil
}

func reuse(factory Factory, p optimize.Problem) error {
	method := factory()
	for run, limit := range []int{ample, 3, ample} {
		o, err := minimize(method, p, bowlStart(), optimize.Settings{FuncEvaluations: limit})
		if err != nil {
			return err
		}
		if limit == ample && !(o.F < p.Func(bowlStart())) {
			return fmt.Errorf("run %d made no progress: F is %v", run+1, o.F)
		}
	}
	return nil
}

var leakChecks atomic.Int64

// noLeak marks the run with a profiler label, which every goroutine that it
// starts inherits, so that other tests may run meanwhile.
func noLeak(factory Factory, p optimize.Problem) (err error) {
	const grace, polls = 10 * time.Millisecond, 200
	label := "conformance-" + strconv.FormatInt(leakChecks.Add(1), 10)
	pprof.Do(context.Background(), pprof.Labels("run", label), func(context.Context) {
		for _, limit := range []int{ample, 3} {
			if err == nil {
				_, err = minimize(factory(), p, bowlStart(), optimize.Settings{FuncEvaluations: limit, Concurrent: 2})
			}
		}
	})
	for poll := 0; err == nil; poll++ {
		var profile strings.Builder
		if err = pprof.Lookup("goroutine").WriteTo(&profile, 1); !strings.Contains(profile.String(), strconv.Quote(label)) {
			break
		}
		if time.Sleep(grace); poll == polls {
			_, stack, _ := strings.Cut(profile.String(), strconv.Quote(label))
			stack, _, _ = strings.Cut(stack, "\n\n")
			return fmt.Errorf("a goroutine is left: %s", stack)
		}
	}
	return err
}
