package jacobian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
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
	span    = (tableLength - 1) * spacing
	// closer is the factor on the spacing of a second table. What kinks and curvature put in
	// the first falls by as much or more, and noise does not fall by its root.
	closer = 1e-3
	// significant is how many times the noise a change must be to count as one.
	significant = 10
	// mostNoise bounds the relative noise, so that a step stays a small part of its variable.
	mostNoise = 1e-3
	// mostRounding is that bound for a function that is all but constant, as in the tail of a bell. It may
	// not lengthen the steps of the others by much.
	mostRounding = 1e-8
)

// noise is the error in the values of the functions.
type noise struct {
	levels   []float64 // σ, by function
	varies   []bool    // by function: its values in the table differed
	relative float64   // the largest σ over its function's change when the variables move by their sizes
}

// measureNoise estimates it from a table of differences along a line, after Moré and Wild,
// "Estimating computational noise" (2011). If whole is set, the relative noise is that of the vector.
func measureNoise(at *site, sizes []float64, whole bool) *noise {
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
	var totalLevel, totalSize float64
	n := &noise{levels: make([]float64, len(at.c)), varies: make([]bool, len(at.c)), relative: eps}
	for i, c := range at.c {
		r := wide.row(i)
		level, size := r.level, r.change/span
		if r.curvature > significant*significant*level {
			size += r.curvature / (2 * spacing * spacing) // At a stationary point that is all of it.
		}
		if n.varies[i] = r.change > 0; r.change <= significant*level {
			size = math.Abs(c)
		}
		if level > centralNoise*size {
			if narrow == nil {
				narrow = newTable(at, steps, closer)
			}
			if again := narrow.row(i); !again.repeats && again.level < math.Sqrt(closer)*level {
				level = again.level
			}
		}
		n.levels[i], totalLevel, totalSize = level, totalLevel+level, totalSize+size
		// A function that is nothing but noise gains nothing from longer steps.
		if relative := level / size; size > significant*level && level <= significant*eps*math.Abs(c) {
			n.relative = max(n.relative, min(relative, mostRounding))
		} else if size > significant*level {
			n.relative = max(n.relative, min(relative, mostNoise))
		}
	}
	if whole && totalSize > 0 {
		n.relative = min(max(eps, totalLevel/totalSize), mostNoise)
	}
	return n
}

// hides reports whether a function that varied in the table has a row of zeros. Its values may
// be rounded more coarsely than the steps allow for.
func (n *noise) hides(jac *mat.Dense) bool {
	for i, varies := range n.varies {
		if varies && floats.Norm(jac.RawRowView(i), 1) == 0 {
			return true
		}
	}
	return false
}

// position returns where point k of a table lies, in spacings. If they were even, the rounding
// errors of a linear function could be linear too.
func position(k int) float64 {
	_, shift := math.Modf(float64(k*k) * math.Phi)
	return float64(k) - shift/3
}

// table is the values at points along a line.
type table [][]float64

func newTable(at *site, steps []float64, length float64) table {
	t := table{at.c}
	for k := 1; k < tableLength; k++ {
		t = append(t, at.moved(steps, length*position(k)/(tableLength-1)).c)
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

// summary is what a table shows of one function.
type summary struct {
	level     float64 // of the noise
	change    float64 // the range of the values
	curvature float64 // the median second difference
	repeats   bool    // two neighbouring values are equal
}

// row returns the summary of function i, which is zero if a value is not finite.
func (t table) row(i int) (s summary) {
	var array [tableLength]float64
	values := array[:]
	for k := range values {
		if values[k] = t[k][i]; !finite(values[k]) {
			return summary{}
		}
	}
	s.repeats = len(slices.Compact(slices.Clone(values))) < len(values)
	s.change = slices.Max(values) - slices.Min(values)
	for o := 1; o <= order; o++ { // o! times the divided differences
		for k := range values[1:] {
			values[k] = (values[k+1] - values[k]) * float64(o) / (position(k+o) - position(k))
		}
		if values = values[:len(values)-1]; o == 2 {
			s.curvature = medianMagnitude(values)
		}
	}
	s.level = medianMagnitude(values) / orderGain
	return s
}

func medianMagnitude(values []float64) float64 {
	var array [tableLength]float64
	for k, v := range values {
		array[k] = math.Abs(v)
	}
	slices.Sort(array[:len(values)])
	return array[len(values)/2]
}
