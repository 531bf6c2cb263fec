package progress

// Inherit makes the goal that of an earlier run which this one carries on, so that gains
// are judged against the whole of its fall.
func (g *Goal) Inherit(from *Goal) {
	g.initial, g.reach, g.home, g.pace = from.initial, from.reach, from.home, from.pace
	g.nearby, g.path = from.nearby, from.path
}
