package proxlinear

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// besideCentre is the distance of the cuts around the centre, in the whitened variables. Their
	// linearisation errors are its square, and so well within the tolerance of the stopping test.
	besideCentre = 1e-4
	// newDirection is the share of a step that must lie outside the span of the earlier ones.
	newDirection = 1e-4
)

// Planes implements stopping.Cuts. They are cuts of h(z + J·d, x + d): the aggregate at its minimiser, and one
// on each side of the centre along each whitened variable.
func (s *Search) Planes() []oracle.Plane {
	q := s.subproblem()
	aggregate := s.undamped.aggregate
	if s.undamped.y == nil {
		aggregate = q.undamped().aggregate
	}
	aggregate.Subgradient = slices.Clone(aggregate.Subgradient)
	planes, transform := []oracle.Plane{aggregate}, q.whitener.transform(nil, q.whitener.size*besideCentre)
	for j := range s.centre.X {
		d := mat.Col(nil, j, transform)
		for _, factor := range [...]float64{besideCentre, -1} {
			floats.Scale(factor, d)
			planes = append(planes, q.plane(d, q.at(d)))
		}
	}
	for i, p := range planes {
		planes[i].Error = math.Abs(p.Error) + s.rounding + dense.Spanned*math.Abs(s.centre.F)
	}
	return planes
}

// Samples implements stopping.Cuts. No cut was taken at another point.
func (*Search) Samples(float64) iter.Seq[*oracle.Sample] {
	return func(func(*oracle.Sample) bool) {}
}

// Unexplored implements stopping.Cuts.
func (s *Search) Unexplored() func(d []float64) {
	if s.explored.Len() == len(s.centre.X) {
		return nil
	}
	return func(d []float64) {
		s.orthogonalise(floats.DivTo(d, d, s.firstScales))
		floats.Mul(d, s.firstScales)
	}
}

// explore adds a step to the span of those taken.
func (s *Search) explore(step []float64) {
	d := floats.DivTo(make([]float64, len(step)), step, s.firstScales)
	if whole, rest := s.orthogonalise(d); rest > newDirection*whole && s.explored.Len() < len(d) {
		s.explored.Append(1/rest, d)
	}
}

func (s *Search) orthogonalise(d []float64) (whole, rest float64) {
	return dense.Orthogonalise(&s.explored, d, make([]float64, len(d)), make([]float64, len(d)))
}
