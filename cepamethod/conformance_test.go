package cepamethod_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

func TestCEPAConforms(t *testing.T) {
	t.Parallel()
	conformance.TestMethod(t, func() optimize.Method { return &cepamethod.CEPA{} })
}

func TestCEPAConformsInAnyUnits(t *testing.T) {
	t.Parallel()
	conformance.TestUnits(t, func() optimize.Method { return &cepamethod.CEPA{} })
}

func TestCEPASolvesTheConstrainedSet(t *testing.T) {
	t.Parallel()
	const tolerance = 1e-6
	for _, p := range conformance.Constrained() {
		t.Run(p.Name, func(t *testing.T) {
			result, err := p.Minimize(context.Background(), &optimize.Settings{FuncEvaluations: endless}, &cepamethod.CEPA{})
			require.NoError(t, err)
			assert.False(t, result.Status.Early(), result.Status)
			assert.LessOrEqual(t, p.Violation(result.X), tolerance)
			assert.InDelta(t, 0, p.Gap(p.Func(result.X)), tolerance, "at %v", result.X)
		})
	}
}

func TestConceptualConforms(t *testing.T) {
	t.Parallel()
	conformance.TestMethod(t, func() optimize.Method { return &cepamethod.Conceptual{} }, conformance.Nonconvex, conformance.ManyVariables)
}
