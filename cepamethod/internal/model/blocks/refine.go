package blocks

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/model"
)

const (
	// worthAdding is the share of the predicted decrease v by which a sum must raise the
	// model at the trial point y: its height there must exceed f − (1 − worthAdding)·v.
	worthAdding = 0.1
	// recentPasses is how many passes' cuts are tried first, as they mostly give such a sum.
	recentPasses = 3
)

// Refiner is the model.Refiner of a set. It adds at most Rounds sums for one step.
type Refiner struct {
	Set    *Set
	Rounds int
}

// Refine implements model.Refiner. It adds the sum of the highest cuts at the trial point.
func (r Refiner) Refine(m *model.Model, round int) bool {
	s, step, centre := r.Set, m.Step(), m.Centre()
	if s.tally.setPrediction(centre.F, step.Predicted); round >= r.Rounds {
		return false
	}
	level := centre.F - (1-worthAdding)*step.Predicted
	foundInRecent := round > 0 && s.highest(step.Trial, recentPasses) > level
	if found := foundInRecent || s.Highest(step.Trial) > level; !found {
		return false
	}
	sum := s.Chosen()
	if hidesDecrease(m, sum) {
		return false
	}
	addSum(m, sum)
	return true
}

// hidesDecrease reports whether the predicted decrease is below the rounding of the sum's terms. No
// call would then show it, and it is set to 0.
func hidesDecrease(m *model.Model, sum Sum) bool {
	hidden := m.Step().Predicted < sum.Noise
	if hidden {
		m.SetPredicted(0)
	}
	return hidden
}

// addSum gives the model a sum.
func addSum(m *model.Model, sum Sum) {
	centre := m.Centre()
	// The linearisation error is α = f − (Intercept + Slope·x).
	err, noise := max(0, centre.F-sum.Intercept-floats.Dot(sum.Slope, centre.X)), sum.Noise+centre.ErrorBound()
	if sum.Inherited {
		m.AddInheritedSum(sum.Slope, err, noise)
	} else {
		m.AddSum(sum.Slope, err, noise, sum.Primal)
	}
}
