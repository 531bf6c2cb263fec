package gradient

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
)

// suspicious is how many steps in a row must miss their slopes on the same side to
// suggest a wrong factor. A nonconvex function seldom does that.
const suspicious = 3

// User is the Source of a problem that has a Grad.
type User struct {
	evaluator
	factor  float64 // Grad over the true slope
	jitter  float64 // found in the values
	blur    float64 // found in the slopes
	misses  int     // steps in a row whose rise was too large for their slopes, or if negative too small
	matches int     // steps whose rise the slopes at both ends gave closely
	audited bool

	rescalings int // how often the factor has changed
}

// NewUser returns the source that takes its slopes from the oracle.
func NewUser(o oracle.Oracle, r *region.Region, sizes *scaling.Scales) *User {
	return &User{evaluator: newEvaluator(o, r, sizes), factor: 1}
}

// Begin implements Source.
func (g *User) Begin(p *oracle.Sample) oracle.Ending {
	if ending := g.begin(p, g.Value); ending != oracle.Interrupted {
		return ending
	}
	if !g.finite(p, nil) {
		return oracle.BadGradient
	}
	g.sizes.Guess(g.start, p.G, g.region.Spans())
	return oracle.Interrupted
}

// Value implements Source.
func (g *User) Value(p *oracle.Sample) bool {
	if g.oracle.Evaluate(p); g.factor != 1 {
		floats.Scale(1/g.factor, p.G)
	}
	p.NoiseLevel, p.GradientError = g.jitter, g.blur
	return g.InDomain(p.F)
}

// Prefer implements Source. A rescaled slope is not the oracle's, and cannot be reported.
func (g *User) Prefer(p *oracle.Sample) {
	if g.factor == 1 {
		g.oracle.Prefer(p)
	}
}

// Resolves implements Source.
func (*User) Resolves(Step, []float64) bool { return true }

// Perturb implements Source.
func (*User) Perturb(Step, []float64) {}

// Backtrack implements Source.
func (*User) Backtrack(Step, *oracle.Sample) float64 { return 1 }

// Gradient implements Source.
func (g *User) Gradient(s Step, p *oracle.Sample) bool {
	if !g.finite(p, s.From) {
		return false
	}
	if !g.audited {
		g.watch(s.From, p)
	}
	return true
}

// GradientAtBest implements Source.
func (g *User) GradientAtBest(centre, p *oracle.Sample) bool {
	floats.Scale(1/g.factor, p.G)
	p.NoiseLevel, p.GradientError = g.jitter, g.blur
	return g.finite(p, centre)
}

// finite sees to it that the slope at p is finite. One that is not, as x/‖x‖ at 0 or
// that of a root on its bound, is taken from a point nearby, toward from if there is one.
func (g *User) finite(p, from *oracle.Sample) bool {
	if dense.Finite(p.G...) {
		return true
	}
	if from != nil {
		// A root's argument then falls by this share in a step.
		floats.Scale(1-chordShare, p.X)
		floats.AddScaled(p.X, chordShare, from.X)
		if g.region.Project(p.X) && g.Value(p) && dense.Finite(p.G...) {
			return true
		}
	}
	for _, share := range [...]float64{1e-12, 1e-9, 1e-6} {
		g.scatter(p.X, share)
		if g.stepInside(p.X); g.Value(p) && dense.Finite(p.G...) {
			return true
		}
	}
	return false
}

// watch counts the steps whose rise lies outside what the slopes at both ends give.
func (g *User) watch(from, to *oracle.Sample) {
	rise := to.F - from.F
	ahead, _ := from.LinearisationError(to.X, to.F)
	behind, _ := to.LinearisationError(from.X, from.F)
	if doubt := from.ErrorBound() + to.ErrorBound(); max(min(math.Abs(ahead-behind), math.Abs(ahead), math.Abs(behind)), doubt) < slightError*math.Abs(rise) {
		g.matches++ // One of the slopes gives the rise, or their mean does.
	}
	switch {
	case ahead*behind >= 0 || min(math.Abs(ahead), math.Abs(behind)) <= from.ErrorBound()+to.ErrorBound():
		g.misses = 0
	case (ahead > 0) == (rise > 0):
		g.misses = max(g.misses, 0) + 1
	default:
		g.misses = min(g.misses, 0) - 1
	}
}

// Quality implements Source.
func (g *User) Quality() Quality {
	noisy := g.blur > 0 || g.jitter > 0
	q := Quality{
		Exact: g.factor == 1 && !noisy, Noisy: noisy, FromUser: true,
		Confirmed: !g.audited && g.matches >= suspicious, Suspect: max(g.misses, -g.misses) >= suspicious,
	}
	if g.factor != 1 {
		q.Factor, q.Error = g.factor, slightError
	}
	return q
}
