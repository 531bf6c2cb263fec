package stopping

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// accuracy is τ, the relative error in f that the test allows. In limited memory the last
	// digits come too slowly, and it is limitedAccuracy.
	accuracy, limitedAccuracy = 1e-6, 1e-4
	// zero is the value, relative to min(1, Δ), that is taken for a minimum of 0, which no
	// relative test would reach.
	zero, limitedZero = 1e-10, 1e-6
	// nearlyZero is how closely, relative to min(1, Δ), inexact subgradients lead to a minimum of 0.
	nearlyZero = 1e-5
	// spacing is the ratio of the tolerances on the subgradient, on the value and on a decrease.
	// The first bounds a linear change over a whole scale, far more than the true error.
	spacing = 100
	// digit is the factor by which one value is clearly smaller than another.
	digit = 10
	// Two values may differ by valueRoundings roundings of their terms, and a sum of many
	// terms may be off by roundings.
	valueRoundings, roundings = 3, 8
	// deviations is how many standard deviations of noise two values may differ by. Each is
	// the least of many.
	deviations = 10
	// oracleErrors is how many of the errors that the oracle itself reports they may differ by: twice the gap.
	oracleErrors = 4
)

// scale returns s, with sⱼ = max(|xⱼ|, |xⱼ − x₀ⱼ|). A start of 0 says nothing of a variable's
// units, so sⱼ is then at least its prior unit, or 1 if those are nil.
func scale(start, x, units []float64) []float64 {
	s := travelled(start, x)
	for j, x0 := range start {
		switch {
		case x0 != 0:
		case units == nil:
			s[j] = max(s[j], 1)
		default:
			s[j] = max(s[j], units[j])
		}
	}
	return s
}

// travelled returns max(|xⱼ|, |xⱼ − x₀ⱼ|) for each variable.
func travelled(start, x []float64) []float64 {
	s := make([]float64, len(x))
	for j, v := range x {
		s[j] = max(math.Abs(v), math.Abs(v-start[j]))
	}
	return s
}

// tolerances are the thresholds of the test, in the units of f.
type tolerances struct {
	accuracy, zero float64   // the constants that apply
	wanted         float64   // the error that the user's Tolerance allows
	absF           float64   // |f|
	variation      float64   // Δ, how much f is known to vary
	rounding       float64   // ρ = ε_mach·(|f| + Σ|gⱼxⱼ|)
	gradient       []float64 // the g of that formula: see credible
	noise          float64   // σ, the measured standard deviation of the values
}

// newTolerances takes Δ = max(f(x₀) − f(x), Σ|g₀ⱼ|·max(|xⱼ|, |xⱼ − x₀ⱼ|)). Differences do not count as gradients.
func newTolerances(p Problem, c Candidate) tolerances {
	t := tolerances{
		accuracy: accuracy, zero: zero, absF: math.Abs(c.F), rounding: dense.Eps * math.Abs(c.F),
		wanted: p.Tolerance * math.Abs(c.F) / (1 + p.Tolerance), // whichever side of f the 0 is on
	}
	if t.gradient = c.G; !credible(c.Sample, p.Start) {
		t.gradient = make([]float64, len(c.G))
	}
	t.noise = oracleErrors * c.OracleError() / deviations
	if c.Limited {
		t.accuracy, t.zero = limitedAccuracy, limitedZero
	}
	t.observe(math.Abs(p.Start.F - c.F))
	if c.HasGrad {
		t.rounding = dense.Eps * (t.absF + dense.AbsDot(t.gradient, c.X))
		t.observe(dense.AbsDot(p.Start.G, travelled(p.Start.X, c.X)))
	}
	if p.Region.Rows() > 0 {
		// A point meets the rows only to the rounding of their terms, and a difference step less closely.
		share := dense.Eps
		if !c.HasGrad {
			share = region.Acceptable
		}
		t.rounding = max(t.rounding, share*dense.AbsDot(t.gradient, scale(p.Start.X, c.X, p.Units)))
	}
	return t
}

// credible reports whether 2⁻⁵²·Σ|gⱼxⱼ| ≤ |f| + |f(x₀)| + Σ|g₀ⱼxⱼ|. A larger g is a difference across a jump,
// such as one to a huge value outside the domain. The rounding that it suggests would excuse any point.
func credible(x, start *oracle.Sample) bool {
	return !(dense.Eps*dense.AbsDot(x.G, x.X) > math.Abs(x.F)+math.Abs(start.F)+dense.AbsDot(start.G, x.X))
}

// observe raises Δ to a change of f that has been seen.
func (t *tolerances) observe(change float64) {
	if dense.Finite(change) {
		t.variation = max(t.variation, change)
	}
}

// magnitude returns M = min(|f|, Δ), which a constant added to f cannot inflate. At a
// minimum of 0, where |f| ≤ zero·min(1, Δ), it is Δ.
func (t *tolerances) magnitude() float64 {
	if t.absF <= t.zero*min(1, t.variation)+roundings*t.rounding {
		return t.variation
	}
	return min(t.absF, t.variation)
}

// relative returns τ·min(|f|, Δ) and, if |f| ≤ τ·min(1, Δ), also τ·min(1, Δ)/100.
func (t *tolerances) relative() float64 {
	return t.accuracy*min(t.absF, t.variation) + t.absolute(t.accuracy/spacing, spacing)
}

// large returns V = max(|f|, min(1, Δ)), a change of f that leaves the neighbourhood of x.
func (t *tolerances) large() float64 { return max(t.absF, min(1, t.variation)) }

// errors returns 3ρ + 10σ, the difference that two values can show by their errors alone.
func (t *tolerances) errors() float64 {
	return valueRoundings*t.rounding + deviations*t.noise + math.SmallestNonzeroFloat64/dense.Eps
}

// decrease returns δ, the least decrease that rejects the candidate.
func (t *tolerances) decrease() float64 { return t.relative()/spacing + t.errors() }

// smallDecrease returns δ/100, without the errors.
func (t *tolerances) smallDecrease() float64 { return t.relative() / spacing / spacing }

// value returns the largest linearisation error ε, and the largest difference between
// two values that count as the same.
func (t *tolerances) value() float64 {
	return t.relative() + t.errors()
}

// subgradient returns η, the largest scaled norm of the aggregate subgradient.
func (t *tolerances) subgradient() float64 { return spacing*t.accuracy*t.magnitude() + t.value() }

// nearly returns the largest difference between two values that count as nearly the same: 1e-4·M + ε₀,
// and with differences also √(10σM). Between kinks, those of noisy values get no nearer. Only the share
// of that counts, but all of the values' errors.
func (t *tolerances) nearly(hasGrad bool, share float64) float64 {
	m := t.magnitude()
	nearly := spacing*accuracy*m + t.relative()
	if !hasGrad {
		nearly += math.Sqrt(deviations * t.noise * min(m, t.absF))
	}
	return share*nearly + t.errors() + t.nearZero()
}

// nearZero returns how closely inexact subgradients lead to a minimum of 0.
func (t *tolerances) nearZero() float64 { return t.absolute(nearlyZero, digit) }

// absolute returns the tolerance share·min(1, Δ) if |f| is at most so many times that, and else 0.
// No relative test would reach a minimum of 0.
func (t *tolerances) absolute(share, times float64) float64 {
	if floor := share * min(1, t.variation); t.absF <= times*floor {
		return floor
	}
	return 0
}

func (t *tolerances) noisy() bool {
	return t.noise > oracle.NoiseMargin*t.rounding && deviations*t.noise > t.relative()
}
