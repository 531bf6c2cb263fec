package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search"
	"example.com/cepa/cepamethod/internal/search/progress"
	"example.com/cepa/cepamethod/internal/stopping"
)

const (
	// recheck is the share of the predicted decrease at which a bound that was above the user's
	// Tolerance is worked out again. That costs as much as many steps, and falls about as fast.
	recheck = 0.7
	// farStep is the relative length of a step from which the next one cannot be guessed, if it
	// gained far less than the slope at its end gives: it has left a plateau.
	farStep = 0.03
	// retest is the same after a bound that the stopping test overturned, which cost calls.
	retest = 0.1
)

// plain is the Method of a problem without nonlinear constraints.
type plain struct {
	oracle  oracle.Oracle
	problem Problem        // its Plan grows with the searches' own
	growths int            // how often it has
	start   *oracle.Sample // nil until the first search has begun
}

// NewPlain returns the Method of a problem without nonlinear constraints.
func NewPlain(o oracle.Oracle, p Problem) Method {
	if p.Primal == nil {
		p.Primal = func(*oracle.Sample) []float64 { return nil }
	}
	return &plain{oracle: o, problem: p}
}

// Problem implements Method.
func (m *plain) Problem() stopping.Problem {
	return stopping.Problem{Start: m.start, Units: m.problem.Units, Region: m.problem.Region, Tolerance: m.problem.Tolerance, Primal: m.problem.Primal, Oracle: m.oracle}
}

// Begin implements Method. It is the one place that chooses between Grad and differences.
func (m *plain) Begin(x []float64, noisy bool) (Search, oracle.Ending) {
	p, o, first := m.problem, m.oracle, m.start == nil
	if !first {
		o = newOwnBest(o, p.Region, len(x))
	}
	start := oracle.NewSample(len(x))
	copy(start.X, x)
	s := &plainSearch{method: m, due: math.Inf(1)}
	s.Oracle, s.Region, s.Scales, s.Primal = o, p.Region, scaling.New(x, p.Units), p.Primal
	if p.HasGrad {
		s.Source = gradient.NewUser(o, p.Region, s.Scales)
	} else {
		source := gradient.NewDifferenced(len(x), o, p.Region, s.Scales)
		source.ExpectNoise, s.Source = noisy, source
	}
	if ending := s.Source.Begin(&start); ending != oracle.Interrupted {
		return nil, ending
	}
	if first {
		m.start = start.Clone()
		copy(m.start.X, x) // The source may have moved it off a kink.
	}
	s.Progress = progress.New(&start, s.Scales, p.Tolerance)
	s.Progress.AddDecrease(m.start.F - start.F) // Or a start near the minimum would ask for more digits than one from afar.
	if first && p.From != nil {
		s.resume(&start, p.From)
	} else {
		s.startAt(&start)
	}
	return s, oracle.Interrupted
}

// plainSearch is the Search of a problem without nonlinear constraints.
type plainSearch struct {
	search.Parts
	method    *plain
	design    Design
	search    *search.Search
	state     State   // of the last step
	due       float64 // the predicted decrease below which the bound is next compared with Tolerance
	tested    bool    // the search has ended before
	nonconvex bool    // as found by other means than the present model
	origin
}

// assemble makes a new model and metric by the plan.
func (s *plainSearch) assemble() {
	s.design = s.method.problem.Plan.Design(s.Region, s.Scales)
	s.Model, s.Metric, s.Rescaler = s.design.Model, s.design.Metric, s.design.Rescaler
	s.Progress.SetModel(s.design.Coordinates, s.design.Large)
	s.search, s.state = search.New(len(s.method.start.X), s.Parts), Searching
}

// startAt begins again at p with an empty model.
func (s *plainSearch) startAt(p *oracle.Sample) {
	s.assemble()
	s.search.Start(p)
}

// Step implements Search.
func (s *plainSearch) Step() State {
	if s.state < Ended {
		s.state = s.step()
	}
	if s.mergeBlocks() {
		s.state = Searching
	}
	return s.state
}

func (s *plainSearch) step() State {
	switch {
	case s.unbounded():
		return Unbounded
	case s.Source.Quality().Suspect:
		return s.checkGradient(Searching)
	case s.needsRoom() && s.enlarge():
	case s.Progress.Slow():
		if s.Progress.ClearSlow(); !s.enlarge() {
			return Slow
		}
	case s.search.Project():
		if s.withinTolerance() {
			s.checkBlocks()
			return s.checkGradient(WithinTolerance)
		}
		s.search.SupportUpdate()
	case s.dropInherited(), s.search.Continue():
	default:
		s.checkBlocks()
		if state := s.checkGradient(Ended); state != Ended || !s.Source.Quality().FromUser || !s.search.ReturnToBest() {
			return state
		}
	}
	return Searching
}

func (s *plainSearch) unbounded() bool {
	return s.Progress.Unbounded(s.Oracle.Best().F, func(multiple float64) bool {
		return s.Region.BoundsRay(s.method.start.X, s.Model.Centre().X, multiple)
	})
}

// checkGradient has the source compare its subgradients with the values at the centre. It
// returns the given state if they are as good as they will get.
func (s *plainSearch) checkGradient(sound State) State {
	if !s.tested && s.Source.Quality().Confirmed && !s.Model.Contradicted() && sound != Searching {
		s.tested = sound == Ended
		return sound
	}
	centre, aim := s.Model.Centre().Clone(), s.Metric.Parameters()
	// The rounding of a change over the sizes must not pass for all of the value.
	s.Scales.Limit(centre.G, (centre.Magnitude()+s.Progress.Variation())/math.Sqrt(dense.Eps))
	switch s.Source.Check(centre, aim.Smooth || aim.MostlySmooth, s.Progress.GradientError()) {
	case gradient.Wrong:
		return WrongGradient
	case gradient.Rescaled:
		s.startAt(centre)
	case gradient.Improved:
		s.search.SetCentre(centre)
		s.search.DropCuts()
	case gradient.Consistent:
		if s.Source.Quality().FromUser && centre.GradientError > max(math.Abs(centre.F), s.Progress.TotalDecrease()) {
			return WrongGradient // Its error is larger than anything that the run has gained or could.
		}
		s.Progress.SetCentre(centre)
		return sound
	}
	return Searching
}

// withinTolerance reports whether the cuts of a kinked, convex objective already bound the error
// of the centre as closely as the user asks, though a step is still worth a call.
func (s *plainSearch) withinTolerance() bool {
	decrease, wanted := s.Model.Step().Predicted, s.method.problem.Tolerance*math.Abs(s.Model.Centre().F)
	if !s.Progress.HasTolerance() || decrease > min(s.due, wanted) || s.Model.Contradicted() || !s.Source.Quality().Exact || s.Metric.Parameters().MostlySmooth {
		return false
	}
	s.due = recheck * decrease
	if !stopping.New(s.method.Problem(), s.Candidate()).WithinTolerance() {
		return false
	}
	s.due *= retest
	return true
}

// Best implements Search.
func (s *plainSearch) Best() *oracle.Sample {
	if best := s.Oracle.Best(); best.F < math.Inf(1) {
		return best
	}
	return nil
}

// Candidate implements Search.
func (s *plainSearch) Candidate() stopping.Candidate {
	source := s.Source // The test outlives the model.
	c := stopping.Candidate{
		Sample: s.Model.Centre(), Cuts: s.Model, Evaluate: func(p *oracle.Sample) { source.Value(p) },
		HasGrad: s.method.problem.HasGrad, Exact: s.Source.Quality().Exact, Convex: !s.nonconvex && !s.Model.Nonconvex(),
		Verified: s.design.Blocks != nil, Limited: s.design.Large, Room: s.design.Planes,
	}
	if !c.HasGrad {
		c.Convex = !s.Source.Quality().Nonconvex // The cuts of differences contradict each other anyway.
	}
	if best := s.Best(); !c.Exact && best != nil && s.state == Ended {
		c.Sample = c.Clone()
		copy(c.X, best.X)
		c.F = best.F
	}
	return c
}

// ContinueFrom implements Search. The next step is to be like the one that led to p.
func (s *plainSearch) ContinueFrom(p *oracle.Sample) {
	centre := s.Model.Centre()
	step, fall := floats.SubTo(make([]float64, len(p.X)), p.X, centre.X), centre.F-p.F
	far := s.Scales.Distance(centre.X, p.X) > farStep
	s.Scales.Widen(step)
	if p = p.Clone(); !(fall > 0) || !s.Source.Gradient(gradient.Step{From: centre, Smooth: true}, p) {
		return
	}
	s.state = Searching
	if far && fall < s.Scales.Change(p)*farStep*farStep {
		s.startAt(p)
		return
	}
	s.Progress.Reset(p.F)
	if s.search.ResetAt(p, step, fall); s.Model.Contradicted() || !s.Source.Quality().FromUser {
		s.search.DropCuts()
	}
}

// Retry implements Search.
func (s *plainSearch) Retry() bool {
	if !s.enlarge() && !s.search.Lengthen() && (s.Model.Nonconvex() || !s.search.ResetMetric()) {
		return false
	}
	s.state = Searching
	return true
}

// enlarge begins again with more memory, and reports whether there was any.
func (s *plainSearch) enlarge() bool {
	plan, larger := s.method.problem.Plan.Larger()
	if larger {
		s.method.problem.Plan = plan
		s.method.growths++
		s.startAt(s.Model.Centre().Clone())
	}
	return larger
}

// Describe implements Search.
func (s *plainSearch) Describe() oracle.Outcome {
	quality := s.Source.Quality()
	o := oracle.Outcome{
		Nonconvex: s.nonconvex || quality.Nonconvex || quality.FromUser && s.Model.Nonconvex(),
		Inexact:   !quality.Exact, Factor: quality.Factor,
	}
	switch {
	case s.design.Coordinates < len(s.method.start.X):
		o.Cause = oracle.TooLittleMemory
	case !quality.Exact:
		o.Cause = oracle.Noisy
	}
	return o
}
