package adapters_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
)

// curve is a model to fit, with data at the times i/10.
type curve struct {
	truth, start []float64
	at           func(grad, p []float64, time float64) float64
}

func curves() map[string]curve {
	return map[string]curve{
		"decay": {[]float64{5, 1.3, 0.5}, []float64{1, 1, 0}, func(grad, p []float64, time float64) float64 {
			e := math.Exp(-p[1] * time)
			grad[0], grad[1], grad[2] = e, -p[0]*time*e, 1
			return p[0]*e + p[2]
		}},
		"polynomial": {[]float64{1, -1, 0, 0.5, -0.1, 0, 0, 0}, make([]float64, 8), func(grad, p []float64, time float64) float64 {
			grad[0] = 1
			for k := 1; k < len(p); k++ {
				grad[k] = grad[k-1] * (time/2 - 1)
			}
			return floats.Dot(grad, p)
		}},
	}
}

// data returns the true curve plus the errors.
func (c curve) data(errors func(i int) float64) []float64 {
	y := make([]float64, 40)
	for i := range y {
		y[i] = c.at(make([]float64, len(c.truth)), c.truth, float64(i)/10) + errors(i)
	}
	return y
}

// The ways to a fit.
const (
	byJacobian = "Jacobian"
	byValues   = "Problem without a Jacobian"
	bySlopes   = "Constrained without a Jacobian"
)

// fit returns the least loss and its parameters. The variables are those times the
// units, which repeat, and the model is of single precision if single is set.
func (c curve) fit(t *testing.T, way string, loss adapters.Term, y, units []float64, single bool) (float64, []float64) {
	t.Helper()
	n := len(c.truth)
	units = slices.Repeat(units, n)[:n]
	parameters := func(x []float64) []float64 { return floats.DivTo(make([]float64, n), x, units) }
	residuals := func(r, x []float64) {
		p, grad := parameters(x), make([]float64, n)
		for i := range r {
			if r[i] = c.at(grad, p, float64(i)/10); single {
				r[i] = float64(float32(r[i]))
			}
		}
		floats.Sub(r, y)
	}
	var jacobian func(*mat.Dense, []float64)
	if way == byJacobian {
		jacobian = func(jac *mat.Dense, x []float64) {
			for i := range y {
				c.at(jac.RawRowView(i), parameters(x), float64(i)/10)
				floats.Div(jac.RawRowView(i), units)
			}
		}
	}
	term, start := adapters.Residuals(loss, len(y), n, residuals, jacobian), floats.MulTo(make([]float64, n), c.start, units)
	if way == bySlopes {
		result, err := adapters.Constrained{Objective: term}.Minimize(context.Background(), start, nil, nil)
		require.NoError(t, err)
		return result.F, parameters(result.X)
	}
	result, err := optimize.Minimize(build(t, term, n), start, nil, &cepamethod.CEPA{})
	require.NoError(t, err)
	return result.F, parameters(result.X)
}

// A few outliers do not move an L1 or quantile fit, and errors of one size that
// alternate in sign do not move a minimax fit.
func TestFitsRecoverTheCurve(t *testing.T) {
	outliers := func(i int) float64 { return 3 * float64(i%9/8) }
	for name, c := range map[string]struct {
		loss   adapters.Term
		errors func(i int) float64
	}{
		"L1":       {adapters.L1(), outliers},
		"quantile": {adapters.Quantile(0.3), outliers},
		"minimax":  {adapters.MaxNorm(), func(i int) float64 { return 0.1 - 0.2*float64(i%2) }},
	} {
		for _, way := range []string{byJacobian, byValues, bySlopes} {
			t.Run(name+"/"+way, func(t *testing.T) {
				decay := curves()["decay"]
				_, p := decay.fit(t, way, c.loss, decay.data(c.errors), []float64{1}, false)
				assert.InDeltaSlice(t, decay.truth, p, 1e-6)
			})
		}
	}
}

func TestFitsInOddUnits(t *testing.T) {
	losses := map[string]adapters.Term{
		"L1": adapters.L1(), "quantile": adapters.Quantile(0.8), "minimax": adapters.MaxNorm(), "Huber": adapters.Huber(0.1),
	}
	for model, c := range curves() {
		random := rand.New(rand.NewPCG(0, 0))
		y := c.data(func(i int) float64 { return 0.05*random.NormFloat64() + 3*float64((i+4)%9/8) })
		for name, loss := range losses {
			least, _ := c.fit(t, byJacobian, loss, y, []float64{1}, false)
			for kind, u := range map[string]struct {
				units     []float64
				single    bool
				tolerance float64
			}{
				"ones":    {[]float64{1}, false, 1e-6},
				"small":   {[]float64{1e-12}, false, 1e-6},
				"large":   {[]float64{1e12}, false, 1e-6},
				"mixed":   {[]float64{1e12, 1e-12, 1}, false, 1e-6},
				"float32": {[]float64{1}, true, 1e-4},
			} {
				for _, way := range []string{byJacobian, byValues, bySlopes} {
					t.Run(model+"/"+name+"/"+kind+"/"+way, func(t *testing.T) {
						f, _ := c.fit(t, way, loss, y, u.units, u.single)
						if u.single && way == byValues {
							// The manual's limit: differences this wide cannot separate the loss's kinks.
							assert.InEpsilon(t, least, f, 3e-2)
							return
						}
						assert.InEpsilon(t, least, f, u.tolerance)
					})
				}
			}
		}
	}
}

func TestResidualsMistakes(t *testing.T) {
	same := func(r, x []float64) { copy(r, x) }
	for says, c := range map[string]struct {
		adapters.Term
		is error
	}{
		"needs a function":                      {adapters.Residuals(adapters.L1(), 2, 2, nil, nil), adapters.ErrInvalid},
		"not 0 and 2":                           {adapters.Residuals(adapters.L1(), 0, 2, same, nil), adapters.ErrShape},
		"not 2 and -1":                          {adapters.Residuals(adapters.L1(), 2, -1, same, nil), adapters.ErrShape},
		"there are 2 residuals":                 {adapters.Residuals(adapters.Linear([]float64{1}, 0), 2, 2, same, nil), adapters.ErrShape},
		"takes 3 values, but the problem has 2": {adapters.Residuals(adapters.L1(), 2, 3, same, nil), adapters.ErrShape},
		"delta of Huber":                        {adapters.Residuals(adapters.Huber(0), 2, 2, same, nil), adapters.ErrInvalid},
	} {
		_, err := c.Problem(2)
		require.ErrorIs(t, err, c.is, says)
		require.ErrorContains(t, err, says)
	}
	reshaped := adapters.Residuals(adapters.L1(), 2, 2, same, func(jac *mat.Dense, _ []float64) { jac.CloneFrom(mat.NewDense(3, 1, nil)) })
	_, err := optimize.Minimize(build(t, reshaped, 2), []float64{1, 1}, nil, &cepamethod.CEPA{})
	require.ErrorAs(t, err, new(optimize.ErrGrad))
}
