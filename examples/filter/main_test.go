package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// By de la Vallée Poussin's theorem, no filter has a ripple below the least of
// terms + 1 errors that alternate in sign.
func TestErrorAlternates(t *testing.T) {
	result, err := design()
	require.NoError(t, err)
	a, gain := specification()
	alternations, last := 0, 0.0
	for i, want := range gain {
		if e := floats.Dot(a.RawRowView(i), result.X) - want; math.Abs(e) > result.F*(1-1e-7) && e*last <= 0 {
			alternations, last = alternations+1, e
		}
	}
	assert.GreaterOrEqual(t, alternations, terms+1)
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "filter.png")
	require.NoError(t, run(&out, picture))
	assert.Regexp(t, "^Designing the low-pass filter", out.String())
	assert.Contains(t, out.String(), "ripple 0.0104")
	assert.Contains(t, out.String(), "wrote "+picture)
	assert.FileExists(t, picture)
}
