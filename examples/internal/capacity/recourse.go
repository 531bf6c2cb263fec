package capacity

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"example.com/cepa/adapters"
)

const (
	// feasibilityTolerance is the share of the demand that may go unmet. A point on a
	// feasibility cut meets it only to within rounding, and must count as feasible.
	feasibilityTolerance = 1e-9
	// optimalityTolerance is how far below 0 the simplex method lets a reduced cost be.
	optimalityTolerance = 1e-11
)

// recourse returns a feasibility cut if the scenario's demands cannot be met, and else its share of the cost.
func (m Model) recourse(s Scenario, x []float64) (adapters.Cut, error) {
	// With free links and a penalty of 1, the value is the unmet demand and the duals are a Farkas ray.
	cut, err := m.dual(s, x, 0, 1)
	if err != nil {
		return cut, err
	}
	if cut.Infeasible = cut.Value > feasibilityTolerance*floats.Sum(s.Demands); cut.Infeasible {
		return cut, nil
	}
	// No rerouting of a unit costs more than all the links, so that penalty is exact.
	probability, penalty := 1/float64(len(m.Scenarios)), 0.0
	for _, link := range m.Links {
		penalty += link.Cost
	}
	return m.dual(s, x, probability, probability*penalty)
}

// dual returns the least of weight·(the cost of the flows) + penalty·(the unmet demand), and its
// slope in x. It solves the dual program, in prices v ≥ 0 of the regions and u ≥ 0 of the plants:
//
//	max Σ demandᵢ·vᵢ − Σ workingⱼ·xⱼ·uⱼ, subject to vᵢ − uⱼ ≤ weight·cost on each link, and vᵢ ≤ penalty.
func (m Model) dual(s Scenario, x []float64, weight, penalty float64) (adapters.Cut, error) {
	regions, plants := len(s.Demands), len(x)
	rows := len(m.Links) + regions
	a := mat.NewDense(rows, regions+plants+rows, nil) // the columns are v, u and the slacks
	limits, slacks := make([]float64, rows), make([]int, rows)
	for k, link := range m.Links {
		a.Set(k, link.Region, 1)
		a.Set(k, regions+link.Plant, -1)
		limits[k] = weight * link.Cost
	}
	for i := range regions {
		a.Set(len(m.Links)+i, i, 1)
		limits[len(m.Links)+i] = penalty
	}
	for k := range slacks {
		slacks[k] = regions + plants + k
		a.Set(k, slacks[k], 1)
	}
	cost := make([]float64, regions+plants+rows)
	floats.ScaleTo(cost[:regions], -1, s.Demands)
	floats.MulTo(cost[regions:regions+plants], s.Working, x)
	least, prices, err := lp.Simplex(cost, a, limits, optimalityTolerance, slacks)
	if err != nil {
		return adapters.Cut{}, fmt.Errorf("second stage: %w", err)
	}
	slope := floats.MulTo(make([]float64, plants), s.Working, prices[regions:regions+plants])
	floats.Scale(-1, slope)
	return adapters.Cut{Value: -least, Slope: slope}, nil
}
