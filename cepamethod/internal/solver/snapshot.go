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
	// loosening is the share of a run's mean inverse curvature that is added to H in every direction
	// when another run starts from it. With much more, what H has learned would not show.
	loosening = 0.05
	// afterDrop is the largest predicted decrease, in significant decreases, once the inherited cuts
	// are dropped. Near the centre each call then finds one of the pieces that they stood for.
	afterDrop = 1e4
)

// Snapshot is the parts of a run that has ended. They are only read from then on.
type Snapshot struct {
	model       *model.Model
	t           float64 // the proximal parameter
	scales      *scaling.Scales
	growths     int
	coordinates int
	// inverseCurvature is that of the run as a whole, ‖x − x₀‖²/(f(x₀) − f(x)) in the model's
	// units. It is 0 if that is not known.
	inverseCurvature float64
	decrease         float64 // of the value, in this run and those that it went on from

	// These are of use for the same function only.
	cuts      bool
	set       *blocks.Set // or nil
	nonconvex bool
	monitor   *progress.Monitor // nil unless the run was interrupted,
	best      *oracle.Sample    // and this was its result
}

// origin is what a run remembers of where it came from, for its own snapshot.
type origin struct {
	inverseCurvature float64 // that of the snapshot which the run goes on from, or 0
	earlierDecrease  float64 // and its decrease of f
	inherited        bool    // the model may hold cuts of that snapshot
}

// Variables returns how many the run had.
func (s *Snapshot) Variables() int { return len(s.model.Centre().X) }

// Nearby returns the snapshot without what holds for its own function only.
func (s *Snapshot) Nearby() *Snapshot {
	return &Snapshot{model: s.model, t: s.t, scales: s.scales, growths: s.growths, coordinates: s.coordinates, inverseCurvature: s.inverseCurvature, decrease: s.decrease}
}

// Snapshot implements Search.
func (s *plainSearch) Snapshot() *Snapshot {
	start := s.method.start
	kept := &Snapshot{
		model: s.Model, t: s.Metric.Parameters().T, scales: s.Scales, growths: s.method.growths, coordinates: s.design.Coordinates,
		cuts: true, set: s.design.Blocks, nonconvex: s.Describe().Nonconvex, inverseCurvature: s.inverseCurvature, decrease: s.earlierDecrease + start.F - s.Model.Centre().F,
	}
	centre := s.Model.Centre()
	length := s.Model.Length(floats.SubTo(make([]float64, len(start.X)), centre.X, start.X))
	if decrease := start.F - centre.F; decrease > s.Progress.SignificantDecrease() && dense.Finite(length*length/decrease) {
		kept.inverseCurvature = length * length / decrease
	}
	if s.Oracle.Stopped() {
		kept.monitor, kept.best = s.Progress, s.Oracle.Best().Clone()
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
	// A run that starts where an interrupted one stopped goes on exactly as that would have.
	continued := from.monitor != nil && from.best.F == start.F && floats.Same(from.best.X, start.X)
	if s.design.Coordinates != from.coordinates || !continued && (from.inverseCurvature == 0 || !from.scales.Fits(start.G)) {
		s.search.Start(start)
		return
	}
	s.Scales.Inherit(from.scales)
	s.nonconvex, s.inverseCurvature, s.earlierDecrease, s.inherited = from.nonconvex, from.inverseCurvature, from.decrease, from.cuts
	s.Progress.AddDecrease(from.decrease) // Or a start near the minimum would ask for more digits than one from afar.
	if s.design.Blocks != nil && from.set != nil {
		s.design.Blocks.Inherit(from.set)
	}
	h := model.WarmStart{Model: from.model, Scale: from.t, Cuts: from.cuts, Slack: loosening * from.inverseCurvature}
	if continued {
		h.Slack = 0
		s.Progress.Inherit(from.monitor)
		s.Scales.InheritGradients(from.scales)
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
	s.search.Shorten(afterDrop * s.Progress.SignificantDecrease())
	s.Progress.Reset(s.Model.Centre().F)
	return true
}
