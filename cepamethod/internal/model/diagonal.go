package model

// Diagonal sets h to the inverse Hessian of the last step, given that B is still a multiple b of
// the identity: hⱼ = t′·(b·uⱼ)² for the units u.
func (m *Model) Diagonal(h []float64) {
	for j, unit := range m.units {
		h[j] = m.step.T * (m.unexplored * unit) * (m.unexplored * unit)
	}
}

// MakeFeasible moves x to the nearest feasible point in the model's units, if one can be found.
func (m *Model) MakeFeasible(x []float64) { m.region.Project(x) }
