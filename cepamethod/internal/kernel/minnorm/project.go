package minnorm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// Project finds the point of least norm, starting from the last one. It ends
// when a·w ≥ 1 − tolerance for every point, and the rays hold to rounding.
//
// It returns false if there is no w: the set has no point, or holds the origin
// as far as rounding can tell.
func (s *Set) Project(tolerance float64) bool {
	s.pardon()
	// A new generator was most likely added because it is violated.
	s.suspects = s.suspects[:0]
	for i, g := range s.about {
		if s.about[i].entered = -1; g.state == fresh {
			s.about[i].state, s.suspects = idle, append(s.suspects, i)
		}
	}
	if s.stale {
		s.renew()
	}
	if !s.solved {
		s.descend()
	}
	for range pivotsPerGenerator * (s.Len() + 1) {
		noise := rounding * dense.Norm(s.normal)
		// All the generators are tried only when none of those last found violated still is.
		for _, i := range s.suspects {
			s.products[i] = floats.Dot(s.rows.Row(i), s.normal)
		}
		i := s.mostViolated(tolerance, noise)
		if i < 0 {
			s.suspectAll(tolerance)
			i = s.mostViolated(tolerance, noise)
		}
		switch {
		case i >= 0 && noise <= s.about[i].entered:
			// Each pivot lengthens w, so this is a cycle of generators that differ by rounding.
			s.about[i].state, s.refusals = refused, true
		case i >= 0:
			if s.about[i].entered = noise; !s.enter(i) {
				return false
			}
			if s.descend(); s.about[i].state != active {
				s.about[i].state, s.refusals = refused, true
			} else {
				s.pardon()
			}
		case s.updated && s.drifted(tolerance, noise):
			s.renew()
			s.descend()
		default:
			return noise > 0 && dense.Finite(noise)
		}
	}
	return len(s.active) > 0 && dense.Finite(s.normal...)
}

// pardon lets the refused generators be tried again.
func (s *Set) pardon() {
	if !s.refusals {
		return
	}
	s.refusals = false
	for i, g := range s.about {
		if g.state == refused {
			s.about[i].state = idle
		}
	}
}

// shortfall returns how far generator i is short of its bound, by its last product.
func (s *Set) shortfall(i int, tolerance float64) float64 {
	return float64(s.about[i].kind)*(1-tolerance) - s.products[i]
}

// suspectAll takes the product of w with every generator, and lists those that fall short.
func (s *Set) suspectAll(tolerance float64) {
	s.rows.Dots(s.products, s.normal)
	s.suspects = s.suspects[:0]
	for i, g := range s.about {
		if s.shortfall(i, tolerance) > 0 && g.state == idle {
			s.suspects = append(s.suspects, i)
		}
	}
}

// mostViolated takes from the suspects the one that falls furthest short of its bound, or
// returns -1 if none does by more than its rounding. It clears those that now hold.
func (s *Set) mostViolated(tolerance, noise float64) int {
	for {
		worst, at, left := 0.0, -1, s.suspects[:0]
		for _, i := range s.suspects {
			if short := s.shortfall(i, tolerance); short > 0 && s.about[i].state == idle {
				if short > worst {
					worst, at = short, len(left)
				}
				left = append(left, i)
			}
		}
		if s.suspects = left; at < 0 {
			return -1
		}
		i, last := left[at], len(left)-1
		left[at], s.suspects = left[last], left[:last]
		if worst > noise*dense.Norm(s.rows.Row(i)) {
			return i
		}
	}
}

// drifted reports whether an active generator is off its bound by more than a
// fresh factorisation would leave.
func (s *Set) drifted(tolerance, noise float64) bool {
	for _, i := range s.active {
		bound := float64(s.about[i].kind)
		off := math.Abs(s.products[i]-bound) - tolerance*bound
		if !(off <= 0 || off <= drift*noise*dense.Norm(s.rows.Row(i))) {
			return true
		}
	}
	return false
}

// renew factorises the active generators anew, and releases dependent ones.
func (s *Set) renew() {
	generators, weights := s.active, s.weights
	s.factor.q.Truncate(0)
	s.active, s.weights, s.stale, s.updated = s.active[:0], s.weights[:0], false, false
	s.unsolve(0)
	for j, i := range generators {
		if !s.activate(i, weights[j]) {
			s.about[i].state = idle
		}
	}
}

// activate appends generator i to the active ones, unless it depends on them.
func (s *Set) activate(i int, weight float64) bool {
	if len(s.active) == cap(s.coords) {
		s.reserveColumns()
	}
	if !s.factor.push(s.rows.Row(i)) {
		return false
	}
	s.active, s.weights = append(s.active, i), append(s.weights, weight)
	s.about[i].state, s.solved = active, false
	return true
}

// enter makes generator i active. If it depends on the active ones it takes
// over weight from them until one drops out; if none would, there is no w.
func (s *Set) enter(i int) bool {
	for weight := 0.0; !s.activate(i, weight); {
		shares := s.target[:len(s.active)]
		copy(shares, s.factor.coords)
		s.factor.r.Solve(shares)
		length, leaving := s.withdraw(shares, math.Inf(1))
		if leaving < 0 {
			return false
		}
		weight += length
		s.deactivate(leaving)
	}
	return true
}

// descend moves the weights toward those of the shortest w that meets every
// active bound exactly, releasing each generator whose weight reaches zero.
func (s *Set) descend() {
	for {
		for _, i := range s.active[len(s.coords):] {
			s.coords = append(s.coords, s.factor.r.Substitute(s.coords, float64(s.about[i].kind)))
		}
		target := s.target[:len(s.coords)]
		copy(target, s.coords)
		s.factor.r.Solve(target)
		if !dense.Finite(target...) {
			// An update has made the columns dependent.
			s.deactivate(len(s.active) - 1)
			continue
		}
		lowest, least := -1, 0.0
		for j, weight := range target {
			if weight < least {
				lowest, least = j, weight
			}
		}
		if lowest < 0 {
			copy(s.weights, target)
			s.sumNormal()
			return
		}
		for j, weight := range s.weights {
			target[j] = weight - target[j]
		}
		if _, leaving := s.withdraw(target, 1); leaving >= 0 {
			lowest = leaving
		}
		s.deactivate(lowest)
	}
}

// sumNormal adds to w the columns of Q that it lacks.
func (s *Set) sumNormal() {
	if s.summed == 0 {
		clear(s.normal)
	}
	rest := s.factor.q.Slice(s.summed, len(s.coords))
	rest.AddCombination(s.normal, 1, s.coords[s.summed:])
	s.summed, s.solved = len(s.coords), true
}

// unsolve notes that the factorisation has changed from column j on.
func (s *Set) unsolve(j int) {
	s.coords, s.solved = s.coords[:min(j, len(s.coords))], false
	if j < s.summed {
		s.summed = 0 // To subtract columns would leave their rounding.
	}
}

// withdraw subtracts from the active weights the largest multiple of shares,
// up to limit, that keeps them nonnegative. It returns the multiple and the
// position of the weight that reached zero, or -1 and changes nothing.
func (s *Set) withdraw(shares []float64, limit float64) (length float64, leaving int) {
	length, leaving = limit, -1
	for j, w := range s.weights {
		if w <= length*shares[j] && shares[j] > 0 {
			length, leaving = w/shares[j], j
		}
	}
	if leaving >= 0 {
		for j, w := range s.weights {
			s.weights[j] = max(0, w-length*shares[j])
		}
	}
	return length, leaving
}

// deactivate releases the generator at position j of the active list.
func (s *Set) deactivate(j int) {
	s.about[s.active[j]].state = idle
	s.active, s.weights = slices.Delete(s.active, j, j+1), slices.Delete(s.weights, j, j+1)
	if s.unsolve(j); !s.stale {
		s.factor.remove(j)
	}
}
