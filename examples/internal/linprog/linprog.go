// Package linprog gives the examples' tests their independent answers, from
// gonum's simplex method.
package linprog

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
)

// Program is the minimisation of Cost·x over x ≥ 0, subject to rows.
type Program struct {
	Cost   []float64
	rows   [][]float64
	limits []float64
	slack  []bool
}

// AtMost adds the constraint row·x ≤ limit.
func (p *Program) AtMost(row []float64, limit float64) { p.add(row, limit, true) }

// Equal adds the constraint row·x = limit.
func (p *Program) Equal(row []float64, limit float64) { p.add(row, limit, false) }

func (p *Program) add(row []float64, limit float64, slack bool) {
	p.rows, p.limits, p.slack = append(p.rows, row), append(p.limits, limit), append(p.slack, slack)
}

// Unit returns n zeros but for the value at index i.
func Unit(n, i int, value float64) []float64 {
	v := make([]float64, n)
	v[i] = value
	return v
}

// Minimum returns the least cost.
func (p *Program) Minimum() (float64, error) {
	a := mat.NewDense(len(p.rows), len(p.Cost)+len(p.rows), nil)
	columns := len(p.Cost)
	for i, row := range p.rows {
		if copy(a.RawRowView(i), row); p.slack[i] {
			a.Set(i, columns, 1)
			columns++
		}
	}
	cost := make([]float64, columns)
	copy(cost, p.Cost)
	least, _, err := lp.Simplex(cost, a.Slice(0, len(p.rows), 0, columns), p.limits, 1e-11, nil)
	return least, err
}
