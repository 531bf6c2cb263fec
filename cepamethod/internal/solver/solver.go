// Package solver puts the parts of CEPA together, and holds its main loop: search
// until no step is worth a call, ask for the verdict, and go on from a lower point if
// it found one.
package solver

import (
	"example.com/cepa/cepamethod/internal/goal"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
	"example.com/cepa/cepamethod/internal/search"
	"example.com/cepa/cepamethod/internal/slopes"
	"example.com/cepa/cepamethod/internal/units"
	"example.com/cepa/cepamethod/internal/verdict"
)

// running is the Ending of a run that goes on, and so of one that is stopped from outside.
const running = oracle.Interrupted

// Problem is what the solver needs to know besides the oracle.
type Problem struct {
	Start   []float64 // a point of Region
	Units   []float64 // those that the region suggests
	Region  *region.Region
	Plan    Planner
	HasGrad bool
	// Tolerance is the relative accuracy that is enough, or 0.
	Tolerance float64
	// Primal, if not nil, gives the vector to average for an evaluated point.
	Primal func(p *oracle.Sample) []float64
	// From, if not nil, is an earlier run of as many variables to go on from.
	From *Snapshot
	// Keep, if not nil, is given what the run has learned, unless it could not begin.
	Keep func(*Snapshot)
}

type solver struct {
	search.Parts
	start   []float64
	plan    Planner
	growths int // how often the plan has been replaced by a larger one
	design  Design
	search  *search.Search
	judge   verdict.Judge
	record
	wish
	lineage
}

// Minimise runs the method until it ends or the oracle stops it.
func Minimise(o oracle.Oracle, p Problem) oracle.Outcome {
	s, ending := begin(o, p)
	for ending == running && !o.Stopped() {
		switch {
		case s.unbounded():
			ending = oracle.Unbounded
		case s.Source.Quality().Astray:
			ending, _ = s.review()
		case (s.Goal.Crawling() || s.starved()) && s.grow():
		case s.search.Project():
			if s.suffices() {
				ending = s.concede()
			} else {
				s.search.SupportUpdate()
			}
		case s.disown():
		case !s.search.Persist():
			ending = s.settle()
		}
		if s.unite() {
			ending = running
		}
	}
	outcome := s.conclude(ending)
	if p.Keep != nil && s.search != nil {
		p.Keep(s.snapshot(outcome))
	}
	return outcome
}

// begin evaluates the start, and puts the parts together. It is the one place that
// chooses between Grad and differences.
func begin(o oracle.Oracle, p Problem) (*solver, oracle.Ending) {
	s := &solver{start: p.Start, plan: p.Plan, record: newRecord(false), wish: newWish(p.Tolerance)}
	s.Oracle, s.Region, s.Sizes, s.Primal = o, p.Region, units.New(p.Start, p.Units), p.Primal
	if p.HasGrad {
		s.Source = slopes.NewGiven(o, p.Region, s.Sizes)
	} else {
		s.Source = slopes.NewDifferenced(len(p.Start), o, p.Region, s.Sizes)
	}
	if s.Primal == nil {
		s.Primal = func(*oracle.Sample) []float64 { return nil }
	}
	start := oracle.NewSample(len(p.Start))
	copy(start.X, p.Start)
	if ending := s.Source.Begin(&start); ending != running {
		return s, ending
	}
	s.Goal, s.lineage = goal.New(&start, s.Sizes, p.Tolerance), lineage{initial: start.F}
	if p.From != nil {
		s.resume(&start, p.From)
		return s, running
	}
	s.assemble()
	s.search.Start(&start)
	return s, running
}

// assemble makes a new search and a new judge by the plan.
func (s *solver) assemble() {
	s.design = s.plan.Design(s.Region, s.Sizes)
	s.Model, s.Metric, s.Gauge = s.design.Model, s.design.Metric, s.design.Gauge
	s.Goal.Fit(s.design.Coordinates, s.design.Large)
	s.search = search.New(len(s.start), s.Parts)
	s.judge = verdict.Judge{Oracle: s.Oracle, Source: s.Source, Region: s.Region, Sizes: s.Sizes, Primal: s.Primal, Room: s.design.Planes}
}

// grow starts the search again with more memory, and reports whether there was any.
func (s *solver) grow() bool {
	plan, grew := s.plan.Larger()
	if grew {
		centre := s.Model.Centre().Clone()
		s.plan, s.growths = plan, s.growths+1
		s.assemble()
		s.search.Start(centre)
	}
	return grew
}

func (s *solver) unbounded() bool {
	return s.Goal.Unbounded(s.Oracle.Best().F, func(multiple float64) bool {
		return s.Region.Stops(s.start, s.Model.Centre().X, multiple)
	})
}

// conclude returns the outcome, with the best plane below the objective.
func (s *solver) conclude(ending oracle.Ending) oracle.Outcome {
	o := oracle.Outcome{Ending: ending, Variable: s.finding.Variable, Minorant: s.finding.Minorant}
	if s.Oracle.Stopped() {
		o.Ending = oracle.Interrupted
	}
	if s.search == nil {
		return o
	}
	quality, centre := s.Source.Quality(), s.Model.Centre()
	o.Nonconvex = s.nonconvex || quality.Bent || quality.Cheap && s.Model.Nonconvex()
	o.Inexact, o.Factor = !quality.Exact, quality.Factor
	if o.Minorant == nil || s.stood != centre.F || s.finding.Verdict != verdict.Minimum {
		o.Minorant = s.judge.Certify(s.docket(centre))
	}
	switch {
	case s.design.Coordinates < len(s.start):
		o.Cause = oracle.Cramped
	case !quality.Exact:
		o.Cause = oracle.Noisy
	}
	return o
}
