package conformance_test

import (
	"context"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"

	"example.com/cepa/adapters"
	"example.com/cepa/cepamethod"
	"example.com/cepa/conformance"
)

func nonsmooth() []conformance.Problem {
	return slices.Concat(conformance.LuksanVlcek(), conformance.Haarala(50), conformance.Planted(1, 1), conformance.Planted(7, 2))
}

func TestPublishedValuesAtTheStarts(t *testing.T) {
	t.Parallel()
	published := []float64{
		24.2, 4.25, 5.41, 20, 6, 56, 1, -0.8, 4.75, 60.20797289, 0, 80, 20, 72.75, 24.25441596, 5337.066429, 189.0225176,
		25.73270345, 400, 20, 1225, 4.499205338, 68.81721793, 2400.010526,
	}
	require.Len(t, conformance.LuksanVlcek(), len(published))
	for i, p := range conformance.LuksanVlcek() {
		assert.InDelta(t, published[i], p.Func(p.Start), 1e-9*(1+math.Abs(published[i])), p.Name)
	}
}

func TestProblemsAreAsDescribed(t *testing.T) {
	t.Parallel()
	for _, p := range nonsmooth() {
		t.Run(p.Name, func(t *testing.T) {
			assert.NotEmpty(t, p.Formula)
			assert.NotEmpty(t, p.Source)
			random := rand.New(rand.NewPCG(1, 1))
			near := func() []float64 {
				x := slices.Clone(p.Start)
				for j := range x {
					x[j] += random.NormFloat64() / 2
				}
				return x
			}
			require.NoError(t, adapters.CheckGradient(p.Objective(true), p.Start, near(), near()))

			// The optimum is not only reached, as the suite checks, but not beaten.
			method := &cepamethod.CEPA{}
			result, err := optimize.Minimize(p.Objective(true), p.Start, nil, method)
			require.NoError(t, err)
			assert.True(t, p.Solved(result.F, 1e-6))
			assert.Greater(t, p.Gap(result.F), -1e-10)
			assert.False(t, p.Convex && method.Report().Nonconvex)
		})
	}
}

func TestAnEscapeIsNoSolution(t *testing.T) {
	t.Parallel()
	p := conformance.Problem{Optimum: -3, Local: true}
	assert.True(t, p.Solved(-3, 1e-6))
	assert.False(t, p.Solved(-1e9, 1e-6))
	assert.False(t, p.Solved(math.NaN(), 1e-6))
}

func TestEveryGonumFunctionIsRunOrExcused(t *testing.T) {
	t.Parallel()
	pkg, err := build.Import("gonum.org/v1/gonum/optimize/functions", ".", 0)
	require.NoError(t, err)
	declared := []string{"Sphere"} // It is offered with a gonum that lacks it, too.
	for _, name := range pkg.GoFiles {
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(pkg.Dir, name), nil, parser.SkipObjectResolution)
		require.NoError(t, err)
		ast.Inspect(file, func(node ast.Node) bool {
			if spec, ok := node.(*ast.TypeSpec); ok && spec.Name.IsExported() {
				declared = append(declared, spec.Name.Name)
			}
			return true
		})
	}
	covered := []string{"Minimum", "Linear", "Bukin6"} // Not a function, and the two that GonumMultimodal explains.
	for _, p := range slices.Concat(conformance.GonumSmooth(), conformance.GonumMultimodal()) {
		covered = append(covered, p.Name)
	}
	slices.Sort(declared)
	assert.ElementsMatch(t, slices.Compact(declared), covered)
}

func TestLibrariesBuildNeitherPlotNorTestify(t *testing.T) {
	t.Parallel()
	const module = "example.com/cepa"
	out, err := exec.CommandContext(context.Background(), "go", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}",
		module+"/cepamethod", module+"/adapters", module+"/conformance").Output()
	require.NoError(t, err)
	// gonum's optimize itself needs x/tools, and x/exp in older versions.
	assert.Subset(t, []string{module, "gonum.org/v1/gonum", "golang.org/x/tools", "golang.org/x/exp"}, strings.Fields(string(out)))
}

// A program gets at least the versions that go.mod names. Go raises them there
// when any other requirement asks for more.
func TestTheModuleUpgradesNeitherGonumNorGo(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../go.mod")
	require.NoError(t, err)
	assert.Regexp(t, `(?m)^go 1\.23\s*$`, string(text))
	assert.Regexp(t, `(?m)^\s*gonum\.org/v1/gonum v0\.14\.0\s*$`, string(text))
}
