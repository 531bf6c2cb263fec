package oracle_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/oracle/oracletest"
)

func TestCopiesAreEqualAndIndependent(t *testing.T) {
	sample := func() *oracle.Sample {
		return &oracle.Sample{X: []float64{1, 2}, F: 3, G: []float64{4, 5}, NoiseLevel: 6, GradientError: 7}
	}
	p, set := sample(), oracle.NewSample(2)
	set.Set(p)
	for _, q := range []*oracle.Sample{p.Clone(), &set} {
		assert.Equal(t, p, q)
		clear(q.X)
		clear(q.G)
		assert.Equal(t, sample(), p)
	}
}

// The linearisation error of a quadratic is its second-order term, wherever the cut is taken.
func TestLinearisationErrorOfAQuadratic(t *testing.T) {
	r, f := oracletest.Random(1), oracletest.Func(oracletest.Bowl)
	for range 100 {
		p, q := f.At(oracletest.Normal(r, 4)...), f.At(oracletest.Normal(r, 4)...)
		alpha, rounding := p.LinearisationError(q.X, q.F)
		assert.InDelta(t, f.About(p.X...).At(q.X...).F, alpha, 4*rounding)
		assert.Less(t, rounding, 1e-12)
	}
}

// A value far from the origin is the small difference of large terms.
func TestErrorBoundCoversTheRoundingOfThePoint(t *testing.T) {
	r := oracletest.Random(2)
	for _, centre := range []float64{0, 1, 1e6, 1e12} {
		f := oracletest.Func(oracletest.Kinks).About(centre, -centre)
		x := oracletest.Normal(r, 2)
		p := f.At(centre+x[0], x[1]-centre)
		next := f.At(math.Nextafter(p.X[0], math.Inf(1)), p.X[1])
		assert.GreaterOrEqual(t, p.ErrorBound(), math.Abs(next.F-p.F))
		assert.Less(t, p.ErrorBound(), 1e-12*(1+centre))
		p.NoiseLevel = 0.5
		assert.GreaterOrEqual(t, p.ValueError(), p.NoiseLevel)
		assert.GreaterOrEqual(t, p.ErrorBound(), p.ValueError())
	}
}

func TestErrorsDoNotDependOnUnits(t *testing.T) {
	const scale = 1e-20
	f, x, u := oracletest.Func(oracletest.Bowl).About(1, 2, 3), []float64{3, -1, 2}, []float64{1e-9, 1, 1e12}
	p, q := f.At(x...), f.InUnits(u...).Affine(scale, 0).At(oracletest.Times(x, u)...)
	assert.InEpsilon(t, scale*p.Magnitude(), q.Magnitude(), 1e-12)
	assert.InEpsilon(t, scale*p.ErrorBound(), q.ErrorBound(), 1e-12)
}

func TestAddPrimal(t *testing.T) {
	assert.Nil(t, oracle.AddPrimal(nil, 1, nil))
	first := []float64{4, 8}
	sum := oracle.AddPrimal(nil, 0.25, first)
	sum = oracle.AddPrimal(sum, 0.25, nil)
	assert.Equal(t, []float64{2, 1}, oracle.AddPrimal(sum, 0.5, []float64{2, -2}))
	assert.Equal(t, []float64{4, 8}, first, "the user's vector was changed")
}
