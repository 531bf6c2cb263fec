package finitediff

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

// Conjugate sets p.G from one value along each of a set of conjugate directions. The
// rows of directions are such a set, each of curvature 1, and the steps uᵢ are width times
// them. It solves uᵢ·g = f(x + uᵢ) − f − width²/2, which removes the bias of the curvature.
// In a narrow valley that resolves the small derivative along it, which differences
// along the axes lose beside the large one across it.
//
// Variables near a bound are differenced alone. Conjugate reports whether it could take
// every value.
func (e *Estimator) Conjugate(p *oracle.Sample, directions *mat.Dense, width float64) bool {
	var interior, nearBound []int
	for _, j := range e.free {
		lower, upper := e.box.Bounds(j)
		reach := width * mat.Norm(directions.ColView(j), 2)
		if x := p.X[j]; lower < x-reach && x+reach < upper && reach > 0 {
			interior = append(interior, j)
		} else {
			nearBound = append(nearBound, j)
		}
	}
	if len(interior) == 0 {
		return false
	}
	steps, shares := e.triangularSteps(p, directions, width, interior)
	rises, moved, ok := make([]float64, len(interior)), mat.NewTriDense(len(interior), mat.Upper, nil), true
	e.valuer.Values(len(interior), func(i int, x []float64) {
		copy(x, p.X)
		for k, j := range interior[i:] {
			x[j] += steps.At(i, i+k)
		}
		e.box.Clip(x)
	}, func(i int, x []float64, f float64) {
		for k, j := range interior[i:] {
			moved.SetTri(i, i+k, x[j]-p.X[j])
		}
		share := moved.At(i, i) / steps.At(i, i) * shares[i]
		rises[i], ok = f-p.F-width*width*share*share/2, ok && e.inDomain(f) && f-p.F < jumpRatio*e.largestValue
	})
	if !ok {
		return false
	}
	for i := len(interior) - 1; i >= 0; i-- {
		row := moved.RawTriangular().Data[i*len(interior):][i:len(interior)]
		rises[i] = (rises[i] - floats.Dot(row[1:], rises[i+1:])) / row[0]
		p.G[interior[i]] = rises[i]
	}
	return dense.Finite(rises...) && e.forwardAlong(p, Usual, nearBound)
}

// triangularSteps returns conjugate steps that move only the given variables, each one fewer than
// the last: the rows of R in a QR factorisation. The shares are the factors by which they were then scaled.
func (e *Estimator) triangularSteps(p *oracle.Sample, directions *mat.Dense, width float64, variables []int) (steps *mat.Dense, shares []float64) {
	rows, _ := directions.Dims()
	columns := mat.NewDense(rows, len(variables), nil)
	columns.Apply(func(i, k int, _ float64) float64 { return width * directions.At(i, variables[k]) }, columns)
	var qr mat.QR
	steps = new(mat.Dense)
	qr.Factorize(columns)
	qr.RTo(steps)
	for i, j := range variables {
		var longest float64
		for k, other := range variables {
			longest = max(longest, math.Abs(steps.At(i, k))/e.scales.Of(other, p.X[other]))
		}
		// No step is lost in the rounding of its point, or goes far on a poor metric.
		share := min(max(1, Narrowest*e.scales.Of(j, p.X[j])/math.Abs(steps.At(i, i))), Widest/longest)
		floats.Scale(share, steps.RawRowView(i))
		shares = append(shares, share)
	}
	return steps, shares
}
