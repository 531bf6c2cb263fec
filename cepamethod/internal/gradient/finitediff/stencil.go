package finitediff

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// Stencil is a set of difference steps that fit between kinks. They are short along the
// recent gradients, and long orthogonal to them. So they resolve the derivative along a valley,
// as between two collinear variables, which steps along the axes lose in rounding.
type Stencil struct {
	free  []int
	root  blas64.Triangular // R; the steps are the columns of its inverse
	steps [][]float64       // by variable
	width float64           // the longest, relative to the scales
}

// Remember takes in a gradient for later stencils.
func (e *Estimator) Remember(grad []float64) {
	if len(e.free) > MostDirections {
		return
	}
	if len(e.recent) > 2*len(e.free) {
		e.recent = e.recent[1:]
	}
	e.recent = append(e.recent, append([]float64(nil), grad...))
}

// Stencil returns steps at x of at most the relative width, along which the recent gradients
// gᵢ change f by at most about change: the columns of R⁻¹, for RᵀR = diag(1/hⱼ²) + Σ gᵢgᵢᵀ/change².
// It returns nil if a bound is within multiple·hⱼ of x.
func (e *Estimator) Stencil(x []float64, change, width, multiple float64) *Stencil {
	n := len(e.free)
	if len(e.recent) < 2 || !(change > 0) {
		return nil
	}
	s := &Stencil{free: e.free, root: blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: n, Data: make([]float64, n*n)}}
	for k, j := range e.free {
		step := e.Step(j, x[j], width)
		if lower, upper := e.box.Bounds(j); x[j]-multiple*step < lower || x[j]+multiple*step > upper {
			return nil
		}
		var recentMax float64
		for _, grad := range e.recent {
			recentMax = max(recentMax, math.Abs(grad[j]))
		}
		// A piece that has not been seen for long may still be near.
		if move := e.scales.MoveFor(j, change); recentMax*move*scaling.Uncertainty < change {
			step = min(step, max(move, e.Step(j, x[j], Narrowest)))
		}
		s.root.Data[k*n+k] = 1 / step
	}
	row := make([]float64, n)
	for _, grad := range e.recent {
		for k, j := range e.free {
			row[k] = grad[j] / change
		}
		s.addRow(row)
	}
	for k := range n {
		clear(row)
		row[k] = 1
		blas64.Trsv(blas.NoTrans, s.root, blas64.Vector{N: n, Inc: 1, Data: row})
		step := make([]float64, len(x))
		for i, j := range e.free {
			step[j], s.width = row[i], max(s.width, math.Abs(row[i])/e.scales.Of(j, x[j]))
		}
		s.steps = append(s.steps, step)
	}
	if !dense.Finite(s.width, 1/s.width) {
		return nil
	}
	return s
}

// addRow adds row·rowᵀ to RᵀR by Givens rotations. It overwrites the row.
func (s *Stencil) addRow(row []float64) {
	n := len(row)
	for k := range row {
		if row[k] != 0 {
			top := s.root.Data[k*n+k : (k+1)*n]
			norm := math.Hypot(top[0], row[k])
			blas64.Implementation().Drot(n-k, top, 1, row[k:], 1, top[0]/norm, row[k]/norm)
		}
	}
}

// Move adds to x each step times its weight.
func (s *Stencil) Move(x []float64, weight func(k int) float64) {
	sum := make([]float64, len(x))
	for k, step := range s.steps {
		floats.AddScaled(sum, weight(k), step)
	}
	floats.Add(x, sum)
}

// OnStencil sets p.G from forward differences on the stencil, and p.GradientError to their
// error along the longest steps. It reports whether they stayed in the domain and crossed no
// kink: g must predict one more value to within share·Σ|differences|, plus the noise.
func (e *Estimator) OnStencil(p *oracle.Sample, s *Stencil, share float64) bool {
	n, ok := len(s.steps), true
	// The last point is a check: it moves against all the steps at once.
	rises := make([]float64, n+1)
	e.valuer.Values(len(rises), func(k int, x []float64) {
		if copy(x, p.X); k < n {
			floats.Add(x, s.steps[k])
		} else {
			s.Move(x, func(k int) float64 { return -dense.Uneven(k) })
		}
		e.box.Clip(x)
	}, func(i int, _ []float64, f float64) { rises[i], ok = f-p.F, ok && e.inDomain(f) })
	derivatives, residual := rises[:n], rises[n]
	for k, grad := range derivatives {
		residual += dense.Uneven(k) * grad
	}
	total := floats.Norm(derivatives, 1)
	blas64.Trmv(blas.Trans, s.root, blas64.Vector{N: n, Inc: 1, Data: derivatives})
	if !ok || !dense.Finite(derivatives...) {
		return false
	}
	for k, j := range s.free {
		p.G[j] = derivatives[k]
	}
	p.NoiseLevel = e.NoiseAt(p)
	noise := float64(n) * p.ValueError()
	p.GradientError = max(math.Abs(residual), noise) / s.width
	return math.Abs(residual) <= share*total+oracle.NoiseMargin*noise
}
