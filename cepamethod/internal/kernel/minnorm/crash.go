package minnorm

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// manyRays is from how many sparse rays on their zeros are worth keeping.
	manyRays = 32
	// pivotCost is about how many sparse rays are factorised in the time of a pivot.
	pivotCost = 3
)

// crash prepares the first factorisation of a projection that has many sparse rays. It is a crash
// start, as in linear programming: the new ones become active all at once, and those that then get
// negative weights are left out. A stale factorisation only has its generators reordered.
func (s *Set) crash() {
	if max(len(s.candidates), len(s.active)) < manyRays || !s.stale && len(s.candidates) < manyRays {
		return
	}
	others := slices.DeleteFunc(slices.Clone(s.active), s.isSparseRay)
	if s.stale && len(s.active)-len(others) >= manyRays {
		s.activateOnly(s.sparseFirst(slices.Clone(s.active)), s.weightsByGenerator())
		return
	}
	chosen := slices.DeleteFunc(slices.Clone(s.candidates), func(i int) bool { return !s.isSparseRay(i) })
	if len(chosen) < max(manyRays, len(others), len(s.active)/pivotCost) || len(s.active) == 0 {
		return
	}
	chosen = s.sparseFirst(append(chosen, s.active...))
	for weights := s.weightsByGenerator(); ; {
		s.activateOnly(chosen, weights)
		target := s.solveTarget()
		chosen = chosen[:0]
		for j, i := range s.active {
			if !(target[j] < 0) || weights[i] > 0 || s.generators[i].kind == Point {
				chosen = append(chosen, i)
			}
		}
		if len(s.active)-len(chosen) < manyRays {
			return
		}
	}
}

// sparseFirst sorts generators so that Q and R keep their zeros: the rays along an axis, the other
// sparse rays in their given order, and then the rest.
func (s *Set) sparseFirst(generators []int) []int {
	const axis, sparse, rest = 0, 1, 2
	rank := make([]int, s.Len())
	for _, i := range generators {
		switch {
		case !s.isSparseRay(i):
			rank[i] = rest
		case floats.Count(func(v float64) bool { return v != 0 }, s.Tail(i)) > 1:
			rank[i] = sparse
		default:
			rank[i] = axis
		}
	}
	slices.SortFunc(generators, func(a, b int) int { return cmp.Or(cmp.Compare(rank[a], rank[b]), cmp.Compare(a, b)) })
	return generators
}

func (s *Set) weightsByGenerator() []float64 {
	weights := make([]float64, s.Len())
	for j, i := range s.active {
		weights[i] = s.weights[j]
	}
	return weights
}

// activateOnly factorises the chosen generators, with the weights given by generator.
func (s *Set) activateOnly(chosen []int, weights []float64) {
	for _, i := range s.active {
		s.generators[i].state = inactive
	}
	s.active, s.weights = append(s.active[:0], chosen...), s.weights[:0]
	for _, i := range chosen {
		s.weights = append(s.weights, weights[i])
	}
	s.refactorise()
}

func (s *Set) isSparseRay(i int) bool {
	return s.generators[i].kind == Ray && dense.MostlyZero(s.Tail(i))
}
