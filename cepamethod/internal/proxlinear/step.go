package proxlinear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// leastDamping is the least μ over the model's curvature. It hides only the directions whose
	// singular value is near the rounding of the largest.
	leastDamping = 1e-24
	// A damped step has from shortest to longest times the trust radius. Each of the dampings that are tried
	// for that costs a subproblem.
	shortest, longest, dampings = 0.8, 1.1, 12
	// dampingFactor is the first factor on μ while it is not bracketed, and that on each later factor.
	dampingFactor = 4
	// weightGrowth is the factor on the weight of a linearised constraint that a step leaves
	// violated, and weightRounds is how often it may be applied for one step.
	weightGrowth, weightRounds = 10, 8
)

// undamped returns the model's own minimiser. It first raises the weights of the constraints, while that
// lowers the violations that the step leaves by a tenth: the steering rule of Byrd, Nocedal and Waltz.
func (q subproblem) undamped() solution {
	return q.steer(q.solve(leastDamping * q.whitener.curvature))
}

func (q subproblem) steer(s solution) solution {
	for range weightRounds {
		if s.value.penalty <= dense.Spanned*q.whitener.size {
			break
		}
		floats.Scale(weightGrowth, q.weights)
		next := q.solve(s.damping)
		if next.value.penalty/weightGrowth > (1-1.0/weightGrowth)*s.value.penalty {
			floats.Scale(1.0/weightGrowth, q.weights)
			break
		}
		s = next
	}
	return s
}

// within returns a step of about the trust radius. It seeks μ from the guess, and once that is
// bracketed, by the secant method on the logarithms of μ and of the length.
func (q subproblem) within(radius, guess float64) solution {
	if !(guess > 0) { // The length is at most ‖s∘g‖/μ, for any subgradient g.
		own := q.at(make([]float64, len(q.centre.X)))
		guess = max(dense.AbsDot(own.gradient, q.whitener.scales), own.penalty) / radius / dampingFactor
	}
	var long, short solution
	damping, factor := guess, float64(dampingFactor)
	for range dampings {
		s := q.solve(damping)
		switch {
		case s.length > longest*radius:
			long = s
			damping *= max(factor, s.length/radius)
		case s.length < shortest*radius:
			short = s
			damping /= factor
		default:
			return q.steer(s)
		}
		if factor *= dampingFactor; long.y != nil && short.y != nil {
			share := math.Log(long.length/radius) / math.Log(long.length/max(short.length, dense.Eps))
			damping = long.damping * math.Pow(short.damping/long.damping, dense.Clamp(share, 0.2, 0.8))
		}
	}
	if short.y == nil {
		return long
	}
	return q.steer(short)
}
