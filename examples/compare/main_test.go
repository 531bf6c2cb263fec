package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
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
	lines := strings.Split(output(t), "\n")[2:]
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

func TestTextExplainsItself(t *testing.T) {
	for args, problems := range map[string]string{
		"-maxn 4": "3 problems", "-maxn 4 -summary": "3 problems", "-maxn 2 -func-only": "2 problems",
		"-set linear -maxn 2": "6 constrained problems", "-set linear -maxn 2 -summary": "6 constrained problems",
	} {
		flags := strings.Fields(args + " -methods CEPA,BFGS")
		parts := strings.Split(output(t, flags...), "\n\n")
		require.Len(t, parts, 4, args)
		introduction, table, legend, conclusion := parts[0], parts[1], parts[2], parts[3]
		assert.Contains(t, introduction, "Comparing minimisers on "+problems)

		heading, _, _ := strings.Cut(table, "\n")
		for _, column := range regexp.MustCompile(`  +`).Split(heading, -1) {
			if column != "problem" && column != "method" {
				assert.Regexp(t, `(?m)^`+regexp.MustCompile(`.* over CEPA's`).ReplaceAllString(column, `.*over …'s`)+"  ", legend, args)
			}
		}
		if strings.Contains(heading, "tolerance") || strings.Contains(heading, " over ") {
			assert.Contains(t, legend, "dash means", args)
		}

		summary, err := csv.NewReader(strings.NewReader(output(t, append(flags, "-summary", "-format", "csv")...))).ReadAll()
		require.NoError(t, err)
		first, _, _ := strings.Cut(summary[1][1], "/")
		second, _, _ := strings.Cut(summary[2][1], "/")
		assert.Equal(t, fmt.Sprintf("Of %s, CEPA solved %s, BFGS solved %s.\n", problems, first, second), conclusion)
	}
}

func TestFilesAreNamedOutsideATableForPrograms(t *testing.T) {
	profile := filepath.Join(t.TempDir(), "p.png")
	flags := []string{"-maxn", "2", "-methods", "CEPA", "-profile", profile}
	assert.Contains(t, output(t, flags...), "wrote "+profile+"\n\nOf 2 problems")
	for format, lines := range map[string]int{"csv": 3, "markdown": 4} {
		var stdout, stderr strings.Builder
		require.NoError(t, run(append(flags, "-format", format), &stdout, &stderr))
		assert.Equal(t, lines, strings.Count(stdout.String(), "\n"), format)
		assert.Contains(t, stderr.String(), "wrote "+profile)
	}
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
