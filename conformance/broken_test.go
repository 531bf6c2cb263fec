package conformance

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// descent is a small gradient method that obeys gonum's protocol, but for its flaw.
type descent struct {
	flaw    string
	runs    int
	release <-chan struct{} // ends the goroutines that a flaw leaves hanging

	operation chan<- optimize.Task
	result    <-chan optimize.Task
	stopped   bool
}

func (d *descent) Uses(has optimize.Available) (optimize.Available, error) {
	if !has.Grad && d.flaw != "uses what is not there" {
		return has, optimize.ErrMissingGrad
	}
	return optimize.Available{Grad: true}, nil
}

func (d *descent) Init(_, tasks int) int {
	if d.flaw == "too many tasks" && tasks > 1 {
		return tasks + 1
	}
	d.runs++
	d.stopped = false
	return 1
}

func (d *descent) Status() (optimize.Status, error) {
	if d.flaw == "no status" {
		return optimize.NotTerminated, nil
	}
	return optimize.FunctionConvergence, nil
}

// do sends a task and waits for it, and reports whether the run goes on.
func (d *descent) do(op optimize.Operation, loc *optimize.Location) bool {
	if !d.stopped {
		d.operation <- optimize.Task{Op: op, Location: loc}
		d.stopped = (<-d.result).Op == optimize.PostIteration
	}
	return !d.stopped
}

func (d *descent) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	d.operation, d.result = operation, result
	loc := tasks[0].Location
	d.misbehave(loc)
	if d.flaw != "quits at once" && (d.flaw != "single use" || d.runs == 1) {
		d.descend(loc)
	}
	if !d.stopped || d.flaw == "done after the end" {
		operation <- optimize.Task{Op: optimize.MethodDone, Location: loc}
	}
	if d.flaw != "closes early" {
		for range result { //nolint:revive // The results are only to be drained.
		}
	}
	if d.flaw != "never closes" {
		close(operation)
	}
}

func (d *descent) misbehave(loc *optimize.Location) {
	switch d.flaw {
	case "panics":
		panic("broken")
	case "hangs":
		<-d.release
	case "leaks":
		go func() { <-d.release }()
	case "bad operation":
		d.do(optimize.InitIteration, loc)
	case "asks for Hess":
		d.do(optimize.HessEvaluation, loc)
	case "floods":
		d.operation <- optimize.Task{Op: optimize.NoOperation, Location: loc}
		d.operation <- optimize.Task{Op: optimize.NoOperation, Location: loc}
	case "short Gradient":
		loc.Gradient = make([]float64, len(loc.X)-1)
	case "long Gradient":
		loc.Gradient = make([]float64, len(loc.X)+1)
	case "short Gradient in a major":
		d.do(optimize.MajorIteration, &optimize.Location{X: loc.X, Gradient: []float64{1}})
	case "short X":
		d.do(optimize.FuncEvaluation, &optimize.Location{X: []float64{1}})
	case "no Location":
		d.do(optimize.FuncEvaluation, nil)
	case "remembers":
		loc.X[0] += float64(d.runs)
	}
}

func (d *descent) descend(loc *optimize.Location) {
	for iteration := 0; iteration < 600 && d.do(optimize.FuncEvaluation|optimize.GradEvaluation, loc); iteration++ {
		shown := optimize.Location{X: slices.Clone(loc.X), F: loc.F, Gradient: slices.Clone(loc.Gradient)}
		switch d.flaw {
		case "wrong value":
			shown.F++
		case "wrong gradient":
			shown.Gradient[0]++
		case "hides the gradient":
			shown.Gradient = nil
		}
		if d.flaw != "no majors" {
			d.do(optimize.MajorIteration, &shown)
		}
		if d.flaw == "one step" {
			return
		}
		floats.AddScaled(loc.X, -0.05, loc.Gradient)
	}
}

func TestEveryCheckCanFail(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	t.Cleanup(func() { close(release) })
	// The sound descent has the empty flaw. It still breaks many of the promises.
	flaws := map[string][]string{
		"Protocol": {
			"uses what is not there", "no status", "closes early", "never closes", "panics", "bad operation", "asks for Hess", "floods",
		},
		"Result":               {"wrong value", "wrong gradient", "no majors"},
		"EveryEvaluationLimit": {"done after the end"},
		"GradEvaluations":      {"one step"},
		"MajorIterations":      {"no majors"},
		"Runtime":              {"no majors"},
		"GradientThreshold":    {"hides the gradient"},
		"Converger":            {"no majors"},
		"ProblemStatus":        {"quits at once"},
		"Recorder":             {"no majors"},
		"RecorderError":        {"no majors"},
		"Concurrent":           {"too many tasks"},
		"Reuse":                {"single use"},
		"Goroutines":           {"leaks"},

		"BestPoint":     {""},
		"NormalEnd":     {"one step"},
		"SmallValues":   {""},
		"SteadyMajors":  {"no majors"},
		"InitValues":    {""},
		"Deterministic": {"remembers"},
		"GradBuffer":    {""},
		"BadStart":      {""},
		"Unbounded":     {""},
		"Wrapper":       {"wrong value"},
	}
	for _, c := range slices.Concat(required(), promises()) {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			require.NotEmpty(t, flaws[c.name])
			if !slices.Contains(c.classes, Promises) {
				require.NoError(t, c.within(patience, func() optimize.Method { return &descent{} }))
			}
			for _, flaw := range flaws[c.name] {
				err := c.within(patience, func() optimize.Method { return &descent{flaw: flaw, release: release} })
				require.Error(t, err, flaw)
				require.NotErrorIs(t, err, errInapplicable, flaw)
			}
		})
	}
}

func TestWatchdog(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	defer close(release)
	err := required()[0].within(20*time.Millisecond, func() optimize.Method { return &descent{flaw: "hangs", release: release} })
	assert.ErrorContains(t, err, "still running")
}

func TestEveryAccuracyCheckCanFail(t *testing.T) {
	t.Parallel()
	for _, c := range accuracy() {
		err := c.within(patience, func() optimize.Method {
			return &optimize.NelderMead{SimplexSize: math.SmallestNonzeroFloat64} // It cannot leave the start.
		})
		if c.name != "GonumSmooth/Gaussian/Func" { // That start is within the looser tolerance.
			require.Error(t, err, c.name)
		}
	}
}

func TestEveryUnitsCheckCanFail(t *testing.T) {
	t.Parallel()
	for _, c := range unitsChecks() {
		err := c.within(patience, func() optimize.Method { return &optimize.NelderMead{SimplexSize: math.SmallestNonzeroFloat64} })
		require.Error(t, err, c.name)
		require.NotErrorIs(t, err, errInapplicable, c.name)
	}
}

func TestComparisonSurvivesAPanic(t *testing.T) {
	t.Parallel()
	rows := Comparison{
		Problems: GonumSmooth()[:1],
		Methods:  []Contender{{"broken", func() optimize.Method { return &descent{flaw: "panics"} }}},
	}.Run()
	assert.ErrorContains(t, rows[0].Err, "panicked: broken")
}

// Each of these would panic on a goroutine of gonum's, and end the test binary.
func TestMalformedTasksFailEveryCheck(t *testing.T) {
	t.Parallel()
	for flaw, says := range map[string]string{
		"short Gradient": "Gradient of length", "long Gradient": "Gradient of length", "short Gradient in a major": "Gradient of length 1",
		"short X": "X of length 1", "no Location": "without a Location",
	} {
		for _, c := range slices.Concat(required(), promises(), accuracy()[:1]) {
			require.ErrorContains(t, c.within(patience, func() optimize.Method { return &descent{flaw: flaw} }), says, "%s: %s", flaw, c.name)
		}
	}
}

func TestAHessianOfTheWrongOrderIsABreach(t *testing.T) {
	t.Parallel()
	r := relay{watched: &watched{dim: 2, uses: optimize.Available{Hess: true}}}
	task := optimize.Task{Op: optimize.HessEvaluation, Location: &optimize.Location{X: []float64{0, 0}, Hessian: &mat.SymDense{}}}
	require.NoError(t, r.valid(task))
	task.Hessian = mat.NewSymDense(1, nil)
	assert.ErrorContains(t, r.valid(task), "Hessian of order 1")
}

func TestComparisonSurvivesAShortGradient(t *testing.T) {
	t.Parallel()
	rows := Comparison{
		Problems: GonumSmooth()[:1],
		Methods:  []Contender{{"broken", func() optimize.Method { return &descent{flaw: "short Gradient"} }}},
	}.Run()
	assert.ErrorContains(t, rows[0].Err, "Gradient of length 1")
}
