package main

import (
	"math"
	"slices"

	"example.com/cepa/adapters"
)

// unit is a thermal generator.
type unit struct {
	kind           string
	least, most    float64 // its output when on, in MW
	noLoad         float64 // $ for an hour on
	linear, square float64 // $ for an hour, per MW and per MW²
	startUp        float64 // $
	minUp, minDown int     // hours
	wasOn          bool    // before the first hour, for long enough to switch
}

func (u unit) hourlyCost(output float64) float64 {
	return u.noLoad + (u.linear+u.square*output)*output
}

// dispatch returns the output that earns most at the price of energy.
func (u unit) dispatch(price float64) float64 {
	return min(max((price-u.linear)/(2*u.square), u.least), u.most)
}

// commit returns the hours on that cost least, given the net cost of being on in each. It is
// a dynamic programme. Its states form a ring: on for 1 to minUp hours, then off for 1 to
// minDown hours. The unit may stay only in the last state of each kind.
func (u unit) commit(net []float64) []bool {
	states := u.minUp + u.minDown
	longOn, longOff := u.minUp-1, states-1
	cost := slices.Repeat([]float64{math.Inf(1)}, states)
	if u.wasOn {
		cost[longOn] = 0
	} else {
		cost[longOff] = 0
	}
	from := make([][]int, len(net))
	for t := range net {
		next := make([]float64, states)
		from[t] = make([]int, states)
		for s := range states {
			before := (s + states - 1) % states
			if next[s] = cost[before]; s == 0 {
				next[s] += u.startUp
			}
			if (s == longOn || s == longOff) && cost[s] <= next[s] {
				next[s], before = cost[s], s
			}
			if from[t][s] = before; s <= longOn {
				next[s] += net[t]
			}
		}
		cost = next
	}
	on, s := make([]bool, len(net)), slices.Index(cost, slices.Min(cost))
	for t := range slices.Backward(on) {
		on[t], s = s <= longOn, from[t][s]
	}
	return on
}

// schedule solves the unit's subproblem at the prices of capacity, and then of energy, in
// each hour. Its Z is 1 for each hour on, and then the outputs. Its residuals are what it
// takes off each hour's lack of capacity and of energy.
func (u unit) schedule(prices []float64) adapters.Solution {
	n := len(prices) / 2
	capacity, energy, net := prices[:n], prices[n:], make([]float64, n)
	for t := range net {
		output := u.dispatch(energy[t])
		net[t] = u.hourlyCost(output) - energy[t]*output - capacity[t]*u.most
	}
	s, wasOn := adapters.Solution{Z: make([]float64, 2*n), Residuals: make([]float64, 2*n)}, u.wasOn
	for t, on := range u.commit(net) {
		if on {
			output := u.dispatch(energy[t])
			s.Z[t], s.Z[n+t] = 1, output
			s.Residuals[t], s.Residuals[n+t] = -u.most, -output
			if s.Cost += u.hourlyCost(output); !wasOn {
				s.Cost += u.startUp
			}
		}
		wasOn = on
	}
	return s
}
