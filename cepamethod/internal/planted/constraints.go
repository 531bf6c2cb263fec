package planted

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// plane is the constraint normal·u ≤ room on the displacement u from the minimiser.
type plane struct {
	normal []float64
	room   float64
}

func (c plane) violation(u []float64) float64 { return floats.Dot(c.normal, u) - c.room }

// constrain draws the wall, the bounds and the rows, on the first m variables.
func (p *Problem) constrain(r *rand.Rand, m int) {
	if p.Wall != "" {
		p.wall = p.plant(r, p.drawNormal(r, m), p.ActiveWall)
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
	set := func(i int, c plane) {
		if c.normal[i] > 0 {
			p.Upper[i] = p.Minimiser[i] + c.room*p.units[i]
		} else {
			p.Lower[i] = p.Minimiser[i] - c.room*p.units[i]
		}
	}
	for i := range m {
		normal := make([]float64, p.N)
		normal[i] = pick(r, -1.0, 1)
		near := p.plant(r, normal, p.Bounds == Active && (i == 0 || r.IntN(2) == 0))
		set(i, near)
		if r.IntN(2) == 0 {
			floats.Scale(-1, normal)
			set(i, plane{normal, math.Abs(p.displacement(p.Start)[i]) + pick(r, 1.0, 10)})
		}
	}
}

func (p *Problem) drawRows(r *rand.Rand, m int) {
	count := 1 + r.IntN(min(m, 3))
	p.A, p.B = mat.NewDense(count, p.N, nil), make([]float64, count)
	for k := range count {
		c := p.plant(r, p.drawNormal(r, m), p.Rows == Active && (k == 0 || r.IntN(2) == 0))
		p.rows = append(p.rows, c)
		row := floats.DivTo(p.A.RawRowView(k), c.normal, p.units)
		p.B[k] = floats.Dot(row, p.Minimiser) + c.room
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

// plant returns a constraint with the normal or its opposite. An active one tilts the
// function by its multiplier. If there is a wall the start is kept feasible, since a
// start that the solver moves could land beyond the wall.
func (p *Problem) plant(r *rand.Rand, normal []float64, active bool) plane {
	if p.Wall != "" && floats.Dot(normal, p.displacement(p.Start)) > 0 {
		floats.Scale(-1, normal)
	}
	if !active {
		return plane{normal, p.round(between(r, 0.5, 3))}
	}
	floats.AddScaled(p.tilt, -between(r, 0.3, 3)/floats.Norm(normal, 2), normal)
	return plane{normal, 0}
}

func (p *Problem) beyondWall(u []float64) bool { return p.Wall != "" && p.wall.violation(u) > 0 }

// InBounds reports whether x is within Lower and Upper.
func (p *Problem) InBounds(x []float64) bool {
	for i := range p.Lower {
		if !(p.Lower[i] <= x[i] && x[i] <= p.Upper[i]) {
			return false
		}
	}
	return true
}
