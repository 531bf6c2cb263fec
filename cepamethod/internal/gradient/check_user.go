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
	// The distances of a check from the centre, relative to the scales. The near one is well clear
	// of a user's difference steps, and the far one shows the magnitude of a typical gradient.
	nearCheck, farCheck = 1e-3, 0.1
	// chordShare is the length of a chord, over that distance. The gradients at its ends
	// then differ by about this share, which is the least error in a factor that can be detected.
	chordShare = 0.01
	// grossError is the error of a gradient, relative to a typical one, that marks it
	// as wrong rather than inexact.
	grossError = 0.05
	// mostRescalings is how often a factor is corrected. If it keeps changing, the error is not a factor.
	mostRescalings = 3
	// slightError is the relative error at which a gradient counts as inexact.
	slightError = 1e-5
)

// chord compares the difference quotient of two close points with the directional
// derivatives that Grad gives there. The direction w moves each variable by about its scale.
type chord struct {
	quotient  float64 // the difference quotient
	low, high float64 // the smaller and the larger of g·w at the two ends
	noise     float64 // the error bound of the quotient
	magnitude float64 // Σ|gⱼuⱼ|
}

// excess returns max(dist(quotient, [low, high]) − noise − slightError·magnitude, 0).
func (c chord) excess() float64 {
	return max(math.Abs(c.quotient-dense.Clamp(c.quotient, c.low, c.high))-c.noise-slightError*c.magnitude, 0)
}

// factors returns the range of the factors on the true gradient that Grad may have.
func (c chord) factors() (low, high float64) {
	if math.Abs(c.quotient) <= 2*c.noise {
		return 0, math.Inf(1)
	}
	a, b, tolerance := c.low/c.quotient, c.high/c.quotient, (c.noise/math.Abs(c.quotient))+slightError
	return min(a, b) * (1 - tolerance), max(a, b) * (1 + tolerance)
}

// Check implements Source. A disagreement must exceed the measured noise, and show at two
// distances, as small oscillations of f show at only one.
func (u *User) Check(centre *oracle.Sample, _ bool, _ float64) CheckResult {
	u.checked, u.mismatches, u.noiseLevel = true, 0, 0
	random, uphill := slices.Clone(centre.X), slices.Clone(centre.X)
	u.scatter(random, 1)
	near := u.chord(centre, random, nearCheck)
	if near.excess() == 0 {
		u.gradientError, centre.NoiseLevel, centre.GradientError = 0, 0, 0
		return Consistent
	}
	u.noiseLevel = u.measureNoise(centre)
	withinNoise := near.excess()*nearCheck*chordShare <= oracle.NoiseMargin*u.noiseLevel
	if withinNoise && u.noiseLevel > centre.ErrorBound() {
		centre.NoiseLevel = u.noiseLevel
		return Consistent
	}
	u.noiseLevel = 0
	// Along a random direction the terms of g·w may cancel, so try one where all have the same sign.
	for j, derivative := range centre.G {
		uphill[j] += math.Copysign(random[j]-centre.X[j], cmp.Or(derivative, centre.X[j], 1))
	}
	other, worse := u.chord(centre, uphill, nearCheck), random
	if other.excess() > near.excess() {
		near, other, worse = other, near, uphill
	}
	far := u.chord(centre, worse, farCheck)
	if factor := commonFactor(near, other, far); factor > 0 && u.rescalings < mostRescalings {
		u.factor, u.rescalings = u.factor*factor, u.rescalings+1
		floats.Scale(1/factor, centre.G)
		return Rescaled
	}
	switch excess := near.excess(); {
	case far.excess() <= excess*math.Sqrt(nearCheck/farCheck):
		u.noiseLevel, u.gradientError = excess*nearCheck*chordShare, far.excess() // The short chord has met a jump.
	case min(excess, far.excess()) > grossError*max(near.magnitude, far.magnitude):
		return Wrong
	default:
		u.gradientError = excess
	}
	centre.NoiseLevel, centre.GradientError = u.noiseLevel, u.gradientError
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

// chord evaluates a = x + distance·(toward − x) and b = a + chordShare·(x − a), where x is
// the centre. It returns the zero chord if either has no finite value and subgradient.
func (u *User) chord(centre *oracle.Sample, toward []float64, distance float64) chord {
	a := centre.Clone()
	floats.AddScaledTo(a.X, centre.X, distance, floats.SubTo(a.X, toward, centre.X))
	u.region.Project(a.X)
	b := a.Clone()
	floats.Scale(1-chordShare, b.X)
	floats.AddScaled(b.X, chordShare, centre.X)
	if !u.region.Project(b.X) || !u.region.Contains(a.X) || floats.Same(a.X, b.X) {
		return chord{}
	}
	if !u.Value(a) || !u.Value(b) || !dense.Finite(a.G...) || !dense.Finite(b.G...) {
		return chord{}
	}
	d, length := floats.SubTo(make([]float64, len(a.X)), a.X, b.X), distance*chordShare
	first, second := floats.Dot(a.G, d)/length, floats.Dot(b.G, d)/length
	// Near a minimum, the terms of the value may be far larger than the gradient suggests.
	noise := oracle.NoiseMargin * (a.ValueError() + dense.Eps*u.scales.Change(a)/distance)
	return chord{
		quotient: (a.F - b.F) / length, low: min(first, second), high: max(first, second),
		noise: noise / length, magnitude: dense.AbsDot(a.G, d) / length,
	}
}

// measureNoise returns the noise level σ of the values near p.
func (u *User) measureNoise(p *oracle.Sample) float64 {
	p.NoiseLevel = 0
	value := oracle.Serial(func(x []float64) float64 {
		q := oracle.NewSample(len(x))
		if copy(q.X, x); !u.region.Project(q.X) || !u.Value(&q) {
			return math.NaN()
		}
		return q.F
	}, len(p.X))
	q := p.Clone()
	finitediff.New(len(p.X), value, u.region, u.scales, u.InDomain).MeasureNoise(q)
	return q.NoiseLevel
}
