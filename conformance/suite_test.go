package conformance_test

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/spatial/r1"
	"gonum.org/v1/gonum/stat/distmv"

	"example.com/cepa/conformance"
)

// source is a random source for any gonum: the older ones ask for Seed as well.
type source struct{ *rand.PCG }

func (s source) Seed(seed uint64) { s.PCG.Seed(seed, seed) }

// gonum's own methods must pass all that gonum requires.
func TestGonumMethods(t *testing.T) {
	for name, factory := range map[string]conformance.Factory{
		"BFGS":            func() optimize.Method { return &optimize.BFGS{} },
		"LBFGS":           func() optimize.Method { return &optimize.LBFGS{} },
		"CG":              func() optimize.Method { return &optimize.CG{} },
		"GradientDescent": func() optimize.Method { return &optimize.GradientDescent{} },
		"Newton":          func() optimize.Method { return &optimize.Newton{} },
		"NelderMead":      func() optimize.Method { return &optimize.NelderMead{} },
		"CmaEsChol":       func() optimize.Method { return &optimize.CmaEsChol{Src: source{rand.NewPCG(1, 1)}} },
		"GuessAndCheck": func() optimize.Method {
			return &optimize.GuessAndCheck{Rander: distmv.NewUniform([]r1.Interval{{Min: -5, Max: 5}, {Min: -5, Max: 5}}, source{rand.NewPCG(1, 1)})}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conformance.TestMethod(t, factory, conformance.Promises, conformance.Smooth, conformance.Nonsmooth)
		})
	}
}
