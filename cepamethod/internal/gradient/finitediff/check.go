package finitediff

import (
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// linePoints is how many values one measurement of the noise takes.
	linePoints = 8
	// thirdDifference is the median magnitude of a third difference of unit noise.
	thirdDifference = 3
)

// Check sets p.GradientError for the gradient just taken. It moves all the variables at
// once by about their steps, and compares the change of f with what g predicts. That shows
// noise, bias and a kink inside the differences alike.
func (e *Estimator) Check(p *oracle.Sample) {
	var sides [2]side
	var predicted float64
	count, jump := 1, jumpRatio*max(e.largestValue, e.ScaledChange(p)*Usual)
	if e.central {
		count = 2
	}
	for _, sign := range [...]float64{-1, 1} {
		outside := false
		e.valuer.Values(count, func(i int, x []float64) {
			e.along(x, p, sign*float64(i+1), float64(count), func(j int) float64 { return e.steps[j] / float64(count) })
		}, func(i int, x []float64, f float64) {
			sides[i], outside = side{float64(i + 1), f - p.F}, outside || !e.inDomain(f) || f-p.F > jump
			if i == 0 {
				alpha, _ := p.LinearisationError(x, p.F)
				predicted = -alpha
			}
		})
		if p.GradientError = e.NoiseError(p); !outside && sides[0].step != 0 {
			derivative, _ := parabola(sides[0], sides[1])
			p.GradientError = max(p.GradientError, math.Abs(derivative-predicted)*float64(count)/e.meanWidth(p))
			return
		}
	}
}

// NoiseError returns the error that noise alone gives the gradient just taken:
// Σ (ValueError + Eps·Δⱼ·sⱼ/hⱼ)·sⱼ/hⱼ.
func (e *Estimator) NoiseError(p *oracle.Sample) (sum float64) {
	for _, j := range e.free {
		// Where f and its gradient vanish, the rounding is that at the step's end.
		scale := e.scales.Of(j, p.X[j])
		sum += (p.ValueError() + dense.Eps*e.change(j)*scale/e.steps[j]) * scale / e.steps[j]
	}
	return sum
}

// ScaledChange returns Σ Δⱼ·sⱼ/hⱼ for the differences just taken.
func (e *Estimator) ScaledChange(p *oracle.Sample) (sum float64) {
	for _, j := range e.free {
		sum += e.change(j) * e.scales.Of(j, p.X[j]) / e.steps[j]
	}
	return sum
}

// meanWidth returns the harmonic mean of the last steps, relative to the scales.
func (e *Estimator) meanWidth(p *oracle.Sample) float64 {
	sum := math.SmallestNonzeroFloat64
	for _, j := range e.free {
		sum += e.scales.Of(j, p.X[j]) / e.steps[j]
	}
	return float64(max(len(e.free), 1)) / sum
}

// along sets x to the point at the multiple of uneven steps from p. A variable goes
// the other way if the box lacks room for the last multiple, and stays if it lacks that too.
func (e *Estimator) along(x []float64, p *oracle.Sample, multiple, last float64, step func(j int) float64) {
	copy(x, p.X)
	for _, j := range e.free {
		lower, upper := e.box.Bounds(j)
		for _, move := range [...]float64{dense.Uneven(j) * step(j), -dense.Uneven(j) * step(j)} {
			if end := p.X[j] + math.Copysign(last, multiple)*move; lower <= end && end <= upper {
				x[j] += multiple * move
				break
			}
		}
	}
}

// MeasureNoise estimates σ from third differences along a ray from p, after Moré and Wild.
// Kinks that meet near p look like noise, so it is confirmed farther out, where they are apart.
// Where most neighbours have the same value, f is coarsely rounded and the points are spread out.
func (e *Estimator) MeasureNoise(p *oracle.Sample) {
	noiseLevel, spacing := e.noiseOnRay(p, 1, widening*Narrowest)
	if e.noiseLevel = noiseLevel; noiseLevel > oracle.NoiseMargin*dense.Eps*p.Magnitude() && spacing > 0 {
		noiseLevel, _ = e.noiseOnRay(p, resolved, spacing)
		e.noiseLevel = min(e.noiseLevel, noiseLevel)
	}
	p.NoiseLevel, e.termMagnitude = e.noiseLevel, 0
	clear(e.centralWidth)
}

// NoiseAt returns the noise to expect at p. That of coarse rounding falls with the
// terms of the value; if it is of another kind, the next measurement will tell.
func (e *Estimator) NoiseAt(p *oracle.Sample) float64 {
	if magnitude := p.Magnitude(); magnitude < e.termMagnitude {
		return e.noiseLevel * magnitude / e.termMagnitude
	}
	return e.noiseLevel
}

// noiseOnRay estimates σ on a ray that begins from spacings away from p. Where many
// neighbours have the same value, the values are coarsely rounded and the spacing grows.
// It also returns the spacing at which the values differed, or 0 if there was none.
func (e *Estimator) noiseOnRay(p *oracle.Sample, from, spacing float64) (noise, used float64) {
	var values [linePoints]float64
	levels := []float64{p.F} // of the rays that had neighbours with the same value
	for sign := 1.0; spacing*linePoints < 1; {
		outside, same := false, false
		e.valuer.Values(1, func(_ int, x []float64) {
			e.along(x, p, sign*2, 2, func(j int) float64 { return spacing * e.scales.Of(j, p.X[j]) })
		}, func(_ int, _ []float64, f float64) { same = f == p.F })
		if same {
			spacing *= widening
			continue
		}
		e.valuer.Values(linePoints, func(i int, x []float64) {
			first := min(from, Widest/spacing)
			e.along(x, p, sign*(first+position(i)), first+linePoints, func(j int) float64 { return spacing * e.scales.Of(j, p.X[j]) })
		}, func(i int, _ []float64, f float64) {
			values[i], outside = f, outside || !e.inDomain(f)
		})
		switch {
		case outside && sign < 0:
			return 0, 0
		case outside:
			sign = -1
		case spacing*linePoints >= Widest || len(slices.Compact(slices.Clone(values[:]))) <= linePoints*3/4:
			levels, spacing = append(levels, values[:]...), spacing*widening
		default:
			return max(thirdDifferences(values[:])/thirdDifference, roundingNoise(levels)), spacing
		}
	}
	return roundingNoise(levels), 0
}

// roundingNoise returns q/√12, the noise of rounding to multiples of q, if three or more distinct
// values differ only by such multiples. Otherwise it returns 0.
func roundingNoise(values []float64) float64 {
	slices.Sort(values)
	if values = slices.Compact(values); len(values) < 3 {
		return 0
	}
	// Euclid's algorithm finds q. Among finer multiples, some q would fit any values.
	const finest, rounding = 1e-3, 1e-8
	span, q := values[len(values)-1]-values[0], 0.0
	for _, v := range values {
		for rest := v - values[0]; rest > rounding*span; {
			q, rest = rest, math.Abs(math.Remainder(q, rest))
		}
	}
	if q < finest*span || q > span/1.5 { // Two levels are a jump.
		return 0
	}
	return q / math.Sqrt(12)
}

// position returns where point i is on the ray. Even spacing could alias with the rounding.
func position(i int) float64 { return float64(i) + (dense.Uneven(i)-1)/2 }

// thirdDifferences returns their median magnitude, which one kink does not disturb.
func thirdDifferences(values []float64) float64 {
	for order := 1; order <= 3; order++ {
		for i := range len(values) - 1 {
			values[i] = (values[i+1] - values[i]) * float64(order) / (position(i+order) - position(i))
		}
		values = values[:len(values)-1]
	}
	for i, v := range values {
		values[i] = math.Abs(v)
	}
	return dense.Median(values)
}

// RestoreSteps readies Check for a gradient that was taken at p some time ago.
func (e *Estimator) RestoreSteps(p *oracle.Sample, central bool) {
	e.central = central
	for _, j := range e.free {
		if e.steps[j] = e.Step(j, p.X[j], Usual); central && e.centralWidth[j] > 0 {
			e.steps[j] = e.centralWidth[j] * e.scales.Of(j, p.X[j])
		}
	}
}
