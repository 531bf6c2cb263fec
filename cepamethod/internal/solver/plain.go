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
	// The aggregate is compared with the user's Tolerance again when the predicted decrease v has
	// fallen by the factor recheck. That costs as much as many steps, and falls about as fast as v.
	// After a comparison that the stopping test overturned, which cost calls, the factor is retest.
	recheck, retest = 0.7, 0.1
	// farStep is a length relative to the scales. A longer step that gains far less than the
	// gradient at its end predicts has left a plateau, and says nothing of the next step.
	farStep = 0.03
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
	if ending := s.Source.Begin(&start); ending != oracle.None {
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
	return s, oracle.None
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
	s.coldScales = nil
	s.assemble()
	s.search.Start(p)
}

// Step implements Search.
func (s *plainSearch) Step() State {
	if s.state < Ended {
		s.noteStep()
		s.state = s.step()
	}
	if s.mergeBlocks() {
		s.state = Searching
	}
	return s.state
}

// step is one iteration of docs/algorithm.md: Project, then Support-Update. The cases before
// those watch the run, and the ones after them apply when no step is worth a call.
func (s *plainSearch) step() State {
	switch {
	case s.unbounded():
		return Unbounded
	case s.Source.Quality().Suspect:
		return s.checkGradient(Searching)
	case s.abandonWarmStart():
	case s.needsRoom() && s.enlarge():
	case s.Progress.Slow():
		if s.Progress.ClearSlow(); !s.enlarge() {
			return Slow
		}
	case s.search.Project() && !s.unsolvedAndNegligible():
		if s.withinTolerance() {
			s.checkBlocks()
			return s.checkGradient(WithinTolerance)
		}
		s.search.SupportUpdate()
	case s.dropInherited(), s.search.Continue():
	default:
		s.flattenAggregate()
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
// returns the given state if they can be made no more accurate.
func (s *plainSearch) checkGradient(state State) State {
	if s.design.Blocks != nil && !s.design.Blocks.Closed() && state != Searching {
		return state // A wrong subgradient would have put a cut above its block.
	}
	if !s.tested && s.Source.Quality().Confirmed && !s.Model.Contradicted() && state != Searching {
		s.tested = state == Ended
		return state
	}
	centre, parameters := s.Model.Centre().Clone(), s.Metric.Parameters()
	// The rounding of a change over the scales must not pass for all of the value.
	s.Scales.Limit(centre.G, (centre.Magnitude()+s.Progress.Variation())/math.Sqrt(dense.Eps))
	switch s.Source.Check(centre, parameters.Smooth || parameters.MostlySmooth, s.Progress.GradientError()) {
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
		return state
	}
	return Searching
}

// withinTolerance reports whether the cuts of a nonsmooth, convex objective already bound the error
// of the centre as closely as the user asks, though a step is still worth a call.
func (s *plainSearch) withinTolerance() bool {
	decrease, wanted := s.Model.Step().Predicted, s.method.problem.Tolerance*math.Abs(s.Model.Centre().F)
	due := s.Progress.HasTolerance() && decrease <= min(s.due, wanted)
	cutsHold := !s.Model.Contradicted() && s.Source.Quality().Exact
	if !due || !cutsHold || s.Metric.Parameters().MostlySmooth {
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
	if s.aggregated() {
		c.Narrow = s.design.Blocks.Narrow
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
	step, decrease := floats.SubTo(make([]float64, len(p.X)), p.X, centre.X), centre.F-p.F
	far := s.Scales.Distance(centre.X, p.X) > farStep
	s.Scales.Widen(step)
	if p = p.Clone(); !(decrease > 0) || !s.Source.Gradient(gradient.Step{From: centre, Smooth: true}, p) {
		return
	}
	s.state = Searching
	if far && decrease < s.Scales.Change(p)*farStep*farStep {
		s.startAt(p)
		return
	}
	s.Progress.Reset(p.F)
	if s.search.ResetAt(p, step, decrease); s.Model.Contradicted() || !s.Source.Quality().FromUser {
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

// enlarge begins again with more memory or with aggregates, and reports whether there was either.
func (s *plainSearch) enlarge() bool {
	if s.beginAggregating() {
		return true
	}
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
