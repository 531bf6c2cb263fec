package solver

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/blocks"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search/progress"
)

const (
	// loosening is the share of a run's stride that its metric gains in every direction when
	// another run starts from it. With much more, what it has learned would not show.
	loosening = 0.05
	// regained is the most that a step may predict, in notable gains, once the inherited cuts
	// are gone. Near the centre each call finds one of the pieces that they stood for.
	regained = 1e4
)

// Snapshot is the parts of a run that has ended. They are only read from then on.
type Snapshot struct {
	model       *model.Model
	scale       float64 // of the metric
	sizes       *scaling.Scales
	growths     int
	coordinates int
	// stride is the inverse curvature of the run as a whole: the square of the distance that
	// it went, in the model's units, over its fall. It is 0 if that is not known.
	stride float64
	fall   float64 // of the value, in this run and those that it went on from

	// These are of use for the same function only.
	cuts      bool
	terms     *blocks.Set // or nil
	nonconvex bool
	goal      *progress.Monitor // nil unless the run was interrupted,
	best      *oracle.Sample    // and this was its result
}

// origin is what a run remembers of where it came from, for its own snapshot.
type origin struct {
	stride    float64 // that of the snapshot which the run goes on from, or 0
	fallen    float64 // and its fall
	inherited bool    // the model may hold cuts of that snapshot
}

// Variables returns how many the run had.
func (s *Snapshot) Variables() int { return len(s.model.Centre().X) }

// Nearby returns the snapshot without what holds for its own function only.
func (s *Snapshot) Nearby() *Snapshot {
	return &Snapshot{model: s.model, scale: s.scale, sizes: s.sizes, growths: s.growths, coordinates: s.coordinates, stride: s.stride, fall: s.fall}
}

// Snapshot implements Search.
func (s *plainSearch) Snapshot() *Snapshot {
	start := s.method.start
	kept := &Snapshot{
		model: s.Model, scale: s.Metric.Parameters().T, sizes: s.Scales, growths: s.method.growths, coordinates: s.design.Coordinates,
		cuts: true, terms: s.design.Blocks, nonconvex: s.Describe().Nonconvex, stride: s.stride, fall: s.fallen + start.F - s.Model.Centre().F,
	}
	centre := s.Model.Centre()
	length := s.Model.Length(floats.SubTo(make([]float64, len(start.X)), centre.X, start.X))
	if fall := start.F - centre.F; fall > s.Progress.SignificantDecrease() && dense.Finite(length*length/fall) {
		kept.stride = length * length / fall
	}
	if s.Oracle.Stopped() {
		kept.goal, kept.best = s.Progress, s.Oracle.Best().Clone()
	}
	return kept
}

// resume puts the parts together from those of an earlier run, as far as they fit.
func (s *plainSearch) resume(start *oracle.Sample, from *Snapshot) {
	for m := s.method; m.growths < from.growths; m.growths++ {
		larger, worth := m.problem.Plan.Larger()
		if !worth {
			break
		}
		m.problem.Plan = larger
	}
	s.assemble()
	unbroken := from.goal != nil && from.best.F == start.F && floats.Same(from.best.X, start.X)
	if s.design.Coordinates != from.coordinates || !unbroken && (from.stride == 0 || !from.sizes.Fits(start.G)) {
		s.search.Start(start)
		return
	}
	s.Scales.Inherit(from.sizes)
	s.nonconvex, s.stride, s.fallen, s.inherited = from.nonconvex, from.stride, from.fall, from.cuts
	s.Progress.AddDecrease(from.fall) // Or a start near the minimum would ask for more digits than one from afar.
	if s.design.Blocks != nil && from.terms != nil {
		s.design.Blocks.Inherit(from.terms)
	}
	h := model.WarmStart{Model: from.model, Scale: from.scale, Cuts: from.cuts, Slack: loosening * from.stride}
	if unbroken {
		h.Slack = 0
		s.Progress.Inherit(from.goal)
		s.Scales.InheritGradients(from.sizes)
	}
	s.search.Resume(start, h)
}

// dropInherited drops the cuts of an earlier run, which may not end a search. It reports
// whether there may have been any.
func (s *plainSearch) dropInherited() bool {
	if !s.inherited {
		return false
	}
	if s.inherited = false; s.design.Blocks != nil {
		s.design.Blocks.DropInherited()
	}
	s.Model.DropInherited()
	s.search.Shorten(regained * s.Progress.SignificantDecrease())
	s.Progress.Reset(s.Model.Centre().F)
	return true
}
