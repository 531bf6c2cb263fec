package progress

// Inherit takes over the history of an earlier run that this one continues, so that a decrease
// is judged against the total of both runs.
func (m *Monitor) Inherit(from *Monitor) {
	m.initial, m.startChange, m.startScale, m.radius = from.initial, from.startChange, from.startScale, from.radius
	m.nearby, m.path = from.nearby, from.path
}
