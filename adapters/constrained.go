package adapters

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// ErrNoFeasiblePoint means that Constrained.Minimize ended with a constraint
// violated. For nonconvex constraints there may still be a feasible point elsewhere.
var ErrNoFeasiblePoint = errors.New("adapters: no feasible point was found")

const (
	// firstWeight is a constraint's first weight, in objective slopes per constraint
	// slope. A penalty is exact above the multiplier, and slow far above it.
	firstWeight = 2
	// weightGrowth is the factor on the weight of a constraint that is left violated.
	weightGrowth = 10
	// weightRounds bounds the runs. After them the objective is lost in the
	// penalty's rounding.
	weightRounds = 14
	// feasibility is the distance from a constraint, relative to the size of the
	// point, that counts as meeting it.
	feasibility = 1e-9
	// escaped is how many times the start's size a point is when a penalty that is
	// too weak has let the run go off.
	escaped = 1e12
)

// Constrained is the problem of minimising Objective subject to nonlinear
// constraints. Give bounds and linear constraints to cepamethod.CEPA instead,
// which meets them at every point and needs no weight.
type Constrained struct {
	Objective    Term
	Inequalities []Term // each is to be ≤ 0
	Equalities   []Term // each is to be 0
}

// ConstrainedResult is the answer of Constrained.Minimize.
type ConstrainedResult struct {
	// Result has the objective's own value and subgradient, without the penalty,
	// the last run's status, and the statistics of all the runs together.
	optimize.Result
	// Violation is the most by which a constraint fails at X.
	Violation float64
}

// Minimize solves the problem by an exact penalty, the objective plus weighted
// violations. It runs the method, or a CEPA if that is nil, and raises the weights
// of the violated constraints until none is. The limits in settings, which may be
// nil, hold for all the runs together; its InitValues are not used.
//
// If the point returned violates a constraint, the error wraps ErrNoFeasiblePoint.
func (c Constrained) Minimize(ctx context.Context, start []float64, settings *optimize.Settings, method optimize.Method) (*ConstrainedResult, error) {
	if method == nil {
		method = &cepamethod.CEPA{}
	}
	p := penalty{Constrained: c, constraints: slices.Concat(c.Inequalities, c.Equalities)}
	if _, err := Sum(append([]Term{c.Objective}, p.constraints...)...).Problem(len(start)); err != nil {
		return nil, err
	}
	p.guessWeights(start)

	var total ConstrainedResult
	from, limits := start, optimize.Settings{}
	if settings != nil {
		limits = *settings
	}
	limits.InitValues = nil
	for round := 1; ; round++ {
		run, err := optimize.Minimize(WithContext(ctx, Fused(p.eval)), from, &limits, method)
		if run == nil {
			if round == 1 {
				return nil, err
			}
			return &total, errors.Join(err, total.infeasible())
		}
		if run.MajorIterations == 0 {
			copy(run.X, from) // gonum leaves it at zero.
		}
		feasible := p.assess(&total, run)
		spent := spend(&limits, &total.Stats, run.Stats)
		if feasible {
			return &total, err
		}
		exhausted := spent != optimize.NotTerminated
		if exhausted && err == nil {
			total.Status = spent
		}
		if round == weightRounds || final(total.Status, err) || exhausted || ctx.Err() != nil {
			return &total, errors.Join(err, total.infeasible())
		}
		if from = run.X; !(floats.Norm(from, 2) < escaped*size(start)) || errors.Is(err, cepamethod.ErrUnbounded) {
			from = start
		}
	}
}

func (r *ConstrainedResult) infeasible() error {
	return fmt.Errorf("%w: a constraint is violated by %g; check that the constraints can hold at once, or try another start",
		ErrNoFeasiblePoint, r.Violation)
}

// final reports whether a run ended in a way that no larger weight can mend.
func final(status optimize.Status, err error) bool {
	if err == nil {
		return status.Early() && status != optimize.FunctionNegativeInfinity
	}
	var start optimize.ErrFunc
	return errors.As(err, &start) || errors.Is(err, cepamethod.ErrInvalid) ||
		errors.Is(err, cepamethod.ErrInfeasible) || errors.Is(err, cepamethod.ErrMemory)
}

func size(x []float64) float64 { return max(1, floats.Norm(x, 2)) }

// penalty is the objective plus the weighted violations.
type penalty struct {
	Constrained
	constraints []Term // the inequalities, then the equalities
	weights     []float64
}

// guessWeights makes each violation about as steep as the objective at x.
func (p *penalty) guessWeights(x []float64) {
	steepness := func(t Term) float64 {
		grad := make([]float64, len(x))
		value := t.eval(grad, x)
		for _, guess := range [...]float64{floats.Norm(grad, 2), math.Abs(value) / size(x)} {
			if guess > 0 && finite(guess) {
				return guess
			}
		}
		return 1
	}
	objective := steepness(p.Objective)
	for _, t := range p.constraints {
		p.weights = append(p.weights, firstWeight*objective/steepness(t))
	}
}

// violation returns by how much constraint i fails at x, and the factor that
// takes the constraint's slope, which it leaves in grad, to the violation's.
func (p *penalty) violation(i int, grad, x []float64) (amount, sign float64) {
	clear(grad)
	value := p.constraints[i].eval(grad, x)
	if value == 0 || value < 0 && i < len(p.Inequalities) {
		return 0, 0
	}
	return math.Abs(value), math.Copysign(1, value)
}

func (p *penalty) eval(grad, x []float64) float64 {
	f, part := p.Objective.eval(grad, x), make([]float64, len(x))
	for i, weight := range p.weights {
		if amount, sign := p.violation(i, part, x); sign != 0 {
			f += weight * amount
			floats.AddScaled(grad, weight*sign, part)
		}
	}
	return f
}

// assess records the run's point in total, raises the weight of each constraint
// that it violates, and reports whether there was none.
func (p *penalty) assess(total *ConstrainedResult, run *optimize.Result) (feasible bool) {
	feasible, total.Violation, total.Status = true, 0, run.Status
	grad := make([]float64, len(run.X))
	for i := range p.weights {
		amount, _ := p.violation(i, grad, run.X)
		total.Violation = max(total.Violation, amount)
		if !(amount <= feasibility*size(run.X)*floats.Norm(grad, 2)) {
			feasible = false
			p.weights[i] *= weightGrowth
		}
	}
	clear(grad)
	total.Location = optimize.Location{X: run.X, F: p.Objective.eval(grad, run.X), Gradient: grad}
	return feasible
}

// spend adds a run to the total and takes it off the limits. It returns the
// status of a limit that is used up, or NotTerminated.
func spend(limits *optimize.Settings, total *optimize.Stats, run optimize.Stats) (status optimize.Status) {
	charge(&status, optimize.IterationLimit, &limits.MajorIterations, &total.MajorIterations, run.MajorIterations)
	charge(&status, optimize.FunctionEvaluationLimit, &limits.FuncEvaluations, &total.FuncEvaluations, run.FuncEvaluations)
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
