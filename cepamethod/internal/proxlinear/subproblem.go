package proxlinear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/solver"
)

// callsPerVariable·(n + 10) bounds the work on one subproblem. A vertex takes about ten for each variable.
const callsPerVariable = 50

// subproblem is the model with its quadratic terms, over the bounds and linear constraints.
type subproblem struct {
	model
	whitener whitener
	secant   *mat.Dense // rows whose Gram matrix is S in d/s, or nil
	region   *region.Region
	plan     solver.Planner
}

// solution is the minimiser of a subproblem.
type solution struct {
	y, d      []float64
	damping   float64 // μ
	length    float64 // ‖d/s‖
	value     value   // of the model
	curvature float64 // ½dᵀSd
	// These are means of subgradients at the minimiser, under the weights that make it stationary.
	u, multipliers []float64
	aggregate      oracle.Plane // of the objective
}

// predicted returns the merit that the model predicts.
func (s solution) predicted() float64 { return s.value.merit() + s.curvature }

// solve minimises the subproblem for the damping μ. It returns the zero step if it finds no other.
func (q subproblem) solve(damping float64) solution {
	n := len(q.centre.X)
	o := &whitened{subproblem: q, damping: damping, transform: q.whitener.transform(q.secant, damping), best: oracle.NewSample(n)}
	o.best.F = math.Inf(1)
	outcome := solver.Minimise(o, solver.Problem{
		Start: make([]float64, n), Units: slices.Repeat([]float64{1}, n), Region: o.feasibleSet(), Plan: q.plan, HasGrad: true,
		Primal: func(p *oracle.Sample) []float64 { return p.Vector },
	})
	s := solution{damping: damping, y: q.trialPoint(o.step(o.best.X))}
	s.d = floats.SubTo(make([]float64, n), s.y, q.centre.X)
	s.value, s.length = q.at(s.d), dense.Norm(floats.DivTo(make([]float64, n), s.d, q.whitener.scales))
	s.curvature, _ = q.quadratic(s.d, 0)
	s.u, s.multipliers, s.aggregate = s.value.u, s.value.factors, q.plane(s.d, s.value)
	if m := outcome.Minorant; m != nil && m.Primal != nil {
		s.aggregate.Error, s.aggregate.Subgradient = m.Primal[0], m.Primal[1:1+n]
		s.u, s.multipliers = m.Primal[1+n:][:len(s.u)], m.Primal[1+n+len(s.u):]
	}
	return s
}

// trialPoint returns x + d in the region. A variable that rounding keeps off a bound is put on it.
func (q subproblem) trialPoint(d []float64) []float64 {
	y := floats.AddTo(d, d, q.centre.X)
	for j, scale := range q.whitener.scales {
		lower, upper := q.region.Bounds(j)
		for _, bound := range [...]float64{lower, upper} {
			if math.Abs(y[j]-bound) <= region.Acceptable*scale {
				y[j] = bound
			}
		}
	}
	if !dense.Finite(y...) || !q.region.Project(y) {
		copy(y, q.centre.X)
	}
	return y
}

// quadratic returns ½dᵀSd + ½μ‖d/s‖², and its gradient.
func (q subproblem) quadratic(d []float64, damping float64) (float64, []float64) {
	scaled := floats.DivTo(make([]float64, len(d)), d, q.whitener.scales)
	grad := floats.ScaleTo(make([]float64, len(d)), damping, scaled)
	if q.secant != nil {
		var image mat.VecDense
		image.MulVec(q.secant, mat.NewVecDense(len(d), scaled))
		floats.Add(grad, pullBack(q.secant, image.RawVector().Data))
	}
	half := floats.Dot(grad, scaled) / 2
	return half, floats.DivTo(grad, grad, q.whitener.scales)
}

// whitened is the oracle of a subproblem in the variables e, for d = T·e. Its values are of order 1.
type whitened struct {
	subproblem
	damping   float64
	transform *mat.Dense // T
	best      oracle.Sample
	calls     int
}

func (o *whitened) step(e []float64) []float64 {
	var d mat.VecDense
	d.MulVec(o.transform, mat.NewVecDense(len(e), e))
	return d.RawVector().Data
}

// feasibleSet returns the region in e. The two sides of a bound or an equality stay next to each other.
func (o *whitened) feasibleSet() *region.Region {
	n := len(o.centre.X)
	set, normal := region.New(n, nil, nil), make([]float64, n)
	add := func(face int) {
		if slack := o.region.Slack(face, o.centre.X); dense.Finite(slack) {
			o.region.Normal(normal, face)
			set.AddRow(pullBack(o.transform, normal), max(slack, 0))
		}
	}
	for j := range n {
		add(j)
		add(n + j)
	}
	for face := 2 * n; face < o.region.Faces(); face++ {
		add(face)
	}
	return set
}

// Evaluate implements oracle.Oracle. The vector holds the objective's cut, u and the constraints' factors.
func (o *whitened) Evaluate(p *oracle.Sample) {
	if p.F = math.NaN(); o.Stopped() {
		return
	}
	o.calls++
	d := o.step(p.X)
	v := o.at(d)
	quadratic, grad := o.quadratic(d, o.damping)
	floats.Add(grad, v.gradient)
	for k, factor := range v.factors {
		if factor != 0 {
			floats.AddScaled(grad, factor, o.centre.Constraints.Gradients.Row(k))
		}
	}
	p.F = (v.merit() + quadratic) / o.whitener.size
	floats.ScaleTo(p.G, 1/o.whitener.size, pullBack(o.transform, grad))
	if p.Vector = slices.Concat([]float64{o.plane(d, v).Error}, v.gradient, v.u, v.factors); p.F < o.best.F {
		o.best.Set(p)
	}
}

// Values implements oracle.Oracle.
func (o *whitened) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	oracle.ValuesByEvaluate(o, count, place, take)
}

// Best implements oracle.Oracle.
func (o *whitened) Best() *oracle.Sample { return &o.best }

// Prefer implements oracle.Oracle.
func (o *whitened) Prefer(p *oracle.Sample) { o.best.Set(p) }

// Iterate implements oracle.Oracle.
func (*whitened) Iterate() {}

// Stopped implements oracle.Oracle.
func (o *whitened) Stopped() bool { return o.calls >= callsPerVariable*(len(o.centre.X)+10) }
