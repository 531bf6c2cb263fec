package cepamethod_test

import (
	"testing"

	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

func TestCEPAConforms(t *testing.T) {
	t.Parallel()
	conformance.TestMethod(t, func() optimize.Method { return &cepamethod.CEPA{} })
}

func TestConceptualConforms(t *testing.T) {
	t.Parallel()
	conformance.TestMethod(t, func() optimize.Method { return &cepamethod.Conceptual{} }, conformance.Nonconvex, conformance.ManyVariables)
}
