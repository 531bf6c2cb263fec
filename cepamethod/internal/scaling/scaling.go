// Package scaling holds the scale sⱼ of each variable, in which steps, differences,
// probes and tolerances are measured. It knows nothing of the method.
//
// In formulas, x, f and g are a point, its value and a subgradient, and σ is the noise level.
package scaling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// Uncertainty is the factor by which one estimate of a scale may be off, as
	// when a variable happens to start near zero or near its optimum.
	Uncertainty = 30
	// Extreme bounds the scales and their inverses, so that their squares are finite.
	Extreme = 1e150
	// significant is a factor too large to be such a coincidence.
	significant = 100
	// maxStepFactor is the maximum step, over the norm of the start or the centre. Two such
	// steps stay within the factor of ten that the manual promises.
	maxStepFactor = 3
)

// Scales holds a typical magnitude for each variable, as typx in Dennis and Schnabel.
// The scale of variable j at x is sⱼ = max(|xⱼ|, typicalⱼ).
type Scales struct {
	typical           []float64
	largestDerivative []float64 // the largest |gⱼ| seen
	largestScale      []float64 // the largest sⱼ at any centre
	widened           []bool    // a probe has shown the scale to be far larger than it seemed
	fromNoise         []bool    // the noise level has shown that
	startNorm         float64   // max(1, ‖x‖∞) at the start
	measured          bool      // a Rescaler has replaced the guesses
}

// New returns the scales that are known before any call: those of the start, and
// the prior ones where it is zero.
func New(start, prior []float64) *Scales {
	s := &Scales{widened: make([]bool, len(start)), fromNoise: make([]bool, len(start)), startNorm: max(1, floats.Norm(start, math.Inf(1)))}
	dense.Carve(len(start), &s.typical, &s.largestDerivative, &s.largestScale)
	for j, x := range start {
		if x == 0 {
			x = prior[j]
		}
		s.Set(j, math.Abs(x))
	}
	return s
}

// Of returns the scale of variable j at the value x.
func (s *Scales) Of(j int, x float64) float64 { return max(math.Abs(x), s.typical[j]) }

// Pooled returns the typical scales for a new metric. Guesses that differ by no more than their
// Uncertainty all give their median. The variables then probably share one unit, and unequal
// ones would worsen the condition by the square of their ratio.
func (s *Scales) Pooled() []float64 {
	scales := slices.Clone(s.typical)
	if !s.measured && floats.Max(scales) <= Uncertainty*floats.Min(scales) {
		return slices.Repeat([]float64{dense.Median(scales)}, len(scales))
	}
	return scales
}

// Units returns the pooled scales as powers of two, which scale without rounding.
func (s *Scales) Units() []float64 {
	units := s.Pooled()
	for j, scale := range units {
		units[j] = dense.PowerOfTwo(scale)
	}
	return units
}

// Distance returns max |xⱼ − centreⱼ|/sⱼ, with the scales at the centre.
func (s *Scales) Distance(centre, x []float64) (most float64) {
	for j, c := range centre {
		most = max(most, math.Abs(x[j]-c)/s.Of(j, c))
	}
	return most
}

// Change returns Σ|gⱼ|sⱼ: to first order, the most that f changes when every variable
// moves by its scale.
func (s *Scales) Change(p *oracle.Sample) (sum float64) {
	for j, g := range p.G {
		sum += math.Abs(g) * s.Of(j, p.X[j])
	}
	return sum
}

// CancellationError returns the most rounding that the value at p could hold. It may be the small
// difference of terms as large as the variables have ever been.
func (s *Scales) CancellationError(p *oracle.Sample) float64 {
	return oracle.NoiseMargin*(p.ErrorBound()+dense.Spanned*dense.AbsDot(p.G, s.largestScale)) + p.OracleRounding
}

// MaxStep returns how far one step from the centre may move any variable. Users' functions
// overflow, allocate or panic far from where they were meant to run.
func (s *Scales) MaxStep(centre []float64) float64 {
	return maxStepFactor * max(s.startNorm, floats.Norm(centre, math.Inf(1)))
}

// MoveFor returns change/max|gⱼ|: how far variable j must move to give the change, at its largest derivative so far.
func (s *Scales) MoveFor(j int, change float64) float64 { return change / s.largestDerivative[j] }

// Negligible reports whether max|gⱼ|·distance ≤ change, over the gradients so far.
func (s *Scales) Negligible(j int, distance, change float64) bool {
	return s.largestDerivative[j]*distance <= change
}

// Set makes scale the typical one of variable j. It ignores NaN.
func (s *Scales) Set(j int, scale float64) {
	if !math.IsNaN(scale) {
		s.typical[j] = dense.Clamp(scale, 1/Extreme, Extreme)
	}
}

// Update records a new centre. No scale is much larger than the move that would change f by the
// magnitude of its terms, so scales shrink toward significant·(p.Magnitude() + variation)/|gⱼ|.
func (s *Scales) Update(p *oracle.Sample, variation float64) {
	largestChange := significant * (p.Magnitude() + variation)
	for j, g := range p.G {
		scale := s.Of(j, p.X[j])
		if g, s.largestScale[j] = math.Abs(g), max(s.largestScale[j], scale); g*scale > p.GradientError {
			s.largestDerivative[j] = max(s.largestDerivative[j], g)
		}
		if s.typical[j] <= 2*s.startNorm && !s.widened[j] { // It may come from a start far from the solution.
			s.typical[j] = min(s.typical[j], Uncertainty*max(1, math.Abs(p.X[j])))
		}
		if g*s.typical[j] > largestChange && !s.fromNoise[j] {
			s.Set(j, max(largestChange/g, s.typical[j]/Uncertainty))
		}
	}
}

// Limit lowers each typical scale at once to change/|gⱼ|, if that is less.
func (s *Scales) Limit(grad []float64, change float64) {
	for j, g := range grad {
		if change > 0 && g != 0 {
			s.Set(j, dense.Clamp(change/math.Abs(g), s.typical[j]*dense.Eps, s.typical[j]))
		}
	}
}

// RaiseToNoise raises the scale of a variable near 0 to σ/(Eps·max|gⱼ|), the magnitude whose
// rounding would explain the noise, unless that is far above the start's norm. In a narrow
// valley large derivatives make the scales look small, but the rounding shows the true ones.
func (s *Scales) RaiseToNoise(p *oracle.Sample) {
	for j, x := range p.X {
		estimate := p.NoiseLevel / dense.Eps / s.largestDerivative[j]
		farLarger, plausible := significant*s.typical[j] < estimate, estimate < Uncertainty*s.startNorm
		if math.Abs(x) < s.typical[j] && farLarger && plausible {
			s.typical[j], s.fromNoise[j] = min(estimate, s.startNorm), true
		}
	}
}

// Widen raises each scale to the move of its variable in a step that the search had missed.
func (s *Scales) Widen(step []float64) {
	for j, move := range step {
		move = math.Abs(move)
		s.widened[j] = s.widened[j] || move > Uncertainty*s.typical[j]
		firstEffect := s.largestDerivative[j] == 0 && move != 0
		if firstEffect || move > s.typical[j] {
			s.Set(j, move)
		}
	}
}
