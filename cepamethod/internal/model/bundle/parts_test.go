package bundle

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

func zeros() []float64 { return make([]float64, dim) }

func randomFactor(r *rand.Rand) *factor {
	f := newFactor(dim, scratch{zeros(), zeros()})
	for i := range dim {
		floats.AddScaled(f.rows.Row(i), 0.2, normals(r))
	}
	return &f
}

// gram returns BᵀB·g, which no rotation of B changes.
func gram(f *factor, g []float64) []float64 {
	image, step := zeros(), zeros()
	f.rows.Dots(image, g)
	f.rows.Combine(step, image)
	return step
}

// cutsOf returns Cuts with room for the given number, and the cut of g at the centre.
func cutsOf(r *rand.Rand, room int, g []float64) *Cuts {
	c := &Cuts{store: new(store), scratch: scratch{zeros(), zeros()}}
	c.store.init(randomFactor(r), room, 0, zeros())
	c.add(Cut{Offset: zeros(), Subgradient: g})
	c.store.moveCentre(zeros(), 0, 0)
	return c
}

// addL1Cut adds the cut of shiftedL1 at a random point.
func addL1Cut(r *rand.Rand, c *Cuts) Cut {
	cut := Cut{Offset: normals(r), Subgradient: zeros(), Noise: 1e-13}
	cut.Rise = shiftedL1(cut.Subgradient, cut.Offset)
	c.add(cut)
	return cut
}

func l1Cuts(r *rand.Rand, room, count int) *Cuts {
	g := zeros()
	shiftedL1(g, zeros())
	c := cutsOf(r, room, g)
	for range count - 1 {
		addL1Cut(r, c)
	}
	return c
}

func TestFactorFixesAndFreesVariablesWithoutChangingTheMetric(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 5))
	f, g := randomFactor(r), normals(r)
	want := gram(f, g)
	check := func(fixed ...int) {
		assert.InDeltaSlice(t, want, gram(f, g), 1e-12)
		require.Equal(t, dim-len(fixed), f.free())
		free := f.freeRows()
		for _, j := range fixed {
			assert.Zero(t, floats.Norm(free.Column(zeros(), j), 1))
		}
	}
	f.fix(3)
	f.fix(7)
	check(3, 7)
	f.exchange(0, 7)
	f.freeLast()
	check(7)
}

func TestFactorShiftAddsAMultipleOfTheIdentity(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 6))
	from, f, g := randomFactor(r), randomFactor(r), normals(r)
	f.setShifted(from, 0.3)
	assert.InDeltaSlice(t, floats.AddScaledTo(zeros(), gram(from, g), 0.3, g), gram(f, g), 1e-12)
}

func TestStoreKeepsEachCutWhenTheCentreMoves(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 7))
	c := l1Cuts(r, 10, 5)
	cut, s := addL1Cut(r, c), c.store
	before := slices.Clone(s.entries)
	s.moveCentre(cut.Offset, cut.Rise, 0)
	assert.Equal(t, s.last(), s.centreIndex())
	for i, e := range s.entries {
		// The cut's value at the new centre, relative to the old one's.
		assert.InDelta(t, floats.Dot(s.subgradients.Row(i), cut.Offset)-before[i].err, cut.Rise-e.err, 1e-12)
	}
}

func TestFullStoreKeepsTheCentreAndTheActiveCuts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 8))
	c := l1Cuts(r, 4, 4)
	c.store.weights[2] = 1
	for range 5 {
		addL1Cut(r, c)
	}
	var kept []int
	for _, e := range c.store.entries {
		kept = append(kept, e.addedAt)
	}
	assert.Len(t, kept, 4)
	assert.Subset(t, kept, []int{1, 3, 9})
}

func TestLocalityMeasureGrowsWithNegativeCurvature(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 9))
	c, d := cutsOf(r, 4, zeros()), normals(r)
	square := floats.Dot(d, d)
	found := c.add(Cut{Offset: d, Subgradient: floats.ScaleTo(zeros(), -2, d), Rise: -square}) // f = −‖d‖²
	assert.InDelta(t, -square, found.ErrorAtTrial, 1e-12)
	assert.InDelta(t, -square, found.ErrorAtCentre, 1e-12)
	assert.InDelta(t, gammaMargin*square, found.Locality, 1e-12)
}

func TestContradictedInheritedCutsDoNotShowNonconvexity(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 10))
	c := &New(dim, 10, 0).Cuts
	c.Inherit(l1Cuts(r, 10, 5), nil)
	assert.True(t, c.add(Cut{Offset: zeros(), Subgradient: zeros(), Rise: -1}).ContradictsInherited)
	assert.False(t, c.Contradicted())
	c.store.moveCentre(zeros(), -1, 0)
	c.DropInherited()
	assert.Len(t, c.store.entries, 1)
}

func TestRayGivesWayOnlyAfterAProjection(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 11))
	rays := &New(dim, 4, 1).Rays
	require.True(t, rays.Add(normals(r), 1, 0))
	assert.False(t, rays.AddBound(2, -1, 1, 1))
	rays.store.projections++
	assert.True(t, rays.AddBound(2, -1, 1, 1))
	normal := zeros()
	normal[2] = -1
	assert.Equal(t, []Ray{{Face: 1, Normal: normal, Slack: 1}}, slices.Collect(rays.All))
}
