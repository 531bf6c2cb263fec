package hull

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

// Project finds the point of least norm, starting from the last one. It ends
// when a·w ≥ 1 − tolerance for every point, and the rays hold to rounding.
//
// It returns false if there is no w: the set has no point, or holds the origin
// as far as rounding can tell.
func (s *Set) Project(tolerance float64) bool {
	for i := range s.about {
		s.about[i].refused = false
	}
	if s.stale {
		s.renew()
	}
	if !s.solved {
		s.descend()
	}
	for pivot := range pivotsPerGenerator * (s.Len() + 1) {
		noise := rounding * dense.Norm(s.normal)
		// The newest generator was most likely added because it is violated.
		i := s.Len() - 1
		if pivot > 0 || i < 0 || !s.violated(i, tolerance, noise) {
			s.rows.Dots(s.products, s.normal)
			i = s.mostViolated(tolerance, noise)
		}
		switch {
		case i >= 0:
			if !s.enter(i) {
				return false
			}
			s.descend()
			s.about[i].refused = !s.about[i].active
		case s.updated && s.drifted(tolerance, noise):
			s.renew()
			s.descend()
		default:
			return noise > 0 && dense.Finite(noise)
		}
	}
	return len(s.active) > 0 && dense.Finite(s.normal...)
}

func (s *Set) violated(i int, tolerance, noise float64) bool {
	row := s.rows.Row(i)
	return !s.about[i].active && float64(s.about[i].kind)*(1-tolerance)-floats.Dot(row, s.normal) > noise*dense.Norm(row)
}

// mostViolated returns the inactive generator that falls furthest short of its
// bound, or -1 if none does by more than its rounding.
func (s *Set) mostViolated(tolerance, noise float64) int {
	for {
		worst, at := 0.0, -1
		for i := range s.about {
			g := &s.about[i]
			if short := float64(g.kind)*(1-tolerance) - s.products[i]; short > worst && !g.active && !g.refused {
				worst, at = short, i
			}
		}
		if at < 0 || worst > noise*dense.Norm(s.rows.Row(at)) {
			return at
		}
		s.products[at] = 1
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
	s.factor.q.Truncate(0)
	kept := s.active[:0]
	for _, i := range s.active {
		if s.factor.push(s.rows.Row(i)) {
			kept = append(kept, i)
		} else {
			s.about[i].active, s.about[i].weight = false, 0
		}
	}
	s.active, s.stale, s.updated, s.solved = kept, false, false, false
}

// enter makes generator i active. If it depends on the active ones it takes
// over weight from them until one drops out; if none would, there is no w.
func (s *Set) enter(i int) bool {
	for !s.factor.push(s.rows.Row(i)) {
		shares := s.target[:len(s.active)]
		copy(shares, s.factor.coords)
		s.factor.solve(shares)
		length, leaving := s.withdraw(shares, math.Inf(1))
		if leaving < 0 {
			s.about[i].weight = 0
			return false
		}
		s.about[i].weight += length
		s.deactivate(leaving)
	}
	s.active = append(s.active, i)
	s.about[i].active = true
	return true
}

// descend moves the weights toward those of the shortest w that meets every
// active bound exactly, releasing each generator whose weight reaches zero.
func (s *Set) descend() {
	for {
		coords, target := s.coords[:len(s.active)], s.target[:len(s.active)]
		for j, i := range s.active {
			coords[j] = float64(s.about[i].kind)
		}
		s.factor.solveTransposed(coords)
		copy(target, coords)
		s.factor.solve(target)
		if !dense.Finite(target...) {
			// An update has made the columns dependent.
			s.deactivate(len(s.active) - 1)
			continue
		}
		if len(target) == 0 || floats.Min(target) >= 0 {
			for j, i := range s.active {
				s.about[i].weight = target[j]
			}
			s.factor.q.Combine(s.normal, coords)
			s.solved = true
			return
		}
		lowest := floats.MinIdx(target)
		for j, i := range s.active {
			target[j] = s.about[i].weight - target[j]
		}
		if _, leaving := s.withdraw(target, 1); leaving >= 0 {
			lowest = leaving
		}
		s.deactivate(lowest)
	}
}

// withdraw subtracts from the active weights the largest multiple of shares,
// up to limit, that keeps them nonnegative. It returns the multiple and the
// position of the weight that reached zero, or -1 and changes nothing.
func (s *Set) withdraw(shares []float64, limit float64) (length float64, leaving int) {
	length, leaving = limit, -1
	for j, i := range s.active {
		if w := s.about[i].weight; shares[j] > 0 && w <= length*shares[j] {
			length, leaving = w/shares[j], j
		}
	}
	if leaving >= 0 {
		for j, i := range s.active {
			s.about[i].weight = max(0, s.about[i].weight-length*shares[j])
		}
	}
	return length, leaving
}

// deactivate releases the generator at position j of the active list.
func (s *Set) deactivate(j int) {
	g := &s.about[s.active[j]]
	g.active, g.weight, s.solved = false, 0, false
	s.active = slices.Delete(s.active, j, j+1)
	if !s.stale {
		s.factor.remove(j)
	}
}
