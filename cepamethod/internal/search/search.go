// Package search is the main iteration of the conjugate epi-projection method, a proximal
// bundle-type method with a variable metric. It finds lower points; package stopping decides
// whether one is a minimum.
//
// An iteration is [Search.Project], which computes the trial point, and
// [Search.SupportUpdate], which evaluates it and takes a serious step, which moves the stability
// centre there, or a null step, which only improves the model. The serious-step test itself, the
// update of the proximal parameter and the quasi-Newton update (damped BFGS) are in package
// metric. When no step is worth evaluating, [Search.Continue] tries to recover.
//
// The comments write x for the stability centre, f and g for the value and subgradient there,
// y for the trial point, d = y − x, v for the predicted decrease, ĝ for the aggregate
// subgradient, t for the proximal parameter, H = t·BᵀB for the inverse Hessian and sⱼ for the
// scale of variable j. A call is an evaluation of the objective.
package search

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/gradient"
	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/region"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/model/metric"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/scaling"
	"example.com/cepa/cepamethod/internal/search/progress"
)

// localStep is the largest |dⱼ|/sⱼ of a step that counts as local. A longer first step can
// leave the basin of a curve fit for a region where the objective is flat.
const localStep = 0.3

// Noise attenuation raises t by the factor attenuation, at most so many times: enough for a step that
// only the tolerances of an LP solver had kept short.
const attenuation, attenuations = 4, 12

// Rescaler corrects the scales from the first steps, as scaling.Rescaler does.
type Rescaler interface {
	Add(centre, trial *oracle.Sample, curvature float64)
	Due() bool
	Correct() (scale float64)
}

// Parts are what a search is put together from.
type Parts struct {
	Oracle   oracle.Oracle // for its best point; the calls go through Source
	Source   gradient.Source
	Region   *region.Region
	Scales   *scaling.Scales
	Rescaler Rescaler
	Progress *progress.Monitor
	Model    *model.Model
	Metric   metric.Metric
	// Primal gives the vector to average for an evaluated point, or nil.
	Primal func(p *oracle.Sample) []float64
}

// Search is the state of the iteration between its parts.
type Search struct {
	Parts
	trial    oracle.Sample
	outcome  metric.Outcome
	hidden   hiddenConstraints
	polish   *polish // nil unless a smooth minimum is being polished
	steps    int     // calls of SupportUpdate so far
	plateaus int     // steps that ended on a plateau
	cutOff   int     // steps in a row that have given feasibility cuts
	lastMove float64 // max |dⱼ|/sⱼ of the last step that the Rescaler was given

	bestTried     float64 // the value of the last best point that was made the centre
	lengthenedAt  float64 // f at the last Lengthen
	cutsDroppedAt float64 // f at the last dropOldCuts
	metricResetAt float64 // f at the last ResetMetric
	nextReturn    int     // the step count from which Continue may return to the best point again
}

// New returns a search of n variables. Start or Resume must follow.
func New(n int, parts Parts) *Search {
	never := math.Inf(1)
	s := &Search{
		Parts: parts, trial: oracle.NewSample(n),
		bestTried: never, lengthenedAt: never, cutsDroppedAt: never, metricResetAt: never,
	}
	s.hidden = hiddenConstraints{Parts: &s.Parts, work: make([]float64, n)}
	return s
}

// Start makes p the centre of an empty model, and chooses the first metric.
func (s *Search) Start(p *oracle.Sample) {
	s.Scales.Update(p, s.Progress.Variation())
	units := s.Scales.Units()
	s.Model.Start(s.cut(p), units)
	s.hidden.start(p)
	s.Progress.SetCentre(p)
	scaled := floats.MulTo(s.trial.G, p.G, units)
	norm := dense.Norm(scaled)
	if norm == 0 {
		s.resetMetric(1, 1)
		s.Model.SetPredicted(0)
		return
	}
	length := s.firstLength(p, units, scaled, norm)
	s.resetMetric(length, length*norm)
}

// firstLength returns the length of the first step, given g in the units and its norm. In the
// units it is max(1, ‖x‖), but no more than localStep·sⱼ·(‖g‖/gⱼ)² for any j, with pooled scales.
func (s *Search) firstLength(p *oracle.Sample, units, scaled []float64, norm float64) float64 {
	length, pooled := max(1, s.Model.Length(p.X)), s.Scales.Pooled()
	for j, g := range scaled {
		length = min(length, localStep*max(math.Abs(p.X[j]), pooled[j])/units[j]*(norm/g)*(norm/g))
	}
	if p.F > 0 {
		// Most objectives are losses, and a parabola with minimum 0 has it at the distance
		// 2f/‖g‖. This may shorten the step by as much as two backtracks.
		length = dense.Clamp(2*p.F/norm, backtrack*backtrack*length, length)
	}
	return length
}

// Resume makes p the centre of a model that goes on from an earlier one.
func (s *Search) Resume(p *oracle.Sample, h model.WarmStart) {
	s.Scales.Update(p, s.Progress.Variation())
	unit, scale := s.Model.Inherit(h, s.cut(p))
	s.Metric.Reset(unit)
	s.Metric.ScaleT(scale)
	s.hidden.start(p)
	s.Progress.SetCentre(p)
}

// ResetAt makes p the centre, and resets the metric in the current scales. The next step will
// have about the length of the given one, and predict the given decrease.
func (s *Search) ResetAt(p *oracle.Sample, step []float64, decrease float64) {
	s.SetCentre(p)
	s.Model.SetUnits(s.cut(p), s.Scales.Units())
	s.resetMetric(s.Model.Length(step), decrease)
}

// SetCentre makes p the centre, and keeps the metric.
func (s *Search) SetCentre(p *oracle.Sample) {
	s.stopPolishing()
	decrease := s.Model.Centre().F - p.F
	s.Model.SetCentre(s.cut(p))
	s.Model.SetPredicted(max(decrease, s.Model.Step().Predicted, s.Progress.LeastDecrease()))
	s.centreChanged()
}

// DropCuts drops every cut but the centre's.
func (s *Search) DropCuts() { s.Model.DropCuts(s.Metric.Parameters().T) }

func (s *Search) resetMetric(length, decrease float64) {
	s.Metric.Reset(s.Model.ResetMetric(length, decrease))
}

// Project is the paper's Project step, which takes the place of the proximal subproblem. It
// finds the nearest point of the model's conjugate epigraph, and reports whether the resulting
// trial point is worth a call.
func (s *Search) Project() bool {
	found := s.Model.Project(s.Metric.Parameters())
	if s.Model.Step().Virtual && (!found || !s.worthwhile()) {
		s.Model.DropVirtual() // Only cuts from evaluated points may end a search.
		found = s.Model.Project(s.Metric.Parameters())
	}
	return found && (s.worthwhile() || s.attenuateNoise())
}

// attenuateNoise is Kiwiel's answer to a v that the oracle's error hides. It raises t, at no call, until
// v shows or the step is no longer local, and reports whether the step is then worth a call.
func (s *Search) attenuateNoise() bool {
	centre, raised := s.Model.Centre(), 1.0
	if centre.OracleError() == 0 || s.Progress.Stagnant() {
		return false
	}
	for range attenuations {
		s.Metric.ScaleT(attenuation)
		raised *= attenuation
		if !s.Model.Project(s.Metric.Parameters()) || s.Scales.Distance(centre.X, s.Model.Step().Trial) > 1 {
			break
		}
		if s.worthwhile() {
			return true
		}
	}
	s.Metric.ScaleT(1 / raised)
	return s.Model.Project(s.Metric.Parameters()) && s.worthwhile()
}

// SupportUpdate is the paper's Support-Update step. It evaluates the trial point, and takes a
// serious or a null step.
func (s *Search) SupportUpdate() {
	s.steps++
	// Where f is smooth, finite differences mix a little of each component of g into the others,
	// which would mislead the Rescaler.
	useForScales := s.Source.Quality().FromUser || !s.Metric.Parameters().Smooth
	if s.sample() {
		s.takeStep(useForScales)
		s.rescale()
	}
	s.Progress.Stepped(s.Model.Step().Cuts)
	if s.polish != nil && s.Model.Centre().F < s.polish.startValue-s.Progress.SignificantDecrease() {
		s.stopPolishing()
	}
	s.Oracle.Iterate()
}

// takeStep processes an evaluated trial point. Serious and null steps both add its cut and update
// the metric. Only a serious step moves the centre.
func (s *Search) takeStep(useForScales bool) {
	s.outcome = s.Model.Add(s.cut(&s.trial))
	outcome := &s.outcome
	s.polish.observe(&s.trial, s.Source)
	s.Metric.Update(outcome) // the BFGS update of B, and the update of t
	// The two linearisation errors add up to (g(y) − g)·d.
	if curvature := outcome.ErrorAtTrial + outcome.ErrorAtCentre; useForScales && curvature > 0 {
		s.Rescaler.Add(s.Model.Centre(), &s.trial, curvature)
		s.lastMove = s.Scales.Distance(s.Model.Centre().X, s.trial.X)
	}
	if outcome.Serious() { // the serious-step test, f(y) < f − metric.SeriousRatio·v
		s.Model.SeriousStep(&s.trial, outcome.Rise)
		s.centreChanged()
	}
}

// centreChanged passes the new centre to the parts that depend on it.
func (s *Search) centreChanged() {
	centre := s.Model.Centre()
	s.Progress.SetCentre(centre)
	s.Scales.Update(centre, s.Progress.Variation())
	s.hidden.centreChanged(centre, s.steps)
}

// worthwhile reports whether the trial point is worth a call. The main test is v > LeastDecrease.
func (s *Search) worthwhile() bool {
	if s.Progress.Stagnant() || !s.trialIsNew() {
		return false
	}
	step := s.Model.Step()
	v := step.Predicted
	// Finite differences that cross a kink understate the decrease.
	understated := !s.Source.Quality().FromUser && s.outcome.Ratio() > 2 && v > s.Progress.Rounding()
	approachingZero := s.Metric.Parameters().Smooth && s.Progress.ApproachingZero(v)
	if v > s.Progress.LeastDecrease() || understated || approachingZero {
		return true
	}
	return s.polish != nil && v > 0 && s.polish.worthwhile(s.Scales.Distance(s.Model.Centre().X, step.Trial))
}

// trialIsNew reports whether y differs from the centre and from the last trial point. After a
// null step, the gradient source must also be able to resolve the step.
func (s *Search) trialIsNew() bool {
	y := s.Model.Step().Trial
	if floats.Same(y, s.Model.Centre().X) || floats.Same(y, s.trial.X) {
		return false
	}
	return !s.Metric.Parameters().AfterNullStep || s.Source.Resolves(s.describeStep(), y)
}

// cut returns the sample with what is known of its errors.
func (s *Search) cut(p *oracle.Sample) model.Cut {
	c := model.Cut{
		Sample: p, Primal: s.Primal(p), RelativeError: s.Source.Quality().Error,
		Noise: p.ErrorBound(), Cancellation: s.Scales.CancellationError(p),
	}
	if s.polish != nil {
		c.Tie = roundingBound(s.Model.Centre())
	}
	return c
}

// describeStep describes the current step to the gradient source.
func (s *Search) describeStep() gradient.Step {
	step, params := s.Model.Step(), s.Metric.Parameters()
	return gradient.Step{
		From: s.Model.Centre(), Predicted: step.Predicted, Predictor: predictor{s},
		Smooth: params.Smooth, Fresh: params.Fresh, OnKink: !params.Smooth && step.Cuts > 1,
	}
}

// predictor gives the gradient source access to the cutting-plane model.
type predictor struct{ s *Search }

// ConjugateDirections implements gradient.Predictor.
func (m predictor) ConjugateDirections() *mat.Dense {
	return m.s.Model.ConjugateDirections(m.s.Metric.Parameters().T)
}

// Predict implements gradient.Predictor.
func (m predictor) Predict(p *oracle.Sample) float64 { return m.s.Model.Predict(p) }
