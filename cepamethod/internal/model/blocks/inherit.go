package blocks

import "slices"

// Inherit copies the cuts of an earlier set, as far as there is room, if its terms are as
// many and its groups no smaller. One pass must have been added.
func (s *Set) Inherit(from *Set) {
	if s.Closed() || from.Closed() || from.count != s.count || from.size < s.size {
		return
	}
	if from.size > s.size {
		if s.regroup(from.size); s.Closed() {
			return
		}
	}
	for i := range s.groups {
		g := &s.groups[i]
		own := len(g.cuts)
		for _, c := range from.groups[i].cuts {
			c.inherited, c.primal, c.used = true, nil, c.used-from.pass+s.pass
			if !slices.ContainsFunc(g.cuts[:own], func(d cut) bool { return d.equal(c.vector) }) {
				s.lowerTo(&c, s.points[s.pass%recentPoints], g.values[s.pass%recentPoints])
				s.keep(g, c)
			}
		}
		slices.SortStableFunc(g.cuts, func(a, b cut) int { return a.used - b.used })
	}
	s.fresh = 0
	s.endPass()
}

// DropInherited drops the cuts of an earlier run.
func (s *Set) DropInherited() { s.drop(func(c *cut) bool { return c.inherited }) }
