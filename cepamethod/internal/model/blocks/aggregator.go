package blocks

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Aggregator is the model.Refiner of a set for a model that has no room for the thousands of sums
// that shape a step. One sum is enough if it is their aggregate. The model's B must be a multiple of I.
type Aggregator struct{ Set *Set }

// Refine implements model.Refiner. It replaces the model's cuts by the aggregate of the disaggregated subproblem.
func (r Aggregator) Refine(m *model.Model, round int) bool {
	s, step, centre := r.Set, m.Step(), m.Centre()
	if round > 0 {
		return false
	}
	s.unsolved = false
	if found := s.Highest(step.Trial) > centre.F-(1-worthAdding)*step.Predicted; !found {
		return false
	}
	h := make([]float64, len(centre.X))
	m.Diagonal(h)
	a := newAscent(s, centre.X, h, m.MakeFeasible)
	s.unsolved = !a.solve(centre.F)
	s.reserved = a.bytes()
	sum := s.weighted()
	if hidesDecrease(m, sum) {
		return false
	}
	// The projection is only accurate in v, and with other cuts could stop far from the ascent's point.
	m.DropCuts(0)
	addSum(m, sum)
	return true
}

// Unsolved reports whether the subproblem of an Aggregator's last step was left unsolved.
func (s *Set) Unsolved() bool { return s.unsolved }

// weighted returns the sum of the cuts by their weights, and notes that those are in use. The
// slices are valid until the next sum.
func (s *Set) weighted() Sum {
	sum := Sum{Slope: s.sum.Slope, Primal: s.sum.Primal[:0]}
	clear(sum.Slope)
	for i := range s.groups {
		g, from := &s.groups[i], len(sum.Primal)
		for k := len(g.cuts) - 1; k >= 0; k-- { // A cut that is used moves to the end.
			if g.cuts[k].weight == 0 {
				continue
			}
			c := g.use(k, s.pass)
			c.addScaledTo(sum.Slope, c.weight)
			sum.Intercept += c.weight * c.intercept
			sum.Noise += c.weight * oracle.NoiseMargin * dense.Eps * c.magnitude
			sum.Inherited = sum.Inherited || c.inherited
			if len(sum.Primal) == from {
				sum.Primal = append(sum.Primal, make([]float64, len(c.primal))...)
			}
			floats.AddScaled(sum.Primal[from:][:len(c.primal)], c.weight, c.primal)
		}
	}
	if len(sum.Primal) > 0 {
		sum.Primal = append(sum.Primal, sum.Slope...)
	}
	s.sum = sum
	return sum
}
