package cepamethod

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// forwardTolerance is the relative error up to which forward differences are kept. They
// leave about 1e-8 at best, and a run treats a gradient as inexact from 1e-5.
const forwardTolerance = 1e-6

// Difference sets grad to the gradient of f at x by finite differences, as CEPA takes the
// first gradient of a problem that has no Grad. It fits the steps to each variable's scale
// and to the noise in f. At a kink it returns a subgradient: the gradient on one side.
//
// It calls f only within lower and upper, which are as in [CEPA], and steps away
// from where f is NaN or infinite. A variable that the bounds fix gets the derivative 0.
// The result depends on the arguments alone. With an error, grad is NaN.
//
// It is for one part of a larger function. To minimise f itself, leave Problem.Grad
// nil: a run learns from one point to the next, and so needs fewer calls.
func Difference(grad []float64, f func(x []float64) float64, x, lower, upper []float64) error {
	g, err := difference(len(grad), f, x, &CEPA{Lower: lower, Upper: upper})
	if err != nil {
		floats.AddConst(math.NaN(), grad)
	}
	copy(grad, g)
	return err
}

func difference(n int, f func(x []float64) float64, x []float64, bounds *CEPA) ([]float64, error) {
	if f == nil || n == 0 || len(x) != n || !dense.Finite(x...) {
		return nil, fmt.Errorf("%w: Difference needs a function, a finite point, and a grad of the point's length", ErrInvalid)
	}
	box, err := bounds.region(n)
	if err != nil {
		return nil, err
	}
	p := oracle.NewSample(n)
	copy(p.X, x)
	prior, _ := box.Enter(p.X, scaling.Uncertainty) // A box is never empty.
	if !floats.Equal(p.X, x) {
		return nil, fmt.Errorf("%w: the point of Difference is outside the bounds", ErrInvalid)
	}
	scales := scaling.New(x, prior)
	values := &directOracle{oracle.Serial(f, n), f}
	source := gradient.NewDifferenced(n, values, box, scales)
	if source.Begin(&p) != oracle.None {
		return nil, fmt.Errorf("%w: the function has no finite gradient at or near the point of Difference", ErrInvalid)
	}
	source.Check(&p, false, forwardTolerance*scales.Change(&p))
	if p.Magnitude() == 0 && p.GradientError > 0 {
		source.Beside(&p)
	}
	if enlarged := enlargeScales(&p, box, scales, hasSmallDerivatives(&p, box, values)); enlarged != nil {
		retryWider(&p, finitediff.New(n, values, enlarged, scales, source.InDomain))
	}
	return p.G, nil
}

// hasSmallDerivatives reports whether the variables with gⱼ = 0 have derivatives too small for
// the steps so far. It moves them all at once, so a function that ignores them costs one call.
func hasSmallDerivatives(p *oracle.Sample, box *region.Region, values *directOracle) bool {
	probe, norm := p.Clone(), max(1, floats.Norm(p.X, math.Inf(1)))
	for j, g := range p.G {
		if lower, upper := box.Bounds(j); g == 0 {
			move := finitediff.Widest * norm * dense.Uneven(j)
			probe.X[j] = dense.Clamp(p.X[j]+math.Copysign(move, (upper-p.X[j])-min(p.X[j]-lower, norm)), lower, upper)
		}
	}
	if floats.Equal(probe.X, p.X) {
		return false
	}
	values.Evaluate(probe)
	return probe.F != p.F && math.Abs(probe.F-p.F)*finitediff.Usual <= norm*p.ErrorBound()
}

// enlargeScales sets sⱼ = max(1, ‖x‖∞), at most the width of the box, where gⱼ = 0 and xⱼ is
// near zero, or wherever gⱼ = 0 if all is set. Such steps may have been far too short, which a run
// would learn later from its probes. It returns the box in which only those variables move, or nil.
func enlargeScales(p *oracle.Sample, box *region.Region, scales *scaling.Scales, all bool) *region.Region {
	norm, found := max(1, floats.Norm(p.X, math.Inf(1))), false
	lower, upper := slices.Clone(p.X), slices.Clone(p.X)
	for j, x := range p.X {
		low, high := box.Bounds(j)
		scale := min(norm, high-low)
		nearZero := scaling.Uncertainty*math.Abs(x) < scale
		if p.G[j] == 0 && (all && scale > 0 || nearZero) {
			scales.Set(j, scale)
			lower[j], upper[j], found = low, high, true
		}
	}
	if !found {
		return nil
	}
	return region.New(len(p.X), lower, upper)
}

// retryWider takes wider central differences, and keeps each derivative that is small
// enough for the first steps to have missed it. A larger one lies beyond a kink.
func retryWider(p *oracle.Sample, wider *finitediff.Estimator) {
	again := p.Clone()
	wider.MeasureNoise(again)
	wider.Central(again)
	for j, g := range again.G {
		if dense.Finite(g) && math.Abs(g)*finitediff.Usual <= again.ErrorBound() {
			p.G[j] = g
		}
	}
}

// directOracle is the oracle of a function that is called outside any run. It has no
// best point, and is never stopped.
type directOracle struct {
	oracle.Valuer
	f func(x []float64) float64
}

// Evaluate implements oracle.Oracle.
func (d *directOracle) Evaluate(p *oracle.Sample) { p.F = d.f(p.X) }

// Best implements oracle.Oracle.
func (*directOracle) Best() *oracle.Sample { return &oracle.Sample{F: math.Inf(1)} }

// Prefer implements oracle.Oracle.
func (*directOracle) Prefer(*oracle.Sample) {}

// Iterate implements oracle.Oracle.
func (*directOracle) Iterate() {}

// Stopped implements oracle.Oracle.
func (*directOracle) Stopped() bool { return false }
