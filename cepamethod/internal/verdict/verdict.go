// Package verdict decides whether a point is a minimum. It takes copies of the
// cuts, calls the oracle around the point, and finds a minimum, a lower point, or
// that it cannot tell. It sees nothing else of the search, and changes nothing in it.
//
// Its evidence does not depend on the units of x or f. A mean of the cuts must bound
// the decrease within each variable's own radius, and a probe down that mean, which
// grows until the value changes, must find nothing lower.
package verdict

import (
	"iter"
	"math"
	"slices"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
	"example.com/cepa/cepamethod/internal/slopes"
	"example.com/cepa/cepamethod/internal/units"
)

// Cuts is a read-only view of what the search has gathered.
type Cuts interface {
	// Planes returns copies of the cuts within the relative distance of the centre.
	Planes(within float64) []oracle.Plane
	// Anchors yields the samples that hold the centre in place, or whose cuts are within
	// the error of it, farthest first.
	Anchors(err float64) iter.Seq[*oracle.Sample]
	// Unexplored returns what removes the explored part of a displacement, or nil if
	// that is all of it.
	Unexplored() func(d []float64)
	// Concave reports whether a cut has been found above the objective.
	Concave() bool
}

// Judge holds what is the same for every point of a run.
type Judge struct {
	Oracle oracle.Oracle // for its iterations; the calls go through Source
	Source slopes.Source
	Region *region.Region
	Sizes  *units.Sizes // only read
	Primal func(p *oracle.Sample) []float64
	Room   int // the most planes that fit in memory
}

// Case is a point to be judged.
type Case struct {
	Centre *oracle.Sample
	Cuts   Cuts
	// Gain is the least decrease that overturns the centre, and Slack the largest
	// bound on its error with which it may stand.
	Gain, Slack float64
	// Ceiling bounds what the errors of the values and slopes may add to Slack.
	Ceiling float64
	// Enough, if it is above Gain, is an error that the user is content with. No smaller
	// decrease overturns the centre, and no closer bound is sought.
	Enough float64
	// Vetted says that each term of the objective has been found convex across the centre.
	Vetted bool
	// Bent says that the objective or a term is known not to be convex, whatever the cuts show.
	Bent bool
}

// Verdict is what a judge finds.
type Verdict int

// The verdicts.
const (
	Unsure Verdict = iota
	Minimum
	Lower
	Larger // some variables are far larger than their sizes, so their slopes went unseen
)

// Finding is a verdict and its grounds.
type Finding struct {
	Verdict
	Point *oracle.Sample // the lower point
	Step  []float64      // to it, or by which the variables are larger

	Bound     float64   // on the error of a minimum
	Gain      float64   // the least decrease that would have counted
	Sizes     []float64 // of the variables, as the evidence shows them
	Variable  int       // along which the most slope is left
	Noisy     bool      // the errors of the values or slopes limit the evidence
	Nonconvex bool      // a probe contradicted convexity
	Minorant  *oracle.Minorant
}

// Examine judges a point.
func (j Judge) Examine(c Case) Finding {
	h := j.open(c)
	h.finding.Step = make([]float64, len(c.Centre.X))
	switch {
	case !j.Source.Quality().Cheap:
		h.gather(c.Cuts.Planes(-1)) // The search's differences were not checked.
	case c.Bent || c.Cuts.Concave() || h.chordsBend():
		h.gather(h.nearby())
	default:
		h.gather(c.Cuts.Planes(math.Inf(1)))
	}
	if h.surround(); h.finding.Verdict != Lower {
		h.explore()
	}
	if h.finding.Gain, h.finding.Sizes = h.Gain, h.radii(); h.unseen && h.finding.Verdict == Minimum {
		h.finding.Verdict = Larger
	}
	return h.finding
}

// Certify returns the best plane that the cuts give below the objective, with no call.
func (j Judge) Certify(c Case) *oracle.Minorant {
	h := j.open(c)
	h.gather(slices.DeleteFunc(c.Cuts.Planes(math.Inf(1)), func(p oracle.Plane) bool { return p.Guessed }))
	h.evidence.flatten(1)
	return h.evidence.minorant()
}
