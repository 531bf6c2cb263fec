package constrained

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/slopes"
	"example.com/cepa/cepamethod/internal/verdict"
)

// evidence shows a search's cuts to the verdict. Only nearby ones count, as for any
// objective that may not be convex.
type evidence struct{ *search }

// Planes implements verdict.Cuts. The constraints' cuts are barriers, whose vectors sum to the multipliers.
func (e evidence) Planes(within float64) []oracle.Plane {
	e.model.DropDemands()
	planes := e.model.Planes(within)
	for k, c := range e.cuts.all {
		if dense.Norm(c.G) > 0 && e.meter.sizes.Distance(e.centre.X, c.X) <= within {
			vector := make([]float64, len(e.centre.values)+len(e.centre.primal))
			vector[c.owner] = c.sign
			planes = append(planes, oracle.Plane{
				Slope: c.G, Error: max(e.cuts.slack(k), 0), Barrier: true, Owner: c.owner + 1, Active: c.weight > 0, Primal: vector,
			})
		}
	}
	return planes
}

// Anchors implements verdict.Cuts.
func (evidence) Anchors(float64) iter.Seq[*oracle.Sample] {
	return slices.Values([]*oracle.Sample(nil))
}

// Unexplored implements verdict.Cuts.
func (e evidence) Unexplored() func(d []float64) { return e.model.Unexplored() }

// Concave implements verdict.Cuts.
func (evidence) Concave() bool { return true }

// court returns the exact penalty at the centre of a search, and a judge and a case for it.
func (r *run) court(s *search) (*penalty, verdict.Judge, verdict.Case) {
	for i, balanced := range r.balanced(s.centre, r.goal.Variation()) {
		r.weights[i] = exact * max(balanced, exact*math.Abs(s.step.multipliers[i]))
	}
	o, centre := newPenalty(r.meter, 1, r.weights, len(s.centre.X)), s.centre.Clone()
	o.lowest = s.centre
	judge := verdict.Judge{
		Oracle: o, Source: slopes.NewGiven(o, r.region, r.sizes), Region: r.region, Sizes: r.sizes, Room: s.cuts.room + len(s.cuts.all),
		Primal: func(p *oracle.Sample) []float64 {
			if slices.Equal(p.X, centre.X) {
				return s.centre.vector()
			}
			return o.vector(p)
		},
	}
	return o, judge, verdict.Case{
		Centre: centre, Cuts: evidence{s}, Gain: r.goal.Notable() + floats.Dot(r.weights, s.centre.violations),
		Slack: r.goal.Slack(), Ceiling: r.goal.Ceiling(r.sizes.Change(centre), !s.metric.Aim().Even),
	}
}

// ruling is a verdict on the centre of a search.
type ruling struct {
	verdict verdict.Verdict
	outcome oracle.Outcome // of the run, if it ends there
	// next is the lower point. At a minimum it is nil, or a probe that only the constraints'
	// curvature kept from being lower, as at a saddle on a curved surface.
	next *point
}

// judge examines the feasible centre of a search.
func (r *run) judge(s *search) (found ruling) {
	o, judge, c := r.court(s)
	switch judge.Source.Review(c.Centre, s.metric.Aim().Even, 0) {
	case slopes.Wrong, slopes.Rescaled:
		return ruling{verdict: verdict.Unsure} // The general solver deals with those.
	case slopes.Sound, slopes.Sharpened:
	}
	lagrangian := func(p *point) float64 { return p.F + floats.Dot(s.step.multipliers, p.values) }
	level := lagrangian(s.centre) - c.Gain - c.Centre.Doubt()
	o.seen = func(p *point) {
		if p.sloped() && lagrangian(p) < level {
			found.next, level = p, lagrangian(p)
		}
	}
	finding := judge.Examine(c)
	found.verdict = finding.Verdict
	found.outcome = oracle.Outcome{Ending: oracle.Converged, Inexact: !judge.Source.Quality().Exact, Minorant: finding.Minorant, Nonconvex: finding.Nonconvex}
	if finding.Noisy {
		found.outcome.Ending = oracle.NoiseFloor
	}
	if finding.Verdict == verdict.Lower {
		r.sizes.Widen(finding.Step, finding.Sizes, c.Slack)
		found.next = o.at(finding.Point.X)
	}
	return found
}

// certify returns the outcome of a search that was stopped from outside.
func (r *run) certify(s *search) oracle.Outcome {
	_, judge, c := r.court(s)
	return oracle.Outcome{Minorant: judge.Certify(c)}
}
