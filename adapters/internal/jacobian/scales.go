package jacobian

import (
	"math"
	"slices"
)

const (
	// leastSize is the share of its scale below which a variable's step no longer shrinks with it.
	leastSize = 1.0 / 16
	// probeStep is the step that tests a scale, relative to it. It shows through any usable noise.
	probeStep = 1e-3
	// agreement is the factor within which a probe confirms a scale.
	agreement = 30
	// leap is the most by which one probe changes a scale, and mostProbes allows for 1e±16.
	leap, mostProbes = 1e4, 5
	// refitFall is the factor by which a variable falls before its scale is tested again.
	refitFall = 1e-3
	// straight is the ratio of a second difference to the first below which a function is linear
	// over a probe. A step then has no truncation error, so it need not be shorter.
	straight = 1e-2
	// smoothness is the ratio of a third difference to the second below which that is curvature.
	smoothness = 0.2
)

// scales holds for each variable a distance over which the functions change by about their own size.
type scales struct {
	scale    []float64 // 0 until it is known
	fittedAt []float64 // |xⱼ| at the latest fit, or NaN before the first
}

func newScales(n int) scales {
	return scales{scale: make([]float64, n), fittedAt: slices.Repeat([]float64{math.NaN()}, n)}
}

// sizes returns max(|xⱼ|, share·scaleⱼ), with 1 for a scale that is not known.
func (s scales) sizes(x []float64, share float64) []float64 {
	sizes := make([]float64, len(x))
	for j, scale := range s.scale {
		if scale == 0 {
			scale = 1
		}
		sizes[j] = max(math.Abs(x[j]), share*scale)
	}
	return sizes
}

// extent returns max |xⱼ|/scaleⱼ over the scales that are known.
func (s scales) extent(x []float64) (extent float64) {
	for j, scale := range s.scale {
		if scale > 0 {
			extent = max(extent, math.Abs(x[j])/scale)
		}
	}
	return extent
}

// update fits the scales that are not known, and those of the variables that have fallen far below
// them. Noise would pass for curvature in the latter.
func (s scales) update(at *site, noisy bool) {
	for j, x := range at.x {
		size, scale := math.Abs(x), s.scale[j]
		switch {
		case size == 0 && math.IsNaN(s.fittedAt[j]):
			s.scale[j] = fit(at, j, 1, 0, math.Inf(1), false)
		case size == 0:
			continue
		case scale == 0: // A small value may be in small units, or a zero in all but name.
			s.scale[j] = max(size, fit(at, j, size, size, max(size, 1), false))
		case !noisy && size < refitFall*scale && (s.fittedAt[j] == 0 || size < refitFall*s.fittedAt[j]):
			if shorter := fit(at, j, scale, size, scale, true); shorter > 0 {
				s.scale[j] = shorter
			}
		default:
			continue
		}
		s.fittedAt[j] = size
	}
}

// fit returns the scale of variable j from least to most, or 0 if the functions say nothing of
// it. If trusted is set, only curvature counts against the guess.
func fit(at *site, j int, guess, least, most float64, trusted bool) (scale float64) {
	if least == most {
		return least
	}
	for range mostProbes {
		length, changed := probe(at, j, guess, trusted)
		switch {
		case !changed && guess < most:
			length = leap * guess
		case !changed || length == 0:
			return scale
		}
		next := min(max(length, guess/leap, least), guess*leap, most)
		if changed {
			scale = next
		}
		if next < guess {
			most = guess / agreement // The probes may not go back, or they could cycle.
		}
		if next < agreement*guess && guess < agreement*next {
			break
		}
		guess = next
	}
	return scale
}

// probe takes three steps h in variable j. From the differences Δ and Δ² of each function c that
// changes it gets h·min(|c/Δ|, √|c/Δ²|), and returns the median. That is 0 if all those functions are 0.
func probe(at *site, j int, guess float64, trusted bool) (length float64, changed bool) {
	var values [3][]float64
	h := at.box.fit(j, at.x[j], 3*probeStep*guess) / 3
	if h == 0 {
		return 0, true
	}
	for k := range values {
		values[k] = make([]float64, len(at.c))
		at.along(values[k], j, float64(k+1)*h)
	}
	var lengths []float64
	for i, c := range at.c {
		a, b, d := values[0][i]-c, values[1][i]-c, values[2][i]-c
		first, second, third := max(math.Abs(a), math.Abs(d)/3), math.Abs(b-2*a), math.Abs(d-3*b+3*a)
		if !finite(c) || first+second == 0 {
			continue
		}
		switch changed = true; {
		case !finite(first + second):
		case trusted && second < straight*first:
			lengths = append(lengths, guess)
		case c == 0:
		case third < smoothness*second:
			// No scale grows past |Δ/Δ²| steps, where the slope has changed, however large c is.
			steps := min(math.Abs(c)/first, math.Sqrt(math.Abs(c)/second))
			lengths = append(lengths, min(math.Abs(h)*steps, max(guess, math.Abs(h)*first/second)))
		default: // Δ² is noise or a kink.
			lengths = append(lengths, math.Abs(h*c)/first)
		}
	}
	if lengths == nil {
		return 0, changed
	}
	slices.Sort(lengths)
	return lengths[len(lengths)/2], true
}
