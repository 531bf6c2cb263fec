package adapters

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// rankMargin is the factor by which a singular value must exceed its
// estimated error to count as nonzero. The estimate gives only the order of magnitude.
const rankMargin = 10

// parameterState is what the data say of a parameter.
type parameterState int

const (
	determined parameterState = iota
	undetermined
	atBound
)

// covariance is (JᵀJ)⁺, from the singular value decomposition U·S·Vᵀ of J with unit columns.
type covariance struct {
	columns []column
	states  []parameterState
	root    [][]float64 // by parameter, its row of V·S⁺
	freedom int
}

// newCovariance decomposes a Jacobian in which so many rows hold data.
func newCovariance(columns []column, rows int) (*covariance, error) {
	c := &covariance{columns: columns, states: make([]parameterState, len(columns))}
	var effective, free []int
	for j, col := range columns {
		if col.unit == nil {
			c.states[j] = undetermined
			continue
		}
		if effective = append(effective, j); !col.onBound {
			free = append(free, j)
		}
	}
	// The columns on a bound count at first: in a·b·x, a bound that a happens to touch does not determine b.
	rank, err := c.decompose(effective)
	if err == nil && len(free) < len(effective) {
		rank, err = c.decompose(free)
	}
	for j, col := range columns {
		if col.onBound {
			c.states[j] = atBound
		}
	}
	c.freedom = rows - rank
	return c, err
}

// decompose sets root from the chosen columns, and marks the parameters that have a share in their null space.
func (c *covariance) decompose(chosen []int) (rank int, err error) {
	c.root = make([][]float64, len(c.columns))
	if len(chosen) == 0 {
		return 0, nil
	}
	m := max(len(c.columns[chosen[0]].unit), len(chosen)) // Rows of zeros make V square.
	jac := mat.NewDense(m, len(chosen), nil)
	for k, j := range chosen {
		for i, v := range c.columns[j].unit {
			jac.Set(i, k, v)
		}
	}
	var svd mat.SVD
	if !svd.Factorize(jac, mat.SVDThinV) {
		return 0, errors.New("adapters: the singular value decomposition for the covariance did not converge")
	}
	var v mat.Dense
	svd.VTo(&v)
	null := make([]float64, len(chosen)) // by parameter, Σ(vⱼₗ/toleranceₗ)² over the null space
	for l, s := range svd.Values(nil) {
		tolerance := valueRounding * math.Sqrt(float64(m))
		for k, j := range chosen {
			tolerance += math.Abs(v.At(k, l)) * c.columns[j].error
		}
		if tolerance *= rankMargin; s > tolerance {
			rank++
		}
		for k, j := range chosen {
			if share := v.At(k, l); s > tolerance {
				c.root[j] = append(c.root[j], share/s)
			} else {
				null[k] += share * share / (tolerance * tolerance)
			}
		}
	}
	// An error E in J gives parameter j a share of up to ‖E·v‖·‖rootⱼ‖ in a null vector v. More is real.
	for k, j := range chosen {
		if null[k] > floats.Dot(c.root[j], c.root[j]) {
			c.states[j] = undetermined
		}
	}
	return rank, nil
}

// estimateDeviation returns ‖r‖/√freedom. With no degrees of freedom it marks every free parameter as undetermined.
func (c *covariance) estimateDeviation(r []float64) float64 {
	if c.freedom > 0 {
		return floats.Norm(r, 2) / math.Sqrt(float64(c.freedom))
	}
	for _, j := range c.list(determined) {
		c.states[j] = undetermined
	}
	return math.Inf(1)
}

func (c *covariance) list(state parameterState) (parameters []int) {
	for j, s := range c.states {
		if s == state {
			parameters = append(parameters, j)
		}
	}
	return parameters
}

// scaled returns deviation²·(JᵀJ)⁺ and the roots of its diagonal.
func (c *covariance) scaled(deviation float64) (matrix *mat.SymDense, standardErrors []float64) {
	n, unknown := len(c.columns), []float64{math.NaN()}
	matrix, standardErrors = mat.NewSymDense(n, slices.Repeat(unknown, n*n)), slices.Repeat(unknown, n)
	for _, j := range c.list(undetermined) {
		standardErrors[j] = math.Inf(1)
		matrix.SetSym(j, j, math.Inf(1))
	}
	known := c.list(determined)
	for at, j := range known {
		scale := deviation / c.columns[j].norm
		standardErrors[j] = scale * floats.Norm(c.root[j], 2)
		for _, k := range known[at:] {
			matrix.SetSym(j, k, scale*floats.Dot(c.root[j], c.root[k])*(deviation/c.columns[k].norm))
		}
	}
	return matrix, standardErrors
}
