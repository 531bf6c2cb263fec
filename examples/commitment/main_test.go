package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// priced returns the Lagrangian cost of the hours on that are the bits of pattern, or +Inf
// if they break the unit's least times.
func priced(u unit, pattern int, prices []float64) (cost float64) {
	n, wasOn, locked := len(prices)/2, u.wasOn, 0
	for t := range n {
		on := pattern>>t&1 == 1
		switch locked--; {
		case on == wasOn:
		case locked > 0:
			return math.Inf(1)
		case on:
			cost, locked = cost+u.startUp, u.minUp
		default:
			locked = u.minDown
		}
		if wasOn = on; on {
			output := u.dispatch(prices[n+t])
			cost += u.hourlyCost(output) - prices[n+t]*output - prices[t]*u.most
		}
	}
	return cost
}

func TestSchedulesAgreeWithEnumeration(t *testing.T) {
	const n = 10
	random := rand.New(rand.NewPCG(2, 2))
	for _, u := range generate() {
		u.minUp, u.minDown, u.wasOn = 1+random.IntN(4), 1+random.IntN(4), random.IntN(2) == 0
		prices := make([]float64, 2*n)
		for hour := range n {
			prices[hour], prices[n+hour] = 3*random.Float64(), u.linear+40*random.NormFloat64()
		}
		least := math.Inf(1)
		for pattern := range 1 << n {
			least = min(least, priced(u, pattern, prices))
		}
		s := u.schedule(prices)
		assert.InDelta(t, least, s.Cost+floats.Dot(prices, s.Residuals), 1e-6)
	}
}

// A mean of schedules that meets the demand and the reserve at the bound's cost proves it the best.
func TestMeanScheduleIsFeasibleAndCostsTheBound(t *testing.T) {
	fleet := generate()
	var printed strings.Builder
	apart, err := solve(byUnits(fleet), &printed)
	require.NoError(t, err)
	for hour, load := range demand {
		var capacity, output float64
		for i, u := range fleet {
			on, made := apart.Blocks[i].Z[hour], apart.Blocks[i].Z[hours+hour]
			assert.InDelta(t, 0.5, on, 0.5+1e-12)
			assert.InDelta(t, on*(u.least+u.most)/2, made, on*(u.most-u.least)/2+1e-9)
			capacity, output = capacity+on*u.most, output+made
		}
		assert.InEpsilon(t, load, output, 1e-5, "hour %d", hour)
		assert.Greater(t, capacity, (1+reserve-1e-5)*load, "hour %d", hour)
	}
	assert.InEpsilon(t, apart.Bound, apart.Primal.Cost, 1e-6)

	whole, err := solve(asOne(fleet), io.Discard)
	require.NoError(t, err)
	assert.InEpsilon(t, whole.Bound, apart.Bound, 1e-7)
	assert.Less(t, 2*apart.Stats.FuncEvaluations, whole.Stats.FuncEvaluations)

	assert.Contains(t, printed.String(), fmt.Sprintf("bound $%.0f", apart.Bound))
	report(&printed, fleet, apart.Dual)
	assert.Contains(t, printed.String(), fmt.Sprintf("no schedule costs less than $%.2f", apart.Bound))
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "commitment.png")
	require.NoError(t, run(&out, picture))
	assert.Regexp(t, "^Unit commitment: ", out.String())
	assert.Contains(t, out.String(), "no schedule costs less than $33829")
	assert.Contains(t, out.String(), "wrote "+picture)
	assert.FileExists(t, picture)
}
