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

// sharpEnough is the relative error at which forward differences are kept. They
// leave about 1e-8 at best, and a run takes a slope for inexact from 1e-5.
const sharpEnough = 1e-6

// Difference sets grad to a slope of f at x, from values alone, as CEPA takes the
// first slope of a problem that has no Grad. It fits the steps to each variable's
// units and to the noise in f, and at a kink it takes the slope of one side.
//
// It calls f only within lower and upper, which are as in [CEPA], and steps away
// from where f is NaN or infinite. A variable that the bounds fix gets the slope 0.
// The result depends on the arguments alone. With an error, grad is NaN.
//
// It is for one part of a larger function. To minimise f itself, leave Problem.Grad
// nil: a run learns from one point to the next, and so needs fewer calls.
func Difference(grad []float64, f func(x []float64) float64, x, lower, upper []float64) error {
	slope, err := difference(len(grad), f, x, &CEPA{Lower: lower, Upper: upper})
	if err != nil {
		floats.AddConst(math.NaN(), grad)
	}
	copy(grad, slope)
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
	sizes := scaling.New(x, prior)
	values := &direct{f: f, x: make([]float64, n)}
	source := gradient.NewDifferenced(n, values, box, sizes)
	if source.Begin(&p) != oracle.Interrupted {
		return nil, fmt.Errorf("%w: the function has no finite slope at or near the point of Difference", ErrInvalid)
	}
	source.Check(&p, false, sharpEnough*sizes.Change(&p))
	if p.Magnitude() == 0 && p.GradientError > 0 {
		source.Beside(&p)
	}
	if unseen := enlargeUnseen(&p, box, sizes, gentle(&p, box, values)); unseen != nil {
		lookAgain(&p, finitediff.New(n, values, unseen, sizes, source.InDomain))
	}
	return p.G, nil
}

// gentle reports whether the variables that showed no slope have one too slight for the
// steps so far. It moves them all at once, so a function that ignores them costs one call.
func gentle(p *oracle.Sample, box *region.Region, values *direct) bool {
	probe, whole := p.Clone(), max(1, floats.Norm(p.X, math.Inf(1)))
	for j, slope := range p.G {
		if lower, upper := box.Bounds(j); slope == 0 {
			move := finitediff.Widest * whole * dense.Uneven(j)
			probe.X[j] = dense.Clamp(p.X[j]+math.Copysign(move, (upper-p.X[j])-min(p.X[j]-lower, whole)), lower, upper)
		}
	}
	if floats.Equal(probe.X, p.X) {
		return false
	}
	values.Evaluate(probe)
	return probe.F != p.F && math.Abs(probe.F-p.F)*finitediff.Usual <= whole*p.ErrorBound()
}

// enlargeUnseen gives the size of the whole point to each variable that showed no slope,
// and is near zero unless all is set. Its steps may have been far too short, which a run would
// learn later from its probes. It returns the box in which only those move, or nil for none.
func enlargeUnseen(p *oracle.Sample, box *region.Region, sizes *scaling.Scales, all bool) *region.Region {
	whole, found := max(1, floats.Norm(p.X, math.Inf(1))), false
	lower, upper := slices.Clone(p.X), slices.Clone(p.X)
	for j, x := range p.X {
		low, high := box.Bounds(j)
		if size := min(whole, high-low); p.G[j] == 0 && (all && size > 0 || scaling.Uncertainty*math.Abs(x) < size) {
			sizes.Set(j, size)
			lower[j], upper[j], found = low, high, true
		}
	}
	if !found {
		return nil
	}
	return region.New(len(p.X), lower, upper)
}

// lookAgain takes the estimator's slopes where they are gentle enough for the first
// steps to have missed them. A steeper one lies beyond a kink.
func lookAgain(p *oracle.Sample, wider *finitediff.Estimator) {
	again := p.Clone()
	wider.MeasureNoise(again)
	wider.Central(again)
	for j, slope := range again.G {
		if dense.Finite(slope) && math.Abs(slope)*finitediff.Usual <= again.ErrorBound() {
			p.G[j] = slope
		}
	}
}

// direct is the oracle of a function that is called outside any run. It has no
// best point, and is never stopped.
type direct struct {
	f func(x []float64) float64
	x []float64
}

// Values implements oracle.Oracle.
func (d *direct) Values(count int, place func(i int, x []float64), take func(i int, x []float64, f float64)) {
	for i := range count {
		place(i, d.x)
		take(i, d.x, d.f(d.x))
	}
}

// Evaluate implements oracle.Oracle.
func (d *direct) Evaluate(p *oracle.Sample) { p.F = d.f(p.X) }

// Best implements oracle.Oracle.
func (*direct) Best() *oracle.Sample { return &oracle.Sample{F: math.Inf(1)} }

// Prefer implements oracle.Oracle.
func (*direct) Prefer(*oracle.Sample) {}

// Iterate implements oracle.Oracle.
func (*direct) Iterate() {}

// Stopped implements oracle.Oracle.
func (*direct) Stopped() bool { return false }
