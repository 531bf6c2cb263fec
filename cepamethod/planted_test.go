package cepamethod_test

import (
	"errors"
	"flag"
	"fmt"
	"sort"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
	"example.com/cepa/cepamethod/internal/planted"
)

var (
	plantedFrom  = flag.Uint64("planted.from", 0, "the first seed of TestPlantedProblems")
	plantedCount = flag.Uint64("planted.count", 300, "the number of seeds of TestPlantedProblems")
)

// TestPlantedProblems solves a range of seeds. For one line per failure in another range:
//
//	go test ./cepamethod -run 'TestPlantedProblems$' -planted.from 1000 -planted.count 500 | grep 'seed '
func TestPlantedProblems(t *testing.T) {
	t.Parallel()
	var misses []string
	for i := range *plantedCount {
		seed := *plantedFrom + i
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			if miss := checkPlanted(t, seed); miss != "" {
				misses = append(misses, miss)
			}
		})
	}
	// Rounding decides which problems these are, so the promise is their share.
	assert.LessOrEqual(t, uint64(len(misses)), *plantedCount/100, strings.Join(misses, "\n"))
}

// A plane of the hidden constraint that leaves the step as it was must not be located again and again.
func TestUselessPlaneIsLocatedOnce(t *testing.T) {
	t.Parallel()
	p := planted.New(1568, planted.Draw(1568))
	result, err := run(t, p.Objective(), p.Start, plantedMethod(p))
	if assert.LessOrEqual(t, p.Excess(result.X), p.AllowedExcess(result.X)); err != nil {
		assert.ErrorIs(t, err, cepamethod.ErrStalled) // The planes are less accurate than the stopping test asks.
	}
}

// fd.Gradient gives about 1e38 next to a huge value outside the domain. Its rounding must excuse nothing.
func TestDifferenceAcrossAHugeValueIsNoMinimum(t *testing.T) {
	t.Parallel()
	for _, seed := range []uint64{1733, 1883, 25296, 25875} {
		p := planted.New(seed, planted.Draw(seed))
		result, err := optimize.Minimize(p.Objective(), p.Start, &optimize.Settings{FuncEvaluations: 20_000}, plantedMethod(p))
		if err == nil && !result.Status.Early() {
			assert.LessOrEqual(t, p.Excess(result.X), p.AllowedExcess(result.X), "seed %d", seed)
		} else if err != nil {
			assert.ErrorIs(t, err, optimize.ErrNoProgress, "seed %d", seed)
		}
	}
}

func FuzzPlantedProblems(f *testing.F) {
	for _, seed := range []uint64{0, 1, 1 << 32, 1<<64 - 1} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		if miss := checkPlanted(t, seed); miss != "" {
			t.Log(miss)
		}
	})
}

// checkPlanted solves one problem. It describes a near miss, which only estimated gradients at kinks may
// have: ErrStalled at the minimum, or nil with up to ten times the error that the features excuse.
func checkPlanted(t *testing.T, seed uint64) (miss string) {
	p := planted.New(seed, planted.Draw(seed))
	fail := func(format string, args ...any) {
		t.Errorf("seed %d: %s [%v]", seed, fmt.Sprintf(format, args...), p.Features)
	}
	minimise := func(p *planted.Problem, start []float64, method *cepamethod.CEPA, limit int) (*optimize.Result, error) {
		objective, strays := watched(p)
		result, err := optimize.Minimize(objective, start, &optimize.Settings{FuncEvaluations: limit}, method)
		if *strays > 0 {
			fail("outside: %d calls beyond the bounds", *strays)
		}
		return result, err
	}

	start, method := p.Start, plantedMethod(p)
	if p.Warm != "" {
		earlier, limit := p, 5+int(seed%40)
		if p.Warm == planted.Foreign {
			f := planted.Draw(^seed)
			f.N, f.LeastMemory = p.N, p.LeastMemory
			earlier, limit = planted.New(^seed, f), 2000
		}
		first := plantedMethod(earlier)
		first.KeepSnapshot = true
		// The snapshot is of use however the first run ends.
		if result, _ := minimise(earlier, earlier.Start, first, limit); p.Warm == planted.Resumed {
			start = result.X
		}
		method.WarmStart = first.Snapshot()
	}

	limit := endless
	if p.Gradient == planted.None {
		limit *= max(1, p.N/8) // A step then takes calls in proportion to N.
	}
	result, err := minimise(p, start, method, limit)
	excess, excused := p.Excess(result.X), p.AllowedExcess(result.X)
	state := fmt.Sprintf("excess %.2g, excused %.2g, %d calls", excess, excused, result.FuncEvaluations)
	switch {
	case result.Status == optimize.FunctionEvaluationLimit:
		fail("endless: %s", state)
	case errors.Is(err, cepamethod.ErrStalled) && p.MayStall():
	case errors.Is(err, optimize.ErrNoProgress) && p.GradIsNoise():
	case p.EstimatesKinks() && (errors.Is(err, cepamethod.ErrStalled) && excess <= excused || err == nil && excused < excess && excess <= 10*excused):
		return fmt.Sprintf("seed %d: near miss: %s: %v [%v]", seed, state, err, p.Features)
	case err != nil:
		fail("error: %s: %v", state, err)
	case !(excess <= excused):
		fail("wrong: %s", state)
	}
	return ""
}

// watched returns the objective, and the count of its calls outside the bounds.
func watched(p *planted.Problem) (optimize.Problem, *int) {
	inner, strays := p.Objective(), 0
	watch := func(x []float64) {
		if !p.InBounds(x) {
			strays++
		}
	}
	outer := optimize.Problem{Func: func(x []float64) float64 {
		watch(x)
		return inner.Func(x)
	}}
	if inner.Grad != nil {
		outer.Grad = func(grad, x []float64) {
			watch(x)
			inner.Grad(grad, x)
		}
	}
	return outer, &strays
}

// plantedMethod returns a CEPA with the constraints and the options of p.
func plantedMethod(p *planted.Problem) *cepamethod.CEPA {
	method := &cepamethod.CEPA{Lower: p.Lower, Upper: p.Upper, Tolerance: p.Tolerance}
	if p.A != nil {
		method.Inequalities = cepamethod.Linear{A: p.A, B: p.B}
	}
	if p.LeastMemory {
		method.MaxMemory = 1 + sort.Search(1<<24, func(bytes int) bool {
			trial := *method
			trial.MaxMemory = 1 + bytes
			_, err := optimize.Minimize(p.Objective(), p.Start, &optimize.Settings{FuncEvaluations: 1}, &trial)
			return !errors.Is(err, cepamethod.ErrMemory)
		})
	}
	return method
}
