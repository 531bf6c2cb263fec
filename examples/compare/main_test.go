package main

import (
	"encoding/csv"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func output(t *testing.T, args ...string) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, run(args, &out, io.Discard))
	return out.String()
}

func TestDefault(t *testing.T) {
	lines := strings.Split(output(t), "\n")
	assert.Regexp(t, `^StackLoss +4 +CEPA +42\.08115942 .* FunctionConvergence$`, lines[1])
	assert.Equal(t, strings.Index(lines[0], "value"), strings.Index(lines[1], "42.08"))
	assert.Regexp(t, `^Rosenbrock +2 +Nelder-Mead`, lines[8])
}

func TestCSVWithoutGrad(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(output(t, "-format", "csv", "-func-only", "-maxn", "4", "-methods", "cepa, bfgs"))).ReadAll()
	require.NoError(t, err)
	value, err := strconv.ParseFloat(rows[1][3], 64)
	require.NoError(t, err)
	assert.InDelta(t, 42.0811594203, value, 1e-6)
	assert.Contains(t, rows[2][8], "does not provide needed Grad")
}

func TestSummaryAndPlots(t *testing.T) {
	profile, curves := filepath.Join(t.TempDir(), "p.png"), filepath.Join(t.TempDir(), "c.png")
	assert.Contains(t, output(t, "-summary", "-format", "markdown", "-profile", profile, "-curves", curves), "| CEPA | 6/6 | 6 | 1.00 | 1.00 |")
	assert.FileExists(t, profile)
	assert.FileExists(t, curves)
	output(t, "-func-only", "-methods", "BFGS", "-profile", profile, "-curves", curves) // There is nothing to draw.
}

func TestBadFlags(t *testing.T) {
	for args, says := range map[string]string{
		"-set nope": "no set", "-methods CEPA,nope": "no method", "-tol 0": "-tol", "-format xml": "no format", "-maxn 1": "no problem", "lv": "unexpected",
		"-set lv,linear": "mixes", "-set linear -maxn 1": "no problem", "-set linear -func-only": "without constraints",
		"-set linear -profile p.png": "without constraints", "-set linear -curves c.png": "without constraints",
	} {
		assert.ErrorContains(t, run(strings.Fields(args), io.Discard, io.Discard), says)
	}
}
