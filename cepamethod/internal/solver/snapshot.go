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
	// shapeWeight and identityWeight take its place between kinks. Both are above 1 because a step that is too long
	// still gives a useful cut. With less of the identity, steps could not leave the old kinks.
	shapeWeight, identityWeight = 10, 3
	// warmStepFactor is how many times the steps of the runs before it a warm search may take. It then starts
	// cold, which bounds what a snapshot that does not fit can cost. With less, runs about to end would too.
	warmStepFactor = 2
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
	typicalT         float64 // τ of seriousSteps in the same units, or 0
	kinked           bool    // the run did not end on a smooth function, and so H is no inverse Hessian
	decrease         float64 // of the value, in this run and those that it went on from
	steps            int     // the most that one of those took; 0 if that is not known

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
	earlierSteps     int     // and its steps
	inherited        bool    // the model may hold cuts of that snapshot

	steps      int // of this search
	serious    seriousSteps
	coldScales *scaling.Scales // those that it would have had without the snapshot; nil unless it may yet give that up
}

// Variables returns how many the run had.
func (s *Snapshot) Variables() int { return len(s.model.Centre().X) }

// Nearby returns the snapshot without what holds for its own function only.
func (s *Snapshot) Nearby() *Snapshot {
	near := *s
	near.cuts, near.set, near.nonconvex, near.monitor, near.best = false, nil, false, nil, nil
	return &near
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
	return s.Nearby().loosened(), true
}

// loosened returns the warm start of a search that has another minimum to find. A smooth run passes on
// H + loosening·inverseCurvature·I. Between kinks the size of the last H is an accident of the last
// steps, so only its shape is kept: τ·(shapeWeight·H/(its mean eigenvalue) + identityWeight·I).
func (s *Snapshot) loosened() model.WarmStart {
	h := model.WarmStart{Model: s.model, Scale: s.t, Cuts: s.cuts, Slack: loosening * s.inverseCurvature}
	if t := shapeWeight * s.typicalT / s.model.MeanEigenvalue(); s.kinked && t > 0 && dense.Finite(t) {
		h.Scale, h.Slack = t, identityWeight*s.typicalT
	}
	return h
}

// Snapshot implements Search.
func (s *plainSearch) Snapshot() *Snapshot {
	start, centre := s.method.start, s.Model.Centre()
	kept := NewSnapshot(s.design, s.Scales, start.X, start.F-centre.F)
	if kept.inverseCurvature == 0 || start.F-centre.F <= s.Progress.SignificantDecrease() {
		kept.inverseCurvature = s.inverseCurvature
	}
	kept.typicalT, kept.kinked = s.serious.typicalT(s.Model.Units()), s.design.Blocks != nil || !s.Metric.Parameters().MostlySmooth
	kept.steps = max(s.steps, s.earlierSteps)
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
	if !continued && from.steps > 0 {
		s.coldScales = scaling.New(start.X, s.method.problem.Units)
		s.coldScales.Inherit(s.Scales)
	}
	s.Scales.Inherit(from.scales)
	s.serious.inherit(from.typicalT, from.model.Units())
	s.nonconvex, s.inverseCurvature, s.earlierDecrease, s.inherited = from.nonconvex, from.inverseCurvature, from.decrease, from.cuts
	s.earlierSteps = from.steps
	s.Progress.AddDecrease(from.decrease) // Or a start near the minimum would ask for more digits than one from afar.
	if s.design.Blocks != nil && from.set != nil {
		s.design.Blocks.Inherit(from.set)
	}
	h := from.loosened()
	if continued {
		h.Scale, h.Slack, s.steps = from.t, 0, from.steps
		s.Progress.Inherit(from.monitor)
		s.Scales.InheritGradients(from.scales)
	}
	s.search.Resume(start, h)
}

// noteStep counts a step that is about to begin, and follows the centre if a snapshot is wanted.
func (s *plainSearch) noteStep() {
	if s.steps++; s.method.problem.Keep != nil {
		s.serious.observe(s.Model.Centre(), s.Model.Units(), s.Progress.SignificantDecrease())
	}
}

// abandonWarmStart starts cold from the centre if a warm search has taken too many steps, and
// reports whether it did.
func (s *plainSearch) abandonWarmStart() bool {
	if s.coldScales == nil || s.steps <= warmStepFactor*s.earlierSteps {
		return false
	}
	s.dropInherited()
	s.Scales.Inherit(s.coldScales)
	s.steps, s.serious = 0, seriousSteps{}
	s.startAt(s.Model.Centre().Clone())
	return true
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
