package gradient

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient/finitediff"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// The relative distances of an audit from the centre. The near one is well clear
	// of a user's difference steps, and the far one shows the size of a typical slope.
	nearAudit, farAudit = 1e-3, 0.1
	// chordShare is the length of a chord, over that distance. The slopes at its
	// ends then differ by about as much, which is the least factor that shows.
	chordShare = 0.01
	// grossError is the error of a slope, relative to a typical one, that marks it
	// as wrong rather than inexact.
	grossError = 0.05
	// mostRescalings is how often a factor is corrected. If it keeps changing, it is none.
	mostRescalings = 3
	// slightError is the relative error at which a slope counts as inexact.
	slightError = 1e-5
)

// chord compares the values at two close points with the slopes there. Its numbers
// are changes of value over a move of the variables by their sizes.
type chord struct {
	slope     float64 // by the values
	low, high float64 // by Grad
	noise     float64 // in slope
	size      float64 // of Grad's terms
}

// excess returns how far the slope is from those by Grad, beyond its noise.
func (c chord) excess() float64 {
	return max(math.Abs(c.slope-dense.Clamp(c.slope, c.low, c.high))-c.noise-slightError*c.size, 0)
}

// factors returns the range of the factors on the true slope that Grad may have.
func (c chord) factors() (low, high float64) {
	if math.Abs(c.slope) <= 2*c.noise {
		return 0, math.Inf(1)
	}
	a, b, doubt := c.low/c.slope, c.high/c.slope, (c.noise/math.Abs(c.slope))+slightError
	return min(a, b) * (1 - doubt), max(a, b) * (1 + doubt)
}

// Check implements Source. A disagreement must exceed the measured noise, and show at two
// distances, as ripples show at only one.
func (g *User) Check(centre *oracle.Sample, _ bool, _ float64) CheckResult {
	g.audited, g.misses, g.jitter = true, 0, 0
	random, uphill := slices.Clone(centre.X), slices.Clone(centre.X)
	g.scatter(random, 1)
	near := g.chord(centre, random, nearAudit)
	if near.excess() == 0 {
		g.blur, centre.NoiseLevel, centre.GradientError = 0, 0, 0
		return Consistent
	}
	if g.jitter = g.measureNoise(centre); near.excess()*nearAudit*chordShare <= oracle.NoiseMargin*g.jitter && g.jitter > centre.ErrorBound() {
		centre.NoiseLevel = g.jitter
		return Consistent
	}
	g.jitter = 0
	// Along a random direction the terms of the slope may cancel.
	for j, slope := range centre.G {
		uphill[j] += math.Copysign(random[j]-centre.X[j], cmp.Or(slope, centre.X[j], 1))
	}
	other, worse := g.chord(centre, uphill, nearAudit), random
	if other.excess() > near.excess() {
		near, other, worse = other, near, uphill
	}
	far := g.chord(centre, worse, farAudit)
	if factor := commonFactor(near, other, far); factor > 0 && g.rescalings < mostRescalings {
		g.factor, g.rescalings = g.factor*factor, g.rescalings+1
		floats.Scale(1/factor, centre.G)
		return Rescaled
	}
	switch excess := near.excess(); {
	case far.excess() <= excess*math.Sqrt(nearAudit/farAudit):
		g.jitter, g.blur = excess*nearAudit*chordShare, far.excess() // The short chord has met a jump.
	case min(excess, far.excess()) > grossError*max(near.size, far.size):
		return Wrong
	default:
		g.blur = excess
	}
	centre.NoiseLevel, centre.GradientError = g.jitter, g.blur
	return Consistent
}

// commonFactor returns the positive factor that explains all the chords, or 0.
func commonFactor(chords ...chord) (factor float64) {
	low, high, narrowest := 0.0, math.Inf(1), math.Inf(1)
	for _, c := range chords {
		from, to := c.factors()
		if low, high = max(low, from), min(high, to); to-from < narrowest {
			narrowest, factor = to-from, (from+to)/2
		}
	}
	if !(0 < low && low <= high && high < 2*low) {
		return 0
	}
	return dense.Clamp(factor, low, high)
}

// chord evaluates two points at the relative distance from the centre, toward a point
// that is a size away. It is zero if either has no finite slope.
func (g *User) chord(centre *oracle.Sample, toward []float64, distance float64) chord {
	a := centre.Clone()
	floats.AddScaledTo(a.X, centre.X, distance, floats.SubTo(a.X, toward, centre.X))
	g.region.Project(a.X)
	b := a.Clone()
	floats.Scale(1-chordShare, b.X)
	floats.AddScaled(b.X, chordShare, centre.X)
	if !g.region.Project(b.X) || !g.region.Contains(a.X) || floats.Same(a.X, b.X) ||
		!g.Value(a) || !g.Value(b) || !dense.Finite(a.G...) || !dense.Finite(b.G...) {
		return chord{}
	}
	d, length := floats.SubTo(make([]float64, len(a.X)), a.X, b.X), distance*chordShare
	first, second := floats.Dot(a.G, d)/length, floats.Dot(b.G, d)/length
	// The terms of the value may be far larger than those of a slope near a minimum.
	noise := oracle.NoiseMargin * (a.ValueError() + dense.Eps*g.sizes.Change(a)/distance)
	return chord{
		slope: (a.F - b.F) / length, low: min(first, second), high: max(first, second),
		noise: noise / length, size: dense.AbsDot(a.G, d) / length,
	}
}

// measureNoise returns the noise in the values near p.
func (g *User) measureNoise(p *oracle.Sample) float64 {
	p.NoiseLevel = 0
	value := oracle.Serial(func(x []float64) float64 {
		q := oracle.NewSample(len(x))
		if copy(q.X, x); !g.region.Project(q.X) || !g.Value(&q) {
			return math.NaN()
		}
		return q.F
	}, len(p.X))
	q := p.Clone()
	finitediff.New(len(p.X), value, g.region, g.sizes, g.InDomain).MeasureNoise(q)
	return q.NoiseLevel
}
