package planted

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// halfSpace is the constraint normal·u ≤ slack on the displacement u from the minimiser.
type halfSpace struct {
	normal []float64
	slack  float64
}

func (c halfSpace) violation(u []float64) float64 { return floats.Dot(c.normal, u) - c.slack }

// constrain draws the hidden constraint, the bounds and the rows, on the first m variables.
func (p *Problem) constrain(r *rand.Rand, m int) {
	if p.Hidden != "" {
		p.hidden = p.newConstraint(r, p.drawNormal(r, m), p.ActiveHidden)
	}
	if p.Bounds != "" {
		p.drawBounds(r, m)
	}
	if p.Rows != "" {
		p.drawRows(r, m)
	}
}

func (p *Problem) drawBounds(r *rand.Rand, m int) {
	p.Lower, p.Upper = slices.Repeat([]float64{math.Inf(-1)}, p.N), slices.Repeat([]float64{math.Inf(1)}, p.N)
	set := func(i int, c halfSpace) {
		if c.normal[i] > 0 {
			p.Upper[i] = p.Minimiser[i] + c.slack*p.units[i]
		} else {
			p.Lower[i] = p.Minimiser[i] - c.slack*p.units[i]
		}
	}
	for i := range m {
		normal := make([]float64, p.N)
		normal[i] = pick(r, -1.0, 1)
		near := p.newConstraint(r, normal, p.Bounds == Active && (i == 0 || r.IntN(2) == 0))
		set(i, near)
		if r.IntN(2) == 0 {
			floats.Scale(-1, normal)
			set(i, halfSpace{normal, math.Abs(p.displacement(p.Start)[i]) + pick(r, 1.0, 10)})
		}
	}
}

func (p *Problem) drawRows(r *rand.Rand, m int) {
	count := 1 + r.IntN(min(m, 3))
	p.A, p.B = mat.NewDense(count, p.N, nil), make([]float64, count)
	for k := range count {
		c := p.newConstraint(r, p.drawNormal(r, m), p.Rows == Active && (k == 0 || r.IntN(2) == 0))
		p.rows = append(p.rows, c)
		row := floats.DivTo(p.A.RawRowView(k), c.normal, p.units)
		p.B[k] = floats.Dot(row, p.Minimiser) + c.slack
	}
}

// drawNormal returns a vector in the first m variables, along which the start differs from the minimiser.
func (p *Problem) drawNormal(r *rand.Rand, m int) []float64 {
	normal, start := make([]float64, p.N), p.displacement(p.Start)
	for math.Abs(floats.Dot(normal, start)) < 0.1 {
		for i := range m {
			normal[i] = p.round(r.NormFloat64())
		}
	}
	return normal
}

// newConstraint returns a constraint with the normal a or its opposite. An active one adds −μa
// to the linear term of f, for a multiplier μ > 0. If there is a hidden constraint the start
// is kept feasible, since the projection of an infeasible start could violate the hidden one.
func (p *Problem) newConstraint(r *rand.Rand, normal []float64, active bool) halfSpace {
	if p.Hidden != "" && floats.Dot(normal, p.displacement(p.Start)) > 0 {
		floats.Scale(-1, normal)
	}
	if !active {
		return halfSpace{normal, p.round(between(r, 0.5, 3))}
	}
	floats.AddScaled(p.linear, -between(r, 0.3, 3)/floats.Norm(normal, 2), normal)
	return halfSpace{normal, 0}
}

func (p *Problem) violatesHidden(u []float64) bool {
	return p.Hidden != "" && p.hidden.violation(u) > 0
}

// InBounds reports whether x is within Lower and Upper.
func (p *Problem) InBounds(x []float64) bool {
	for i := range p.Lower {
		if !(p.Lower[i] <= x[i] && x[i] <= p.Upper[i]) {
			return false
		}
	}
	return true
}
