package terms

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/model"
)

const (
	// rounds bounds the sums that refine one step. More cost time and save few calls.
	rounds = 40
	// worthAdding is the share of the predicted decrease that a sum must take away.
	worthAdding = 0.1
	// lately is how many passes' cuts are tried first, as they mostly give such a sum.
	lately = 3
)

// Refine implements model.Refiner. It adds the sum of the highest cuts at the trial point.
func (s *Set) Refine(m *model.Model, round int) bool {
	if round >= rounds {
		return false
	}
	step, centre := m.Step(), m.Centre()
	level := centre.F - (1-worthAdding)*step.Decrease
	if !(round > 0 && s.highest(step.Trial, lately) > level) && !(s.Highest(step.Trial) > level) {
		return false
	}
	sum := s.Chosen()
	if step.Decrease < sum.Noise {
		return false
	}
	err, noise := max(0, centre.F-sum.Intercept-floats.Dot(sum.Slope, centre.X)), sum.Noise+centre.Doubt()
	if sum.Inherited {
		m.AddInheritedSum(sum.Slope, err, noise)
	} else {
		m.AddSum(sum.Slope, err, noise, sum.Primal)
	}
	return true
}
