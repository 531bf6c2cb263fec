package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "rates.png")
	require.NoError(t, run(&out, picture))
	assert.Regexp(t, "^Minimising three functions", out.String())
	assert.Contains(t, out.String(), "wrote "+picture)
	assert.FileExists(t, picture)
	for _, want := range []string{"superlinear", "finite", "1.192e+00", "6.960e-02", "2.191e-04"} {
		assert.Contains(t, out.String(), want)
	}
}
