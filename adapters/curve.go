package adapters

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
)

// Curve is the problem of fitting a model to data. Only Model, X and Y are required.
//
// For several predictors, let X hold the row numbers 0, 1, 2, …, and look
// the predictors up in Model with int(x).
type Curve struct {
	// Model returns the curve at x for the parameters p, which it may not change or keep.
	Model func(x float64, p []float64) float64
	// Gradient sets grad, which is zero on entry, to ∂Model/∂p. If nil, differences are taken.
	Gradient func(grad []float64, x float64, p []float64)
	// X and Y are the data, with an element for each row.
	X, Y []float64

	// Weights are relative. Residual i is multiplied by √Weights[i], and the covariance is
	// scaled by the residual variance, as it is with no weights. That is SciPy's
	// absolute_sigma=False with sigma = 1/√Weights. A weight of 0 drops its row.
	Weights []float64
	// Sigma, in place of Weights, holds the known standard deviations of Y. Residual i is divided
	// by Sigma[i], and the covariance is not scaled. That is SciPy's absolute_sigma=True.
	Sigma []float64

	// Loss is taken of the weighted residuals. The zero value means [SquaredError].
	Loss Term
	// Lower and Upper bound the parameters, as in cepamethod.CEPA. Equal bounds fix one.
	Lower, Upper []float64
}

// CurveResult is the answer of [Curve.Fit].
type CurveResult struct {
	Parameters []float64
	// Residuals are fitted minus observed, without weights, for every row.
	Residuals []float64
	// Loss is that of the weighted residuals. For the squared loss with Sigma it is χ².
	Loss float64

	// Covariance is s²·(JᵀJ)⁻¹, for the Jacobian J of the weighted residuals. With Sigma s² is 1,
	// and otherwise Loss/DegreesOfFreedom. StandardErrors are the roots of its diagonal.
	// Both are nil unless the loss is the squared one.
	Covariance     *mat.SymDense
	StandardErrors []float64
	// DegreesOfFreedom is the number of rows with a weight above 0, less the rank of J.
	DegreesOfFreedom int
	// Undetermined lists the parameters that the data do not determine, or all that are free
	// if s² has no degrees of freedom. Their variances are +Inf and their covariances NaN.
	Undetermined []int
	// AtBound lists the parameters that are on a bound. Their variances and covariances
	// are NaN, and those of the others are as if these were fixed.
	AtBound []int

	// Stats are the solver's. One of FuncEvaluations is one pass over the data.
	Stats optimize.Stats
}

// Fit finds the parameters with the least loss, from a start. It is a local search.
//
// The settings may be nil. Their limits apply to the search, and not to the passes over the data that
// the covariance takes. If the search fails, reaches a limit or is cancelled, Fit returns an error
// and a result with only the best Parameters so far, their Residuals and Loss, and the Stats.
func (c Curve) Fit(ctx context.Context, start []float64, settings *optimize.Settings) (*CurveResult, error) {
	if err := c.check(start); err != nil {
		return nil, err
	}
	loss := c.Loss
	if loss.isZero() {
		loss = SquaredError()
	}
	c.callModel(start)
	w := weigh(c)
	var jacobian func(jac *mat.Dense, p []float64)
	if c.Gradient != nil {
		jacobian = w.jacobian
	}
	run, err := Constrained{Objective: Residuals(loss, len(c.Y), len(start), w.residuals, jacobian)}.
		Minimize(ctx, start, settings, &cepamethod.CEPA{Lower: c.Lower, Upper: c.Upper})
	if run == nil {
		return nil, err
	}
	result := &CurveResult{Parameters: run.X, Residuals: make([]float64, len(c.Y)), Loss: run.F, Stats: run.Stats}
	for i, x := range c.X {
		result.Residuals[i] = c.Model(x, run.X) - c.Y[i]
	}
	err = reword(err, cepamethod.ErrBadGradient, "adapters: Curve.Gradient does not match Curve.Model: check it for a wrong sign or a missing term, or leave it nil")
	if err != nil {
		return result, err
	}
	if run.Status.Early() {
		return result, fmt.Errorf("adapters: the fit has not converged: %w", run.Status.Err())
	}
	return result, w.assess(ctx, result, loss)
}

// callModel calls Model once on the caller's goroutine, at the start as the bounds leave it. A panic, as
// from too few parameters, can be recovered there, and not on the goroutines of a run.
func (c Curve) callModel(start []float64) {
	p := slices.Clone(start)
	for j := range c.Lower {
		p[j] = max(p[j], c.Lower[j])
	}
	for j := range c.Upper {
		p[j] = min(p[j], c.Upper[j])
	}
	c.Model(c.X[0], p)
}

func (c Curve) check(start []float64) error {
	switch {
	case c.Model == nil:
		return fmt.Errorf("%w: Curve.Model is nil", ErrInvalid)
	case len(c.X) == 0 && len(c.Y) == 0:
		return fmt.Errorf("%w: Curve.X and Curve.Y hold no data", ErrShape)
	case len(start) == 0:
		return fmt.Errorf("%w: the start is empty, but needs a value for each parameter", ErrShape)
	case c.Weights != nil && c.Sigma != nil:
		return fmt.Errorf("%w: give Curve.Weights or Curve.Sigma, not both", ErrInvalid)
	}
	isFinite := func(v float64) bool { return finite(v) }
	isNumber := func(v float64) bool { return !math.IsNaN(v) }
	for _, field := range []struct {
		name       string
		values     []float64
		optional   bool
		like       string // the slice whose length it must have
		length     int
		valid      func(float64) bool
		validMeans string
	}{
		{"Curve.X", c.X, false, "Curve.Y", len(c.Y), isFinite, "finite"},
		{"Curve.Y", c.Y, false, "Curve.X", len(c.X), isFinite, "finite"},
		{"Curve.Weights", c.Weights, true, "Curve.Y", len(c.Y), func(v float64) bool { return finite(v) && v >= 0 }, "finite and not below 0"},
		{"Curve.Sigma", c.Sigma, true, "Curve.Y", len(c.Y), func(v float64) bool { return finite(v, 1/v) && v > 0 }, "finite and above 0"},
		{"start", start, false, "the start", len(start), isFinite, "finite"},
		{"Curve.Lower", c.Lower, true, "the start", len(start), isNumber, "a number"},
		{"Curve.Upper", c.Upper, true, "the start", len(start), isNumber, "a number"},
	} {
		if len(field.values) != field.length && (field.values != nil || !field.optional) {
			return fmt.Errorf("%w: %s has %d values, but %s has %d", ErrShape, field.name, len(field.values), field.like, field.length)
		}
		for i, v := range field.values {
			if !field.valid(v) {
				return fmt.Errorf("%w: %s[%d] is %g, but must be %s", ErrInvalid, field.name, i, v, field.validMeans)
			}
		}
	}
	if c.Weights != nil && floats.Max(c.Weights) == 0 {
		return fmt.Errorf("%w: all of Curve.Weights are 0, which leaves no data", ErrInvalid)
	}
	return nil
}

// weightedCurve is a curve whose rows are multiplied by factors. A row whose factor is 0 stays 0.
type weightedCurve struct {
	Curve
	factors []float64
	rows    []int // those whose factor is not 0
}

func weigh(c Curve) weightedCurve {
	w := weightedCurve{Curve: c, factors: slices.Repeat([]float64{1}, len(c.Y))}
	for i := range w.factors {
		if c.Weights != nil {
			w.factors[i] = math.Sqrt(c.Weights[i])
		} else if c.Sigma != nil {
			w.factors[i] = 1 / c.Sigma[i]
		}
		if w.factors[i] > 0 {
			w.rows = append(w.rows, i)
		}
	}
	return w
}

func (w weightedCurve) residuals(r, p []float64) {
	for _, i := range w.rows {
		r[i] = w.factors[i] * (w.Model(w.X[i], p) - w.Y[i])
	}
}

func (w weightedCurve) fitted(p []float64) []float64 {
	values := make([]float64, len(w.Y))
	for _, i := range w.rows {
		values[i] = w.factors[i] * w.Model(w.X[i], p)
	}
	return values
}

func (w weightedCurve) jacobian(jac *mat.Dense, p []float64) {
	for _, i := range w.rows {
		row := slices.Clip(jac.RawRowView(i))
		w.Gradient(row, w.X[i], p)
		floats.Scale(w.factors[i], row)
	}
}

// assess adds to a converged result what the data say of its parameters.
func (w weightedCurve) assess(ctx context.Context, result *CurveResult, loss Term) error {
	p, r := result.Parameters, make([]float64, len(w.Y))
	for _, i := range w.rows {
		r[i] = w.factors[i] * result.Residuals[i]
	}
	columns, err := w.columns(ctx, p, w.scatter(r))
	if err != nil {
		return err
	}
	spread, err := newCovariance(columns, len(w.rows))
	if err != nil {
		return err
	}
	deviation := 1.0
	if w.Sigma == nil {
		deviation = spread.estimateDeviation(r)
	}
	result.DegreesOfFreedom, result.Undetermined, result.AtBound = spread.freedom, spread.list(undetermined), spread.list(atBound)
	if loss.form == sumOfSquares {
		result.Covariance, result.StandardErrors = spread.scaled(deviation)
	}
	return nil
}

// scatter returns the typical error of a weighted row, from the median so that outliers do not count.
func (w weightedCurve) scatter(r []float64) float64 {
	if w.Sigma != nil {
		return 1
	}
	sizes := make([]float64, len(w.rows))
	for k, i := range w.rows {
		sizes[k] = math.Abs(r[i])
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

// columns returns the Jacobian at p, for rows whose errors are about scatter.
func (w weightedCurve) columns(ctx context.Context, p []float64, scatter float64) ([]column, error) {
	var jac *mat.Dense
	if w.Gradient != nil {
		jac = mat.NewDense(len(w.Y), len(p), nil)
		w.jacobian(jac, p)
	}
	centre, columns := w.fitted(p), make([]column, len(p))
	for j := range p {
		if ctx != nil && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		s := sensitivity{at: p[j], centre: centre, lower: math.Inf(-1), upper: math.Inf(1), f: func(v float64) []float64 {
			moved := slices.Clone(p)
			moved[j] = v
			return w.fitted(moved)
		}}
		if w.Lower != nil {
			s.lower = w.Lower[j]
		}
		if w.Upper != nil {
			s.upper = w.Upper[j]
		}
		var exact []float64
		if jac != nil {
			exact = mat.Col(nil, j, jac)
		}
		columns[j] = s.column(exact, scatter)
	}
	return columns, nil
}
