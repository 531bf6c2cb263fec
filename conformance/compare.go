package conformance

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// Contender is a method with a name.
type Contender struct {
	Name string
	New  Factory
}

// Comparison runs each method on each problem as a user would, with nil Settings.
type Comparison struct {
	Problems []Problem
	Methods  []Contender

	// Tolerance is the Problem.Gap that counts as solved. Zero means 1e-6.
	Tolerance float64
	// FuncOnly withholds Grad from the methods.
	FuncOnly bool
	// MaxEvaluations limits each run. Zero means 20,000.
	MaxEvaluations int
	// Timeout limits each run. Zero means a minute.
	Timeout time.Duration
	// Progress, if not nil, is called before each run, with the number of runs done.
	Progress func(done, total int, problem, method string)
}

// Row is one method's run on one problem. An evaluation is a point: Func and Grad
// in a row at the same point count once.
type Row struct {
	Problem, Method string
	Variables       int

	Value  float64 // Func at the point returned; NaN if there is none
	Gap    float64 // Problem.Gap of that value
	Solved bool    // the value is within the tolerance

	Evaluations int // until the run ended
	ToTolerance int // until a value was first within the tolerance; 0 if none was, or the run escaped
	Time        time.Duration

	Status optimize.Status
	Err    error // from the method, which may also have refused the problem or panicked

	Curve []Improvement
}

// Improvement is an evaluation whose value was the lowest so far.
type Improvement struct {
	Evaluation int
	Gap        float64
}

// Run returns the rows, problem by problem. Where a problem's Optimum is NaN, the
// least value that any method evaluated stands in for it.
func (c Comparison) Run() []Row {
	rows := make([]Row, 0, len(c.Problems)*len(c.Methods))
	for _, p := range c.Problems {
		first, least := len(rows), math.Inf(1)
		records := make([][]record, len(c.Methods))
		for i, m := range c.Methods {
			if c.Progress != nil {
				c.Progress(len(rows), cap(rows), p.Name, m.Name)
			}
			var row Row
			if row, records[i] = c.measure(p, m); len(records[i]) > 0 {
				least = min(least, records[i][len(records[i])-1].value)
			}
			rows = append(rows, row)
		}
		if math.IsNaN(p.Optimum) {
			p.Optimum = least
		}
		for i := range c.Methods {
			rows[first+i].judge(p, records[i], cmp.Or(c.Tolerance, 1e-6))
		}
	}
	return rows
}

type record struct {
	evaluation int
	value      float64
}

func (r *Row) judge(p Problem, records []record, tolerance float64) {
	r.Gap, r.Solved = p.Gap(r.Value), p.Solved(r.Value, tolerance)
	escaped := p.Local && r.Gap < -tolerance
	for _, rec := range records {
		r.Curve = append(r.Curve, Improvement{rec.evaluation, p.Gap(rec.value)})
		if r.ToTolerance == 0 && !escaped && p.Solved(rec.value, tolerance) {
			r.ToTolerance = rec.evaluation
		}
	}
}

func (c Comparison) measure(p Problem, m Contender) (row Row, records []record) {
	row = Row{Problem: p.Name, Method: m.Name, Variables: len(p.Start), Value: math.NaN(), Status: optimize.Failure}
	defer func() {
		if cause := recover(); cause != nil {
			row.Err = fmt.Errorf("%v", cause)
		}
	}()

	var last []float64
	var misfit error // It ends the run, where Grad would panic on a goroutine of gonum's.
	visit := func(x []float64) {
		if !floats.Same(x, last) {
			last = append(last[:0], x...)
			row.Evaluations++
		}
	}
	began := time.Now()
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			visit(x)
			f := p.Func(x)
			if f < math.Inf(1) && (len(records) == 0 || f < records[len(records)-1].value) {
				records = append(records, record{row.Evaluations, f})
			}
			return f
		},
		Status: func() (optimize.Status, error) {
			switch {
			case misfit != nil:
				return optimize.Failure, misfit
			case row.Evaluations >= cmp.Or(c.MaxEvaluations, 20000):
				return optimize.FunctionEvaluationLimit, nil
			case time.Since(began) > cmp.Or(c.Timeout, time.Minute):
				return optimize.RuntimeLimit, nil
			}
			return optimize.NotTerminated, nil
		},
	}
	if p.Grad != nil && !c.FuncOnly {
		problem.Grad = func(grad, x []float64) {
			if len(grad) != len(x) {
				misfit = fmt.Errorf("the method sent a Gradient of length %d, not %d", len(grad), len(x))
				return
			}
			visit(x)
			p.Grad(grad, x)
		}
	}
	result, err := optimize.Minimize(problem, slices.Clone(p.Start), nil, &shielded{Method: m.New()})
	if row.Time, row.Err = time.Since(began), cmp.Or(misfit, err); result != nil {
		if row.Status = result.Status; result.MajorIterations > 0 {
			row.Value = p.Func(result.X)
		}
	}
	return row, records
}

// shielded turns a panic in a method's Run into its error. Unlike watched it
// leaves the channels alone, and so costs no time.
type shielded struct {
	optimize.Method
	err error
}

func (s *shielded) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	defer func() {
		if cause := recover(); cause != nil {
			s.err = fmt.Errorf("the method panicked: %v", cause)
			defer func() { _ = recover() }() // The method may have closed operation already.
			abandon(operation, result, tasks[0].Location)
			close(operation)
		}
	}()
	s.Method.Run(operation, result, tasks)
}

func (s *shielded) Status() (optimize.Status, error) {
	if statuser, ok := s.Method.(optimize.Statuser); ok && s.err == nil {
		return statuser.Status()
	}
	return optimize.Failure, s.err
}
