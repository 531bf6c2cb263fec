package cepamethod

import (
	"fmt"
	"math"
	"reflect"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/kernel/sparse"
)

// Linear is a set of linear constraints on x: A·x ≤ B, or A·x = B. Its zero
// value is the empty set of constraints, and a nil A of any type has no rows.
// An A that is a mat.NonZeroDoer is read by its nonzero elements alone. Rows of any
// type that are mostly zeros are stored sparsely.
type Linear struct {
	A mat.Matrix // one row for each constraint, one column for each variable
	B []float64  // one element for each row
}

// region checks the bounds and constraints for n variables, and returns their set.
func (c *CEPA) region(n int) (*region.Region, error) {
	if err := checkBounds("Lower", c.Lower, n); err != nil {
		return nil, err
	}
	if err := checkBounds("Upper", c.Upper, n); err != nil {
		return nil, err
	}
	r := region.New(n, c.Lower, c.Upper)
	for j := range n {
		if lower, upper := r.Bounds(j); lower > upper || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
			return nil, fmt.Errorf("%w: the bounds of variable %d are crossed: Lower is %g and Upper is %g", ErrInfeasible, j, lower, upper)
		}
	}
	if err := c.Inequalities.addTo(r, "Inequalities", n, 1); err != nil {
		return nil, err
	}
	if err := c.Equalities.addTo(r, "Equalities", n, 1, -1); err != nil {
		return nil, err
	}
	return r, nil
}

func checkBounds(name string, bounds []float64, n int) error {
	if len(bounds) != 0 && len(bounds) != n {
		return fmt.Errorf("%w: %s has length %d, but there are %d variables", ErrInvalid, name, len(bounds), n)
	}
	for j, bound := range bounds {
		if math.IsNaN(bound) {
			return fmt.Errorf("%w: %s[%d] is NaN; use ±Inf for no bound", ErrInvalid, name, j)
		}
	}
	return nil
}

// addTo adds sign·A·x ≤ sign·B to the region, for each of the signs.
func (l Linear) addTo(r *region.Region, name string, n int, signs ...float64) error {
	if l.A == nil && len(l.B) == 0 {
		return nil // The usual case, which need not pay for a recover.
	}
	var rows, columns int
	if err := l.read(name, func() { rows, columns = shape(l.A) }); err != nil {
		return err
	}
	if rows > 0 && columns != n {
		return fmt.Errorf("%w: %s.A has %d columns, but there are %d variables", ErrInvalid, name, columns, n)
	}
	if rows != len(l.B) {
		return fmt.Errorf("%w: %s.A has %d rows, but %[2]s.B has length %[4]d", ErrInvalid, name, rows, len(l.B))
	}
	var vectors []sparse.Vector
	if err := l.read(name, func() { vectors = l.rows(n) }); err != nil {
		return err
	}
	for i, b := range l.B {
		a := vectors[i]
		if !dense.Finite(a.Values()...) || math.IsNaN(b) {
			return fmt.Errorf("%w: row %d of %s holds NaN, or an infinite coefficient", ErrInvalid, i, name)
		}
		for _, sign := range signs {
			switch {
			case !isTrivial(a, b):
				r.AddSparseRow(a.Map(func(_ int, v float64) float64 { return sign * v }), sign*b)
			case sign*b < 0:
				return fmt.Errorf("%w: no point meets row %d of %s", ErrInfeasible, i, name)
			}
		}
	}
	return nil
}

// rows returns the rows of A, which has n columns.
func (l Linear) rows(n int) []sparse.Vector {
	rows := make([]sparse.Vector, len(l.B))
	if len(rows) == 0 {
		return nil
	}
	nonzeros, ok := l.A.(mat.NonZeroDoer)
	if !ok {
		a := make([]float64, n)
		for i := range rows {
			rows[i] = sparse.Compress(mat.Row(a, i, l.A))
		}
		return rows
	}
	elements := make([][]sparse.Element, len(rows))
	nonzeros.DoNonZero(func(i, j int, v float64) { elements[i] = append(elements[i], sparse.Element{Index: j, Value: v}) })
	for i := range rows {
		rows[i] = sparse.New(n, elements[i])
	}
	return rows
}

// isTrivial reports whether the constraint a·x ≤ b holds everywhere or nowhere.
func isTrivial(a sparse.Vector, b float64) bool {
	return floats.Norm(a.Values(), math.Inf(1)) == 0 || !dense.Finite(b)
}

// takeMultipliers maps the multipliers of the region's rows back to the rows of l, the reverse of
// addTo. It also returns the multipliers of the region's later rows.
func (l Linear) takeMultipliers(n int, weights []float64, signs ...float64) (own, rest []float64) {
	rows := l.rows(n)
	for i, b := range l.B {
		var sum float64
		if !isTrivial(rows[i], b) {
			sum, weights = floats.Dot(signs, weights[:len(signs)]), weights[len(signs):]
		}
		own = append(own, sum)
	}
	return own, weights
}

// read turns a panic in a use of A into an error, since on gonum's goroutine the caller
// could not recover it. A matrix that wraps a nil one, such as its transpose, causes that.
func (l Linear) read(name string, use func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %s.A, a %T, cannot be read: %v", ErrInvalid, name, l.A, cause)
		}
	}()
	use()
	return nil
}

// shape returns the dimensions of a. A nil matrix of any type is empty, unless
// its type gives nil a shape of its own.
func shape(a mat.Matrix) (rows, columns int) {
	if a == nil {
		return 0, 0
	}
	if v := reflect.ValueOf(a); v.Kind() == reflect.Pointer && v.IsNil() {
		defer func() { _ = recover() }()
	}
	return a.Dims()
}
