package blocks

import (
	"math"
	"slices"
)

const (
	// lifetime is for how many passes a cut is kept after it was last the highest. Few runs
	// by terms last longer, and each step has to look at every cut.
	lifetime = 100
	// leastLifetime is the shortest lifetime when memory is short. Below it, larger groups do better.
	leastLifetime = 8
	// workVectors is how many vectors of n variables a set holds besides its cuts.
	workVectors = recentPoints + 4
	// The bytes of a group, and of a cut besides its subgradient, with room for its slice to grow.
	groupBytes, cutBytes = 32 + 8*recentPoints, 2 * 120
)

// budget is the bytes of the groups and their cuts.
type budget struct {
	limit    int
	held     int
	fresh    int // of this pass's new cuts, kept or not
	reserved int // for an ascent like the last
}

// regroup empties the set, and makes groups of at least the size. If fewer than two fit, or
// several terms would make one, the set is closed.
func (s *Set) regroup(size int) {
	s.groups = nil
	most := s.limit / (groupBytes + leastLifetime*cutBytes)
	if most < 2 || size >= max(s.count, 2) {
		return
	}
	s.size = max(size, (s.count+most-1)/most)
	s.groups = make([]group, (s.count+s.size-1)/s.size)
	for i := range s.groups {
		for k := range recentPoints {
			s.groups[i].values[k] = math.Inf(1)
		}
	}
	s.held, s.fresh, s.reserved = len(s.groups)*groupBytes, 0, 0
}

// keep adds a copy of the cut to the group, if there is room.
func (s *Set) keep(g *group, c cut) {
	c.values, c.primal = slices.Clone(c.values), slices.Clone(c.primal)
	if k := len(g.cuts) - 1; k >= 0 && c.index != nil && slices.Equal(g.cuts[k].index, c.index) {
		c.index = g.cuts[k].index // A search of the cuts is bound by the speed of memory.
	} else {
		c.index = slices.Clone(c.index)
	}
	bytes := cutBytes + c.bytes()
	if s.fresh += bytes; s.held+bytes <= s.limit {
		g.cuts, s.held = append(g.cuts, c), s.held+bytes
	}
}

// evict drops the stale cuts, and as many more as make room for a pass like the last. If
// that would take recent ones, it starts again with larger groups.
func (s *Set) evict() {
	for age := lifetime; age >= leastLifetime; age = age * 3 / 4 {
		if s.drop(func(c *cut) bool { return c.used <= s.pass-age }); s.held+s.fresh+s.reserved <= s.limit {
			s.fresh = 0
			return
		}
	}
	s.regroup(s.size * max(2, 2*leastLifetime*s.fresh/s.limit))
}

func (s *Set) drop(pick func(c *cut) bool) {
	for i := range s.groups {
		g := &s.groups[i]
		kept := 0
		for k := range g.cuts {
			switch {
			case pick(&g.cuts[k]):
				s.held -= cutBytes + g.cuts[k].bytes()
				continue
			case kept < k:
				g.cuts[kept] = g.cuts[k]
			}
			kept++
		}
		g.cuts = slices.Delete(g.cuts, kept, len(g.cuts))
		if cap(g.cuts) > 2*len(g.cuts) {
			g.cuts = slices.Clone(g.cuts)
		}
	}
}
