package progress

// Inherit makes the goal that of an earlier run which this one carries on, so that gains
// are judged against the whole of its fall.
func (g *Monitor) Inherit(from *Monitor) {
	g.initial, g.startChange, g.startScale, g.radius = from.initial, from.startChange, from.startScale, from.radius
	g.nearby, g.path = from.nearby, from.path
}
