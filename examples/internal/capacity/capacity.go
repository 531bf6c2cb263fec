// Package capacity is a two-stage stochastic program. The first stage buys capacity at each plant.
// Then a scenario sets the regions' demands and the share of each plant that works, and the second
// stage must meet every demand over the links, at least cost. With too little capacity it cannot.
package capacity

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/adapters"
)

// Model is an instance. Its variables x ≥ 0 are the plants' capacities.
type Model struct {
	Prices    []float64 // of a unit of capacity, by plant
	Links     []Link
	Scenarios []Scenario // equally likely
}

// Link lets a plant supply a region, at a cost for each unit.
type Link struct {
	Plant, Region int
	Cost          float64
}

// Scenario is one outcome of the second stage's data.
type Scenario struct {
	Working []float64 // by plant: the share of its capacity that can be used
	Demands []float64 // by region
}

// Generate returns a seeded model in which each region has links to two plants. It needs at least two.
func Generate(seed uint64, plants, regions, scenarios int) Model {
	random := rand.New(rand.NewPCG(seed, seed))
	uniform := func(n int, low, high float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = low + (high-low)*random.Float64()
		}
		return v
	}
	m := Model{Prices: uniform(plants, 2, 4)}
	for region := range regions {
		for k, cost := range uniform(2, 1, 9) {
			m.Links = append(m.Links, Link{(region + k) % plants, region, cost})
		}
	}
	for range scenarios {
		m.Scenarios = append(m.Scenarios, Scenario{uniform(plants, 0.5, 1), uniform(regions, 10, 50)})
	}
	return m
}

// Decomposition returns the expected cost: a block for each scenario, and a last one for the capacity.
func (m Model) Decomposition() adapters.Decomposition {
	return adapters.Decomposition{Blocks: len(m.Scenarios) + 1, Block: func(i int, x []float64) (adapters.Cut, error) {
		if i == len(m.Scenarios) {
			return adapters.Cut{Value: floats.Dot(m.Prices, x), Slope: m.Prices}, nil
		}
		return m.recourse(m.Scenarios[i], x)
	}}
}
