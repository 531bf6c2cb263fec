// Package scaling holds the size of each variable: the one scale in which steps,
// differences, probes and tolerances are measured. It knows nothing of the method.
package scaling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// Uncertainty is the factor by which one witness of a size may be off by luck, as
	// when a variable starts near zero or near its optimum.
	Uncertainty = 30
	// Extreme bounds the sizes and their inverses, so that their squares are finite.
	Extreme = 1e150
	// significant is the factor that luck does not explain.
	significant = 100
	// maxStepFactor is the longest step, in sizes of the start or the centre. Two such
	// steps stay within the ten sizes that the manual promises.
	maxStepFactor = 3
)

// Scales holds a typical size for each variable. A variable's size at a point is
// that, or its own magnitude if that is more.
type Scales struct {
	typical   []float64
	steepest  []float64 // the largest slope seen along each variable
	widest    []float64 // its largest size at any centre
	widened   []bool    // a probe has shown it to be far larger than it seemed
	fromNoise []bool    // the noise has
	startNorm float64   // the size of the start, or 1 if that is more
}

// New returns the sizes that are known before any call: those of the start, and
// the prior ones where it is zero.
func New(start, prior []float64) *Scales {
	s := &Scales{widened: make([]bool, len(start)), fromNoise: make([]bool, len(start)), startNorm: max(1, floats.Norm(start, math.Inf(1)))}
	dense.Carve(len(start), &s.typical, &s.steepest, &s.widest)
	for j, x := range start {
		if x == 0 {
			x = prior[j]
		}
		s.Set(j, math.Abs(x))
	}
	return s
}

// Of returns the size of variable j at the value x.
func (s *Scales) Of(j int, x float64) float64 { return max(math.Abs(x), s.typical[j]) }

// Units returns the typical sizes as powers of two, which scale without rounding.
func (s *Scales) Units() []float64 {
	units := make([]float64, len(s.typical))
	for j, size := range s.typical {
		units[j] = dense.PowerOfTwo(size)
	}
	return units
}

// Distance returns the largest move of a variable from the centre to x, in its size.
func (s *Scales) Distance(centre, x []float64) (most float64) {
	for j, c := range centre {
		most = max(most, math.Abs(x[j]-c)/s.Of(j, c))
	}
	return most
}

// Change returns how much the slope at p changes the value when every variable
// moves by its size.
func (s *Scales) Change(p *oracle.Sample) (sum float64) {
	for j, g := range p.G {
		sum += math.Abs(g) * s.Of(j, p.X[j])
	}
	return sum
}

// CancellationError returns the most rounding that the value at p could hold. It may be the small
// difference of terms as large as the variables have ever been.
func (s *Scales) CancellationError(p *oracle.Sample) float64 {
	return oracle.NoiseMargin * (p.ErrorBound() + dense.Spanned*dense.AbsDot(p.G, s.widest))
}

// MaxStep returns how far one step from the centre may move any variable. Models
// overflow, allocate or panic far from where they were meant to run.
func (s *Scales) MaxStep(centre []float64) float64 {
	return maxStepFactor * max(s.startNorm, floats.Norm(centre, math.Inf(1)))
}

// MoveFor returns how far variable j must move for its steepest slope so far to give the change.
func (s *Scales) MoveFor(j int, change float64) float64 { return change / s.steepest[j] }

// Negligible reports whether no slope so far would let variable j change the value
// by as much as change within the distance.
func (s *Scales) Negligible(j int, distance, change float64) bool {
	return s.steepest[j]*distance <= change
}

// Set makes size the typical one of variable j. It ignores NaN.
func (s *Scales) Set(j int, size float64) {
	if !math.IsNaN(size) {
		s.typical[j] = dense.Clamp(size, 1/Extreme, Extreme)
	}
}

// Update takes in a new centre. No variable is much larger than the move that would
// change the value by the size of all its terms, so sizes shrink toward that.
func (s *Scales) Update(p *oracle.Sample, variation float64) {
	sway := significant * (p.Magnitude() + variation)
	for j, g := range p.G {
		size := s.Of(j, p.X[j])
		if g, s.widest[j] = math.Abs(g), max(s.widest[j], size); g*size > p.GradientError {
			s.steepest[j] = max(s.steepest[j], g)
		}
		if s.typical[j] <= 2*s.startNorm && !s.widened[j] { // It may be that of a far start.
			s.typical[j] = min(s.typical[j], Uncertainty*max(1, math.Abs(p.X[j])))
		}
		if g*s.typical[j] > sway && !s.fromNoise[j] {
			s.Set(j, max(sway/g, s.typical[j]/Uncertainty))
		}
	}
}

// Limit shrinks each size at once to the move at which the slope gives the change.
func (s *Scales) Limit(slope []float64, change float64) {
	for j, g := range slope {
		if change > 0 && g != 0 {
			s.Set(j, dense.Clamp(change/math.Abs(g), s.typical[j]*dense.Eps, s.typical[j]))
		}
	}
}

// RaiseToNoise raises the sizes of the variables that lie near 0 at p to those of the hidden
// terms whose rounding is its jitter, if these are of an ordinary size. The steep sides
// of a valley make its variables look small, but their rounding gives them away.
func (s *Scales) RaiseToNoise(p *oracle.Sample) {
	for j, x := range p.X {
		shown := p.NoiseLevel / dense.Eps / s.steepest[j]
		if math.Abs(x) < s.typical[j] && significant*s.typical[j] < shown && shown < Uncertainty*s.startNorm {
			s.typical[j], s.fromNoise[j] = min(shown, s.startNorm), true
		}
	}
}

// Widen raises each size to the move of its variable in a step that the search had missed.
func (s *Scales) Widen(step []float64) {
	for j, move := range step {
		move = math.Abs(move)
		if s.widened[j] = s.widened[j] || move > Uncertainty*s.typical[j]; s.steepest[j] == 0 && move != 0 || move > s.typical[j] {
			s.Set(j, move)
		}
	}
}
