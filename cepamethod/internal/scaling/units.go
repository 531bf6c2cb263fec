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
	// Chance is the factor by which one witness of a size may be off by luck, as
	// when a variable starts near zero or near its optimum.
	Chance = 30
	// Extreme bounds the sizes and their inverses, so that their squares are finite.
	Extreme = 1e150
	// unlikely is the factor that luck does not explain.
	unlikely = 100
	// leash is the longest step, in sizes of the start or the centre. Two such
	// steps stay within the ten sizes that the manual promises.
	leash = 3
)

// Sizes holds a typical size for each variable. A variable's size at a point is
// that, or its own magnitude if that is more.
type Sizes struct {
	typical   []float64
	steepest  []float64 // the largest slope seen along each variable
	widest    []float64 // its largest size at any centre
	widened   []bool    // a probe has shown it to be far larger than it seemed
	explained []bool    // the noise has
	home      float64   // the size of the start, or 1 if that is more
}

// New returns the sizes that are known before any call: those of the start, and
// the prior ones where it is zero.
func New(start, prior []float64) *Sizes {
	s := &Sizes{widened: make([]bool, len(start)), explained: make([]bool, len(start)), home: max(1, floats.Norm(start, math.Inf(1)))}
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
func (s *Sizes) Of(j int, x float64) float64 { return max(math.Abs(x), s.typical[j]) }

// Units returns the typical sizes as powers of two, which scale without rounding.
func (s *Sizes) Units() []float64 {
	units := make([]float64, len(s.typical))
	for j, size := range s.typical {
		units[j] = dense.PowerOfTwo(size)
	}
	return units
}

// Distance returns the largest move of a variable from the centre to x, in its size.
func (s *Sizes) Distance(centre, x []float64) (most float64) {
	for j, c := range centre {
		most = max(most, math.Abs(x[j]-c)/s.Of(j, c))
	}
	return most
}

// Change returns how much the slope at p changes the value when every variable
// moves by its size.
func (s *Sizes) Change(p *oracle.Sample) (sum float64) {
	for j, g := range p.G {
		sum += math.Abs(g) * s.Of(j, p.X[j])
	}
	return sum
}

// Hidden returns the most rounding that the value at p could hold. It may be the small
// difference of terms as large as the variables have ever been.
func (s *Sizes) Hidden(p *oracle.Sample) float64 {
	return oracle.NoiseMargin * (p.Doubt() + dense.Spanned*dense.AbsDot(p.G, s.widest))
}

// Leash returns how far one step from the centre may move any variable. Models
// overflow, allocate or panic far from where they were meant to run.
func (s *Sizes) Leash(centre []float64) float64 {
	return leash * max(s.home, floats.Norm(centre, math.Inf(1)))
}

// Move returns how far variable j must move for its steepest slope so far to give the change.
func (s *Sizes) Move(j int, change float64) float64 { return change / s.steepest[j] }

// Dormant reports whether no slope so far would let variable j change the value
// by as much as change within the distance.
func (s *Sizes) Dormant(j int, distance, change float64) bool {
	return s.steepest[j]*distance <= change
}

// Set makes size the typical one of variable j. It ignores NaN.
func (s *Sizes) Set(j int, size float64) {
	if !math.IsNaN(size) {
		s.typical[j] = dense.Clamp(size, 1/Extreme, Extreme)
	}
}

// Observe takes in a new centre. No variable is much larger than the move that would
// change the value by the size of all its terms, so sizes shrink toward that.
func (s *Sizes) Observe(p *oracle.Sample, variation float64) {
	sway := unlikely * (p.Sway() + variation)
	for j, g := range p.G {
		size := s.Of(j, p.X[j])
		if g, s.widest[j] = math.Abs(g), max(s.widest[j], size); g*size > p.Blur {
			s.steepest[j] = max(s.steepest[j], g)
		}
		if s.typical[j] <= 2*s.home && !s.widened[j] { // It may be that of a far start.
			s.typical[j] = min(s.typical[j], Chance*max(1, math.Abs(p.X[j])))
		}
		if g*s.typical[j] > sway && !s.explained[j] {
			s.Set(j, max(sway/g, s.typical[j]/Chance))
		}
	}
}

// Limit shrinks each size at once to the move at which the slope gives the change.
func (s *Sizes) Limit(slope []float64, change float64) {
	for j, g := range slope {
		if change > 0 && g != 0 {
			s.Set(j, dense.Clamp(change/math.Abs(g), s.typical[j]*dense.Eps, s.typical[j]))
		}
	}
}

// Explain raises the sizes of the variables that lie near 0 at p to those of the hidden
// terms whose rounding is its jitter, if these are of an ordinary size. The steep sides
// of a valley make its variables look small, but their rounding gives them away.
func (s *Sizes) Explain(p *oracle.Sample) {
	for j, x := range p.X {
		shown := p.Jitter / dense.Eps / s.steepest[j]
		if math.Abs(x) < s.typical[j] && unlikely*s.typical[j] < shown && shown < Chance*s.home {
			s.typical[j], s.explained[j] = min(shown, s.home), true
		}
	}
}

// Widen raises each size to the move of its variable in a step that the search had missed.
func (s *Sizes) Widen(step []float64) {
	for j, move := range step {
		move = math.Abs(move)
		if s.widened[j] = s.widened[j] || move > Chance*s.typical[j]; s.steepest[j] == 0 && move != 0 || move > s.typical[j] {
			s.Set(j, move)
		}
	}
}
