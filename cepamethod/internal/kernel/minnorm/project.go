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
	s.clearRejected()
	// A new generator was most likely added because it is violated.
	s.candidates = s.candidates[:0]
	for i, g := range s.generators {
		if s.generators[i].entered = -1; g.state == added {
			s.generators[i].state, s.candidates = inactive, append(s.candidates, i)
		}
	}
	if s.crash(); s.stale {
		s.refactorise()
	}
	if !s.solved {
		s.minorCycle()
	}
	for range pivotsPerGenerator * (s.Len() + 1) {
		errorBound := rounding * dense.Norm(s.normal)
		// All the generators are tried only when none of those last found violated still is.
		for _, i := range s.candidates {
			s.products[i] = floats.Dot(s.rows.Row(i), s.normal)
		}
		i := s.mostViolated(tolerance, errorBound)
		if i < 0 {
			s.findCandidates(tolerance)
			i = s.mostViolated(tolerance, errorBound)
		}
		switch {
		case i >= 0 && errorBound <= s.generators[i].entered:
			// Each pivot lengthens w, so this is a cycle of generators that differ by rounding.
			s.generators[i].state, s.anyRejected = rejected, true
		case i >= 0:
			if s.generators[i].entered = errorBound; !s.enter(i) {
				return false
			}
			if s.minorCycle(); s.generators[i].state != active {
				s.generators[i].state, s.anyRejected = rejected, true
			} else {
				s.clearRejected()
			}
		case s.updated && s.drifted(tolerance, errorBound):
			s.refactorise()
			s.minorCycle()
		default:
			return errorBound > 0 && dense.Finite(errorBound)
		}
	}
	return len(s.active) > 0 && dense.Finite(s.normal...)
}

// clearRejected lets the rejected generators be tried again.
func (s *Set) clearRejected() {
	if !s.anyRejected {
		return
	}
	s.anyRejected = false
	for i, g := range s.generators {
		if g.state == rejected {
			s.generators[i].state = inactive
		}
	}
}

// shortfall returns how far generator i is short of its bound, by its last product.
func (s *Set) shortfall(i int, tolerance float64) float64 {
	return float64(s.generators[i].kind)*(1-tolerance) - s.products[i]
}

// findCandidates takes the product of w with every generator, and lists those that fall short.
func (s *Set) findCandidates(tolerance float64) {
	s.rows.Dots(s.products, s.normal)
	s.candidates = s.candidates[:0]
	for i, g := range s.generators {
		if s.shortfall(i, tolerance) > 0 && g.state == inactive {
			s.candidates = append(s.candidates, i)
		}
	}
}

// mostViolated takes from the candidates the one that falls furthest short of its bound, or
// returns -1 if none does by more than its rounding. It clears those that now hold.
func (s *Set) mostViolated(tolerance, errorBound float64) int {
	for {
		worst, at, left := 0.0, -1, s.candidates[:0]
		for _, i := range s.candidates {
			if short := s.shortfall(i, tolerance); short > 0 && s.generators[i].state == inactive {
				if short > worst {
					worst, at = short, len(left)
				}
				left = append(left, i)
			}
		}
		if s.candidates = left; at < 0 {
			return -1
		}
		i, last := left[at], len(left)-1
		left[at], s.candidates = left[last], left[:last]
		if worst > errorBound*dense.Norm(s.rows.Row(i)) {
			return i
		}
	}
}

// drifted reports whether an active generator is off its bound by more than a
// fresh factorisation would leave.
func (s *Set) drifted(tolerance, errorBound float64) bool {
	for _, i := range s.active {
		bound := float64(s.generators[i].kind)
		off := math.Abs(s.products[i]-bound) - tolerance*bound
		if !(off <= 0 || off <= drift*errorBound*dense.Norm(s.rows.Row(i))) {
			return true
		}
	}
	return false
}

// refactorise factorises the active generators anew, and releases dependent ones.
func (s *Set) refactorise() {
	previous, weights := s.active, s.weights
	s.factor.q.Truncate(0)
	s.active, s.weights, s.stale, s.updated = s.active[:0], s.weights[:0], false, false
	s.discardSolution(0)
	for j, i := range previous {
		if !s.activate(i, weights[j]) {
			s.generators[i].state = inactive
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
	s.generators[i].state, s.solved = active, false
	return true
}

// enter makes generator i active. If it depends on the active ones it takes
// over weight from them until one drops out; if none would, there is no w.
func (s *Set) enter(i int) bool {
	for weight := 0.0; !s.activate(i, weight); {
		shares := s.target[:len(s.active)]
		copy(shares, s.factor.coords)
		s.factor.r.Solve(shares)
		length, leaving := s.ratioTest(shares, math.Inf(1))
		if leaving < 0 {
			return false
		}
		weight += length
		s.deactivate(leaving)
	}
	return true
}

// minorCycle is Wolfe's minor cycle. It moves the weights toward those of the shortest w that
// meets every active bound exactly, and releases each generator whose weight reaches zero.
func (s *Set) minorCycle() {
	for {
		target := s.solveTarget()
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
		if _, leaving := s.ratioTest(target, 1); leaving >= 0 {
			lowest = leaving
		}
		s.deactivate(lowest)
	}
}

// solveTarget returns a view of the weights of the shortest w that meets every active bound exactly.
func (s *Set) solveTarget() []float64 {
	for _, i := range s.active[len(s.coords):] {
		s.coords = append(s.coords, s.factor.r.Substitute(s.coords, float64(s.generators[i].kind)))
	}
	target := s.target[:len(s.coords)]
	copy(target, s.coords)
	s.factor.r.Solve(target)
	return target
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

// discardSolution notes that the factorisation has changed from column j on.
func (s *Set) discardSolution(j int) {
	s.coords, s.solved = s.coords[:min(j, len(s.coords))], false
	if j < s.summed {
		s.summed = 0 // To subtract columns would leave their rounding.
	}
}

// ratioTest subtracts from the active weights the largest multiple of shares,
// up to limit, that keeps them nonnegative. It returns the multiple and the
// position of the weight that reached zero, or -1 and changes nothing.
func (s *Set) ratioTest(shares []float64, limit float64) (length float64, leaving int) {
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
	s.generators[s.active[j]].state = inactive
	s.active, s.weights = slices.Delete(s.active, j, j+1), slices.Delete(s.weights, j, j+1)
	if s.discardSolution(j); !s.stale {
		s.factor.remove(j)
	}
}
