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

// NewSnapshot returns that of a search which has ended with the design, and whose objective
// has fallen by the decrease since the start. It passes on the metric and the scales.
func NewSnapshot(d Design, scales *scaling.Scales, start []float64, decrease float64) *Snapshot {
	kept := &Snapshot{model: d.Model, t: d.Metric.Parameters().T, scales: scales, coordinates: d.Coordinates}
	length := d.Model.Length(floats.SubTo(make([]float64, len(start)), d.Model.Centre().X, start))
	if decrease > 0 && dense.Finite(length*length/decrease) {
		kept.inverseCurvature = length * length / decrease
	}
	return kept
}

// EmptySnapshot returns one from which a run of the design starts cold.
func EmptySnapshot(d Design) *Snapshot { return &Snapshot{model: d.Model} }

// Metric returns the warm start of a model of the design with the snapshot's metric, and sets
// the scales to the snapshot's. It reports false, and sets nothing, if the snapshot is nil or
// does not fit the design or the gradient at the start.
func (s *Snapshot) Metric(d Design, scales *scaling.Scales, gradient []float64) (model.WarmStart, bool) {
	if s == nil || d.Coordinates != s.coordinates || s.inverseCurvature == 0 || !s.scales.Fits(gradient) {
		return model.WarmStart{}, false
	}
	scales.Inherit(s.scales)
	return model.WarmStart{Model: s.model, Scale: s.t, Slack: loosening * s.inverseCurvature}, true
}

// Snapshot implements Search.
func (s *plainSearch) Snapshot() *Snapshot {
	start, centre := s.method.start, s.Model.Centre()
	kept := NewSnapshot(s.design, s.Scales, start.X, start.F-centre.F)
	if kept.inverseCurvature == 0 || start.F-centre.F <= s.Progress.SignificantDecrease() {
		kept.inverseCurvature = s.inverseCurvature
	}
	kept.growths, kept.decrease = s.method.growths, s.earlierDecrease+start.F-centre.F
	kept.cuts, kept.set, kept.nonconvex = true, s.design.Blocks, s.Describe().Nonconvex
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
