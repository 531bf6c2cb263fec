// Package planted generates small test problems whose minimum is known by construction.
//
// A problem is a convex shape about a chosen point, plus the linear term −Σμₖaₖ·u of the
// constraints that are active there. Its other features change how it looks to a solver.
// Apart from noise, none moves the minimum or adds a stationary point.
package planted

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Problem is a function with its constraints, a start and its minimiser.
type Problem struct {
	Features
	Start, Minimiser []float64
	Lower, Upper     []float64  // nil without Bounds
	A                *mat.Dense // the rows are A·x ≤ B; nil without Rows
	B                []float64

	units               []float64 // of each variable
	unit, offset        float64   // f is unit·(excess + offset)
	axes                [][]float64
	distortions, linear []float64
	hidden              halfSpace
	rows                []halfSpace
	amplitude           float64 // of Hashed noise
	digits              int     // of Digits noise
}

// New returns a problem with the given features, and numbers drawn from the seed.
func New(seed uint64, f Features) *Problem {
	r := rand.New(rand.NewPCG(seed, 2))
	p := &Problem{
		Features:    f,
		unit:        1,
		axes:        drawAxes(r, f.N, f.Rotated),
		distortions: make([]float64, f.N),
		linear:      make([]float64, f.N),
		amplitude:   math.Pow(10, between(r, -10, -4)),
		digits:      5 + r.IntN(6),
	}
	if unit := math.Pow(10, between(r, -8, 8)); f.FUnit {
		p.unit = unit
	}
	if offset := pick(r, -1.0, 1) * math.Pow(10, between(r, 0, 6)); f.FOffset {
		p.offset = p.round(offset)
	}
	p.place(r)

	// Only variables without constraints are distorted, so that the feasible set stays convex.
	// A lone variable may have both, since the image of an interval is an interval.
	constrained := f.N
	if f.Curved {
		for i := f.N / 2; i < f.N; i++ {
			p.distortions[i] = pick(r, -1.0, 1) * between(r, 0.3, 1)
		}
		constrained = max(1, f.N/2)
	}
	p.constrain(r, constrained)
	return p
}

// place draws the units, the start and the minimiser. The two differ in the first variable.
func (p *Problem) place(r *rand.Rand) {
	for i := range p.N {
		var start, best float64
		for drawn := false; !drawn; drawn = i > 0 || math.Abs(start-best) > 0.5 {
			start, best = p.round(3*r.NormFloat64()), p.round(3*r.NormFloat64())
			if p.ZeroStart {
				start = 0
			}
		}
		unit, offset := math.Pow(10, p.round(between(r, -4, 4))), maybe(r, 0.6, 100.0, -1700, 1e4)
		if !p.XUnits {
			unit = 1
		}
		if !p.XOffsets {
			offset = 0
		}
		p.units = append(p.units, unit)
		p.Start = append(p.Start, unit*(offset+start))
		p.Minimiser = append(p.Minimiser, unit*(offset+best))
	}
}

// round rounds v if the problem has the feature Integer.
func (p *Problem) round(v float64) float64 {
	if p.Integer {
		return math.Round(v)
	}
	return v
}

// displacement returns x − Minimiser, in the unit of each variable.
func (p *Problem) displacement(x []float64) []float64 {
	u := floats.SubTo(make([]float64, p.N), x, p.Minimiser)
	floats.Div(u, p.units)
	return u
}

// Excess returns how far f(x) is above the minimum, without noise and in the problem's
// own unit of f. It is +Inf if x is not feasible.
func (p *Problem) Excess(x []float64) float64 {
	const rounding = 1e-6 // With XOffsets, the terms of a row reach 1e4.
	u := p.displacement(x)
	if !p.InBounds(x) || p.violatesHidden(u) || slices.ContainsFunc(p.rows, func(c halfSpace) bool { return c.violation(u) > rounding }) {
		return math.Inf(1)
	}
	f, _ := p.excess(u)
	return f
}

// AllowedExcess returns the largest Excess that is acceptable in a run that ends at x:
//
//	max(1e-3, 100·noise, Tolerance·|f|).
func (p *Problem) AllowedExcess(x []float64) float64 {
	f, _ := p.excess(p.displacement(x))
	return max(1e-3, 100*p.noise(), p.Tolerance*math.Abs(f+p.offset))
}
