package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/goal"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/slopes"
	"example.com/cepa/cepamethod/internal/verdict"
)

const (
	// mostVerdicts bounds the restarts of a run in which each gains a little.
	mostVerdicts = 50
	// retryStep is the relative length of the first step of a search that starts again
	// with no lower point to go by: beyond the cuts that stopped it, but still local.
	retryStep = 1e-3
	// mostRetries more follow while nothing is gained, each ten times as long, up to a whole size.
	mostRetries = 3
)

// record is what a run remembers of its verdicts.
type record struct {
	verdicts  int
	finding   verdict.Finding // the last one
	stood     float64         // the value of its centre
	unsure    float64         // the value from which the search last tried again
	retries   int             // since then, that gained nothing
	nonconvex bool
}

func newRecord(nonconvex bool) record {
	return record{unsure: math.Inf(1), stood: math.NaN(), nonconvex: nonconvex}
}

// settle asks for the verdict on the centre, and acts on it.
func (s *solver) settle() oracle.Ending {
	if s.verdicts++; s.verdicts > mostVerdicts {
		return oracle.Stalled
	}
	if s.finding.Verdict == verdict.Minimum && !(s.Oracle.Best().F < s.stood-2*s.finding.Gain) {
		return s.acquittal() // A second search has not shaken it.
	}
	ending, c := s.bringCase()
	centre, examine := c.Centre, s.judge.Examine
	if centre == nil {
		return ending
	}
	if c.Vetted {
		examine = s.judge.Glance
	}
	s.hear(c, examine)
	s.Goal.Renew(s.Oracle.Best().F)
	untried := centre.F < s.unsure-s.finding.Gain
	switch s.finding.Verdict {
	case verdict.Lower:
		return s.goOn(s.finding.Point, s.finding.Step, centre.F-s.finding.Point.F)
	case verdict.Minimum:
		if s.search.ReturnToBest() {
			s.finding.Verdict = verdict.Unsure
			return running
		}
		if !untried || !s.suspect() {
			return s.acquittal()
		}
	case verdict.Unsure:
		if s.grow() {
			return running
		}
		if s.retries++; untried {
			s.retries = 0
		} else if s.retries > mostRetries {
			return oracle.Stalled
		}
	case verdict.Larger:
		return s.goOn(centre, nil, 0)
	}
	s.unsure = centre.F
	return s.goOn(centre, nil, 0)
}

// bringCase returns the case of the centre, once the terms and the slopes have been tested
// there. It has no Centre if that has ended the run, or changed the search.
func (s *solver) bringCase() (oracle.Ending, verdict.Case) {
	s.vet()
	ending, centre := s.review()
	if centre == nil {
		return ending, verdict.Case{}
	}
	c := s.docket(centre)
	c.Vetted = s.design.Terms != nil
	return running, c
}

// hear has the case judged, and records the finding.
func (s *solver) hear(c verdict.Case, judge func(verdict.Case) verdict.Finding) verdict.Verdict {
	s.finding, s.stood = judge(c), c.Centre.F
	s.nonconvex = s.nonconvex || s.finding.Nonconvex
	return s.finding.Verdict
}

// suspect reports whether a minimum deserves a second search. The first may have ended too
// soon because differences between kinks gave false cuts or poor evidence, or because it took
// some variables for far smaller than the evidence shows them, and so could not move them.
func (s *solver) suspect() bool {
	quality, loose := s.Source.Quality(), s.finding.Bound > goal.Foresight*s.Goal.Slack()
	if quality.Grain > 0 && (s.finding.Noisy || s.Model.Concave() && (!quality.Bent || loose)) {
		return true
	}
	return loose && s.Sizes.Outgrown(s.Model.Centre().X, s.finding.Sizes)
}

func (s *solver) acquittal() oracle.Ending {
	if s.finding.Noisy {
		return oracle.NoiseFloor
	}
	return oracle.Converged
}

// review has the source test its slopes. It returns the centre with what that showed,
// or nil if the slopes have changed and the search goes on.
func (s *solver) review() (oracle.Ending, *oracle.Sample) {
	centre, aim := s.Model.Centre().Clone(), s.Metric.Aim()
	// The rounding of a change over the sizes must not pass for all of the value.
	s.Sizes.Limit(centre.G, (centre.Sway()+s.Goal.Variation())/math.Sqrt(dense.Eps))
	switch s.Source.Review(centre, aim.Smooth || aim.Even, goal.Foresight*s.Goal.Slack()) {
	case slopes.Wrong:
		return oracle.WrongGradient, nil
	case slopes.Rescaled:
		s.assemble()
		s.search.Start(centre)
	case slopes.Sharpened:
		s.search.Jump(centre)
		s.search.Forget()
	case slopes.Sound:
		s.Goal.Moved(centre)
		s.Goal.SetGrain(s.Source.Quality().Grain * s.Sizes.Change(centre))
		return running, centre
	}
	return running, nil
}

// goOn starts the search again from p, in the sizes that the verdict found. The step
// that led there and its fall may be nil and 0.
func (s *solver) goOn(p *oracle.Sample, step []float64, fall float64) oracle.Ending {
	quality := s.Source.Quality()
	s.Sizes.Widen(s.finding.Step, s.finding.Sizes, s.Goal.Slack())
	if !s.Source.Slope(slopes.Step{From: s.Model.Centre(), Smooth: true}, p) {
		if s.finding.Verdict == verdict.Minimum {
			return s.acquittal()
		}
		return oracle.Stalled
	}
	if step == nil {
		step, fall = s.Sizes.Units(), max(s.Goal.Slack(), s.Goal.Notable())
		floats.Scale(retryStep*math.Pow10(s.retries), step)
	}
	if quality.Grain > 0 {
		s.Sizes.Adopt(p.X) // Differences cannot afford the many small steps of a poor metric.
	}
	if s.search.Restart(p, step, fall); s.Model.Concave() || !quality.Cheap {
		s.search.Forget()
	}
	return running
}

func (s *solver) docket(centre *oracle.Sample) verdict.Case {
	kinked := !s.Source.Quality().Noisy && !s.Metric.Aim().Even
	return verdict.Case{
		Centre: centre, Cuts: s.Model, Bent: s.nonconvex,
		Gain: s.Goal.Notable(), Slack: s.Goal.Slack(), Ceiling: s.Goal.Ceiling(s.Sizes.Change(centre), kinked),
	}
}
