package adapters

import (
	"context"
	"sync/atomic"

	"gonum.org/v1/gonum/optimize"
)

// budget counts the points at which a constrained problem is evaluated, with those of the
// differences, which gonum does not see. It ends the run at the limit, a cancel or an error.
type budget struct {
	cause func() error // of a cancel
	limit int64        // 0 for none
	used  atomic.Int64
	fault atomic.Pointer[error]
}

func newBudget(ctx context.Context, limit int) *budget {
	return &budget{cause: func() error { return context.Cause(ctx) }, limit: int64(limit)}
}

// count counts a point that the method has asked for.
func (b *budget) count() { b.used.Add(1) }

// take counts one more point, or reports false if the run is to end.
func (b *budget) take() bool {
	if status, _ := b.status(); status != optimize.NotTerminated {
		return false
	}
	b.count()
	return true
}

func (b *budget) fail(err error) { b.fault.CompareAndSwap(nil, &err) }

func (b *budget) spent() int { return int(b.used.Load()) }

func (b *budget) status() (optimize.Status, error) {
	if fault := b.fault.Load(); fault != nil {
		return optimize.Failure, *fault
	}
	if err := b.cause(); err != nil {
		return optimize.Failure, err
	}
	if b.limit > 0 && b.used.Load() >= b.limit {
		return optimize.FunctionEvaluationLimit, nil
	}
	return optimize.NotTerminated, nil
}

// minimize is optimize.Minimize with the budget in the place of gonum's count of evaluations.
func (b *budget) minimize(p optimize.Problem, start []float64, settings optimize.Settings, method optimize.Method) (*optimize.Result, error) {
	age := p.Status
	p.Status = func() (optimize.Status, error) {
		if age != nil {
			_, _ = age() // That of Fused never ends a run.
		}
		return b.status()
	}
	if settings.FuncEvaluations = 0; settings.Recorder != nil {
		settings.Recorder = recounted{settings.Recorder, b}
	}
	result, err := optimize.Minimize(p, start, &settings, method)
	if result != nil {
		result.FuncEvaluations = b.spent()
	}
	return result, err
}

// recounted is a Recorder that is shown the budget's count.
type recounted struct {
	optimize.Recorder
	budget *budget
}

func (r recounted) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	own := *stats
	own.FuncEvaluations = r.budget.spent()
	return r.Recorder.Record(loc, op, &own)
}
