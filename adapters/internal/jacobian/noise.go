package jacobian

import (
	"math"
	"slices"
)

const (
	// The noise is measured from the differences of this order in a table of so many values. One
	// kink spoils fewer than half of them.
	order, tableLength = 4, 11
	// orderGain is √((2k)!/k!²) for k = order: the deviation of such a difference over that of the noise.
	orderGain = 8.37
	// spacing is that of the table, relative to the variables' sizes. It changes a float32, and
	// leaves spacing⁴ of a smooth function in the differences, which is below rounding.
	spacing = 1e-4
	// closer is the factor on the spacing of a second table. What kinks and curvature put in
	// the first falls by as much or more, and noise does not fall by its root.
	closer = 1e-3
	// significant is how many times the noise a change must be to count as one.
	significant = 10
	// mostNoise bounds the relative noise, so that a step stays a small part of its variable.
	mostNoise = 1e-3
)

// noise is the error in the values of the functions.
type noise struct {
	levels   []float64 // σ, by function
	relative float64   // the largest σ over its function's change when the variables move by their sizes
}

// measureNoise estimates it from a table of differences along a line, after Moré and Wild,
// "Estimating computational noise" (2011).
func measureNoise(at *site, sizes []float64) *noise {
	const span = (tableLength - 1) * spacing
	steps := make([]float64, len(sizes))
	for j, size := range sizes {
		steps[j] = at.box.fit(j, at.x[j], span*size)
	}
	wide := newTable(at, steps, 1)
	if !wide.finite() {
		for j, h := range steps {
			steps[j] = at.box.clamp(j, at.x[j], at.x[j]-h) - at.x[j]
		}
		wide = newTable(at, steps, 1)
	}
	var narrow table
	n := &noise{levels: make([]float64, len(at.c)), relative: eps}
	for i, c := range at.c {
		level, change, _ := wide.row(i)
		size := change / span
		if change <= significant*level {
			size = math.Abs(c)
		}
		if level > centralNoise*size {
			if narrow == nil {
				narrow = newTable(at, steps, closer)
			}
			if again, _, repeats := narrow.row(i); !repeats && again < math.Sqrt(closer)*level {
				level = again
			}
		}
		// A function that is nothing but noise gains nothing from longer steps.
		if n.levels[i] = level; size > significant*level {
			n.relative = min(max(n.relative, level/size), mostNoise)
		}
	}
	return n
}

// table is the values at evenly spaced points.
type table [][]float64

func newTable(at *site, steps []float64, length float64) table {
	t := table{at.c}
	for k := 1; k < tableLength; k++ {
		t = append(t, at.moved(steps, length*float64(k)/(tableLength-1)).c)
	}
	return t
}

// finite reports whether the functions that have a value at the first point have one at the last.
func (t table) finite() bool {
	for i, c := range t[0] {
		if finite(c) && !finite(t[len(t)-1][i]) {
			return false
		}
	}
	return true
}

// row returns the noise in function i, the range of its values, and whether two in a row are
// equal. All are zero if a value is not finite.
func (t table) row(i int) (level, change float64, repeats bool) {
	var array [tableLength]float64
	values := array[:]
	for k := range values {
		if values[k] = t[k][i]; !finite(values[k]) {
			return 0, 0, false
		}
		repeats = repeats || k > 0 && values[k] == values[k-1]
	}
	change = slices.Max(values) - slices.Min(values)
	for range order {
		for k := range values[1:] {
			values[k] = values[k+1] - values[k]
		}
		values = values[:len(values)-1]
	}
	for k, v := range values {
		values[k] = math.Abs(v)
	}
	slices.Sort(values)
	return values[len(values)/2] / orderGain, change, repeats
}
