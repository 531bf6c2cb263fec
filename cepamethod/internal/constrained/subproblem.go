package constrained

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// unstable is the factor by which multipliers must exceed the objective's gradient, and must
	// fall when the constraints are relaxed, to show that their normals are nearly dependent. Those
	// of independent normals fall in proportion to the violation that is removed.
	unstable = 10
	// nearlyFeasible is the relative violation up to which constraints are relaxed for that reason. The
	// smaller multipliers need not make the merit function exact, and could lead away without end.
	nearlyFeasible = 0.1
	// leastConsistent is the least share of the violations that a step may set out to remove.
	leastConsistent = 1e-3
	// shortenings is how often t is lowered to find such multipliers.
	shortenings = 3
	// estimatedError bounds the relative error of a gradient from differences, with a wide margin.
	estimatedError = 1e-6
)

// solveSubproblem finds a step that meets the linearised constraints, and reports whether there is one.
//
// Nearly dependent normals make those constraints inconsistent, or confine the step to directions that
// the constraints themselves do not ask for, under huge multipliers. The step may then leave
// a share z of each violation, as in Powell's and Kraft's SQP: the least that gives stable multipliers.
func (s *sqp) solveSubproblem() bool {
	s.step.linearised = s.model.Linearise(s.cuts.linearisations())
	strict := s.solveRelaxed(0)
	if math.IsInf(strict, 1) {
		for share := 0.5; share > leastConsistent; share /= 5 {
			if stable := s.solveRelaxed(1 - share); !math.IsInf(stable, 1) {
				return s.tighten(stable)
			}
		}
		return false
	}
	excess := strict / s.scales.Change(s.centre.Sample)
	if !(excess > unstable) || s.centre.largestViolation(s.changes) > nearlyFeasible {
		return true
	}
	t, stable := s.step.parameters.T, s.solveRelaxed(0.5)
	// A long step meets even the relaxed constraints.
	for try := 0; try < shortenings && strict <= unstable*stable && excess > unstable*unstable && s.length() > nearlyFeasible; try++ {
		s.step.parameters.T /= unstable * unstable
		stable = s.solveRelaxed(0.5)
	}
	if strict > unstable*stable {
		return s.tighten(stable)
	}
	s.step.parameters.T = t
	return !math.IsInf(s.solveRelaxed(0), 1)
}

// tighten lowers z from that of the last solution, as far as the multipliers stay within twice their size.
func (s *sqp) tighten(size float64) bool {
	z := 1 - s.step.share
	if z <= 0.5 && (s.solveRelaxed(z/100) <= 2*size || s.solveRelaxed(z/10) <= 2*size) {
		return true
	}
	return z > 0.5 || !math.IsInf(s.solveRelaxed(z), 1)
}

// solveRelaxed solves the subproblem with cₖ + aₖ·d ≤ z·(violationₖ + errorₖ), where errorₖ is that
// of aₖ over a step like the last. It returns Σμₖ·Σⱼsⱼ|aₖⱼ|, or +Inf if there is no step.
func (s *sqp) solveRelaxed(z float64) (size float64) {
	linearised := s.step.linearised
	s.relax(z)
	if s.step.share = 1 - z; !linearised.Project(s.step.parameters, s.step.scale) {
		return math.Inf(1)
	}
	for _, c := range linearised.Constraints {
		if c.Weight > 0 {
			size += c.Weight * s.scales.Change(&oracle.Sample{X: s.centre.X, G: c.Normal})
		}
	}
	return size
}

// relax sets the slacks for z.
func (s *sqp) relax(z float64) {
	errs, relative := s.centre.changes(s.scales), dense.Spanned
	if s.evaluator.Estimated {
		relative = estimatedError
	}
	floats.Scale(relative*s.step.length, errs)
	s.cuts.relax(s.step.linearised.Constraints, z, errs)
}
