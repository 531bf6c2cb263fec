package adapters

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters/internal/jacobian"
	"example.com/cepa/cepamethod"
)

const (
	// firstWeight is a constraint's first weight, in units of ‖∇f‖/‖∇c‖. The penalty is exact
	// if the weight exceeds the multiplier, and slow to minimise if it does so by far.
	firstWeight = 2
	// weightGrowth is the factor on the weight of a constraint that is left violated.
	weightGrowth = 10
	// weightRounds bounds the runs. After them the objective is lost in the
	// penalty's rounding.
	weightRounds = 14
	// feasibility is the violation that counts as none, relative to the change of the
	// constraint when each variable moves by its own value, or by 1 if that is more.
	feasibility = 1e-9
	// escaped is how many times the start's size a point is when a penalty that is
	// too weak has let the run diverge.
	escaped = 1e12
)

// penalty solves a constrained problem with any method, by minimising the objective plus
// the weighted violations.
type penalty struct {
	*functions
	guess   sync.Once
	weights []float64 // by row

	mu    sync.Mutex
	best  *appraisal // the lowest feasible point, or nil
	least *appraisal // the lowest point of the current run's penalty, or nil
}

// appraisal is the problem at one point.
type appraisal struct {
	optimize.Location         // of the objective
	penalty           float64 // the weighted violations
	violation         float64 // the largest
	violated          []int   // the rows of the constraints that are not met
}

func (p *penalty) minimize(start []float64, limits optimize.Settings, method optimize.Method) (*ConstrainedResult, error) {
	recorder := &watched{Recorder: limits.Recorder}
	if limits.Recorder != nil {
		limits.Recorder = recorder
	}
	var total ConstrainedResult
	var last *appraisal
	for from, round := start, 1; ; round++ {
		p.least = nil
		run, err := p.budget.minimize(Fused(p.eval), from, limits, method)
		if run == nil || p.least == nil {
			if round == 1 {
				return refused(run, start), err
			}
			return p.giveUp(&total, last, err)
		}
		last, total.Status = p.ending(run), run.Status
		total.FuncEvaluations = p.budget.spent()
		spent := spend(&limits, &total.Stats, run.Stats)
		if status, fault := p.budget.status(); status != optimize.NotTerminated {
			if spent = status; err == nil && last.violated != nil {
				total.Status, err = status, fault
			}
		}
		if last.violated == nil {
			total.Location, total.Violation = last.Location, last.violation
			return &total, err
		}
		exhausted := spent != optimize.NotTerminated
		if exhausted && err == nil {
			total.Status = spent
		}
		if round == weightRounds || final(total.Status, err) || exhausted || recorder.failed {
			return p.giveUp(&total, last, err)
		}
		for _, i := range last.violated {
			p.weights[i] *= weightGrowth
		}
		if from = run.X; p.best != nil {
			from = p.best.X
		} else if !(floats.Norm(from, 2) < escaped*size(start)) || errors.Is(err, cepamethod.ErrUnbounded) {
			from = start
		}
	}
}

// ending returns the point at which a run ended. It makes no call once the budget has ended.
func (p *penalty) ending(run *optimize.Result) *appraisal {
	status, _ := p.budget.status()
	if status != optimize.NotTerminated || run.MajorIterations == 0 || floats.Same(run.X, p.least.X) {
		return p.least
	}
	return p.appraise(make([]float64, len(run.X)), run.X)
}

// refused returns the answer of a first run that evaluated nothing.
func refused(run *optimize.Result, start []float64) *ConstrainedResult {
	if run == nil {
		return nil
	}
	copy(run.X, start)
	return &ConstrainedResult{Result: *run}
}

// giveUp ends with the best feasible point, or else the last one, which is not feasible.
func (p *penalty) giveUp(total *ConstrainedResult, last *appraisal, err error) (*ConstrainedResult, error) {
	if p.best == nil {
		total.Location, total.Violation = last.Location, last.violation
		return total, errors.Join(err, total.infeasible())
	}
	if total.Location, total.Violation = p.best.Location, p.best.violation; err == nil && !total.Status.Early() {
		total.Status, err = optimize.Failure, fmt.Errorf("%w: no weight brought the method back to a feasible point", cepamethod.ErrStalled)
	}
	return total, err
}

// watched is a Recorder whose error is kept separate from the method's.
type watched struct {
	optimize.Recorder
	failed bool
}

func (w *watched) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	err := w.Recorder.Record(loc, op, stats)
	w.failed = w.failed || err != nil
	return err
}

// final reports whether a run ended in a way that no larger weight can change.
func final(status optimize.Status, err error) bool {
	if err == nil {
		return status.Early() && status != optimize.FunctionNegativeInfinity
	}
	var start optimize.ErrFunc
	return errors.As(err, &start) || errors.Is(err, cepamethod.ErrInvalid) ||
		errors.Is(err, cepamethod.ErrInfeasible) || errors.Is(err, cepamethod.ErrMemory)
}

func size(x []float64) float64 { return max(1, floats.Norm(x, 2)) }

// guessWeights makes each violation about as steep as the objective at x.
func (p *penalty) guessWeights(e *evaluation, x []float64) {
	steepness := func(row int) float64 {
		grad, value := e.gradients.RawRowView(row), e.values[row]
		for _, guess := range [...]float64{floats.Norm(grad, 2), math.Abs(value) / size(x)} {
			if guess > 0 && finite(guess) {
				return guess
			}
		}
		return 1
	}
	objective := steepness(0)
	for row := range e.values {
		p.weights = append(p.weights, firstWeight*objective/steepness(row))
	}
}

func (p *penalty) eval(grad, x []float64) float64 {
	a := p.appraise(grad, x)
	p.mu.Lock()
	defer p.mu.Unlock()
	if a.violated == nil && finite(a.F) && (p.best == nil || a.F < p.best.F) {
		p.best = a
	}
	if p.least == nil || a.F+a.penalty < p.least.F+p.least.penalty || math.IsNaN(p.least.F+p.least.penalty) {
		p.least = a
	}
	return a.F + a.penalty
}

// appraise evaluates everything at x, and sets the zeroed grad to the penalty's subgradient.
func (p *penalty) appraise(grad, x []float64) *appraisal {
	// A method may evaluate points concurrently and in any order, so each has its own estimator.
	e := p.newEvaluation(len(x))
	p.evaluate(e, x)
	p.differentiate(e, jacobian.New(len(x), nil, nil))
	p.guess.Do(func() { p.guessWeights(e, x) }) // The method may have moved the start.
	copy(grad, e.gradients.RawRowView(0))
	a := &appraisal{Location: optimize.Location{X: slices.Clone(x), F: e.values[0], Gradient: slices.Clone(grad)}}
	for i := 1; i < len(e.values); i++ {
		value, part, amount := e.values[i], e.gradients.RawRowView(i), p.violation(e, i)
		if amount == 0 {
			continue
		}
		a.penalty, a.violation = a.penalty+p.weights[i]*amount, max(a.violation, amount)
		floats.AddScaled(grad, math.Copysign(p.weights[i], value), part)
		var change float64
		for j, g := range part {
			change += math.Abs(g) * max(math.Abs(x[j]), 1)
		}
		if !(amount <= feasibility*change) {
			a.violated = append(a.violated, i)
		}
	}
	return a
}

// spend adds a run to the total and takes it off the limits, but for the budget's. It
// returns the status of a limit that is used up, or NotTerminated.
func spend(limits *optimize.Settings, total *optimize.Stats, run optimize.Stats) (status optimize.Status) {
	charge(&status, optimize.IterationLimit, &limits.MajorIterations, &total.MajorIterations, run.MajorIterations)
	charge(&status, optimize.GradientEvaluationLimit, &limits.GradEvaluations, &total.GradEvaluations, run.GradEvaluations)
	charge(&status, optimize.RuntimeLimit, &limits.Runtime, &total.Runtime, run.Runtime)
	return status
}

func charge[T int | time.Duration](status *optimize.Status, spent optimize.Status, limit, total *T, used T) {
	*total += used
	if *limit > 0 {
		if *limit -= used; *limit <= 0 {
			*status = spent
		}
	}
}
