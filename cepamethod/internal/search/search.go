// Package search is the practical conjugate epi-projection method: one Project and
// one Support-Update for each call, about the best point, in a learned metric. It
// finds lower points, and does not know how an answer is checked.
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

// firstShare is the most of its size that the first step moves a variable which carries
// all of the slope. A longer one leaps from a curve fit's basin to where the model is flat.
const firstShare = 0.3

// Gauge corrects the sizes from the first steps, as scaling.Gauge does.
type Gauge interface {
	Add(centre, trial *oracle.Sample, curvature float64)
	Correct() (scale float64)
}

// Parts are what a search is put together from.
type Parts struct {
	Oracle oracle.Oracle // for its best point; the calls go through Source
	Source gradient.Source
	Region *region.Region
	Sizes  *scaling.Sizes
	Gauge  Gauge
	Goal   *progress.Goal
	Model  *model.Model
	Metric metric.Metric
	// Primal gives the vector to average for an evaluated point, or nil.
	Primal func(p *oracle.Sample) []float64
}

// Search is the state of the iteration between its parts.
type Search struct {
	Parts
	trial  oracle.Sample
	lesson metric.Lesson
	walls  walls
	polish *polish // nil unless a smooth minimum is being polished
	steps  int
	leaps  int // steps that ended on a plateau

	revisited  float64 // the value of the last best point that was made the centre
	lengthened float64 // the value at which the steps were last lengthened
	refreshed  float64 // the same for the cuts
	reset      float64 // the same for the metric
	returned   int     // the step that followed
}

// New returns a search of n variables. Start or Resume must follow.
func New(n int, parts Parts) *Search {
	s := &Search{Parts: parts, trial: oracle.NewSample(n), revisited: math.Inf(1), lengthened: math.Inf(1), refreshed: math.Inf(1), reset: math.Inf(1)}
	s.walls = walls{Parts: &s.Parts, work: make([]float64, n)}
	return s
}

// Start makes p the centre of an empty model. The first step is as long as p is far
// from the origin, or of unit length. Most objectives are losses, so a positive value
// shortens it to the least of a parabola that falls to zero.
func (s *Search) Start(p *oracle.Sample) {
	s.Sizes.Observe(p, s.Goal.Variation())
	u := s.Sizes.Units()
	s.Model.Start(s.cut(p), u)
	s.walls.start(p)
	s.Goal.Moved(p)
	slope := floats.MulTo(s.trial.G, p.G, u)
	length, norm := max(1, s.Model.Length(p.X)), dense.Norm(slope)
	if norm == 0 {
		s.round(1, 1)
		s.Model.Expect(0)
		return
	}
	for j, g := range slope {
		length = min(length, firstShare*s.Sizes.Of(j, p.X[j])/u[j]*(norm/g)*(norm/g))
	}
	if p.F > 0 {
		length = dense.Clamp(2*p.F/norm, retreat*retreat*length, length) // by two retreats at most
	}
	s.round(length, length*norm)
}

// Resume makes p the centre of a model that goes on from an earlier one.
func (s *Search) Resume(p *oracle.Sample, h model.Heritage) {
	s.Sizes.Observe(p, s.Goal.Variation())
	unit, scale := s.Model.Inherit(h, s.cut(p))
	s.Metric.Reset(unit)
	s.Metric.Rescale(scale)
	s.walls.start(p)
	s.Goal.Moved(p)
}

// Restart makes p the centre, and forgets the metric. The next step is to be like
// the given one, which gained the decrease, in the sizes as they now are.
func (s *Search) Restart(p *oracle.Sample, step []float64, decrease float64) {
	s.Jump(p)
	s.Model.Reshape(s.cut(p), s.Sizes.Units())
	s.round(s.Model.Length(step), decrease)
}

// Jump makes p the centre, and keeps the metric.
func (s *Search) Jump(p *oracle.Sample) {
	s.stopPolishing()
	fall := s.Model.Centre().F - p.F
	s.Model.Jump(s.cut(p))
	s.Model.Expect(max(fall, s.Model.Step().Decrease, s.Goal.Tolerance()))
	s.moved()
}

// Forget drops every cut but the centre's.
func (s *Search) Forget() { s.Model.Forget(s.Metric.Aim().Scale) }

func (s *Search) round(length, decrease float64) { s.Metric.Reset(s.Model.Round(length, decrease)) }

// Project is the paper's Project step. It finds the nearest point of the model's
// conjugate epigraph, and reports whether the trial point that this gives is worth a call.
func (s *Search) Project() bool {
	found := s.Model.Project(s.Metric.Aim())
	if s.Model.Step().Guessed && (!found || !s.worthwhile()) {
		s.Model.ForgetGuesses() // Only the oracle's own cuts may end a search.
		found = s.Model.Project(s.Metric.Aim())
	}
	return found && s.worthwhile()
}

// SupportUpdate is the paper's Support-Update step. It evaluates the trial point,
// adds its cut to the model, learns from it, and moves the centre there if it is
// enough of a gain.
func (s *Search) SupportUpdate() {
	s.steps++
	// Differences on a smooth stretch leave a trace of each slope in all the others.
	apart := s.Source.Quality().Cheap || !s.Metric.Aim().Smooth
	if s.sample() {
		lesson := &s.lesson
		*lesson = s.Model.Add(s.cut(&s.trial))
		s.polish.observe(&s.trial, s.Source)
		s.Metric.Learn(lesson)
		if curvature := lesson.Ahead + lesson.Behind; apart && curvature > 0 {
			s.Gauge.Add(s.Model.Centre(), &s.trial, curvature)
		}
		if lesson.Moved() {
			s.Model.Move(&s.trial, lesson.Rise)
			s.moved()
		}
		s.regauge()
	}
	s.Goal.Stepped(s.Model.Step().Cuts)
	if s.polish != nil && s.Model.Centre().F < s.polish.level-s.Goal.Notable() {
		s.stopPolishing()
	}
	s.Oracle.Iterate()
}

func (s *Search) moved() {
	centre := s.Model.Centre()
	s.Goal.Moved(centre)
	s.Sizes.Observe(centre, s.Goal.Variation())
	s.walls.moved(centre, s.steps)
}

// regauge starts the metric again if the gauge finds other sizes. On a smooth
// stretch the metric learns them itself.
func (s *Search) regauge() {
	if aim := s.Metric.Aim(); aim.Smooth || aim.Even {
		return
	}
	before := s.Model.Units()
	if scale := s.Gauge.Correct(); scale > 0 {
		s.checkEnlarged(before)
		decrease := s.Model.Step().Decrease
		s.Model.Reshape(s.cut(s.Model.Centre()), s.Sizes.Units())
		s.round(math.Sqrt(scale)*math.Sqrt(decrease), decrease)
	}
}

// checkEnlarged tests the variables whose sizes have just grown beyond the longest step. A gentle
// slope may mean a large unit, and then f is linear over an ordinary move. If its second difference
// says otherwise, they merely matter little, and get their old sizes back.
func (s *Search) checkEnlarged(before []float64) {
	centre := s.Model.Centre()
	leash, d, change := s.Sizes.Leash(centre.X), make([]float64, len(before)), 0.0
	for j, x := range centre.X {
		if s.Sizes.Of(j, x) > scaling.Chance*max(leash, before[j]) {
			d[j] = -math.Copysign(firstShare*leash*dense.Uneven(j)/2, centre.G[j])
			change += math.Abs(d[j]) / s.Sizes.Move(j, 1)
		}
	}
	if change == 0 {
		return
	}
	second, p := centre.F, centre.Clone()
	for _, weight := range [...]float64{-2, 1} {
		if floats.Add(p.X, d); !s.Region.Holds(p.X) || !s.Region.InBox(p.X) || !s.Source.Value(p) {
			return
		}
		second += weight * p.F
	}
	for j, move := range d {
		if move != 0 && math.Abs(second) > change/scaling.Chance+centre.Doubt() {
			s.Sizes.Set(j, before[j])
		}
	}
}

// worthwhile reports whether the step is worth a call.
func (s *Search) worthwhile() bool {
	step, aim, centre := s.Model.Step(), s.Metric.Aim(), s.Model.Centre()
	switch {
	case s.Goal.Weary(), floats.Same(step.Trial, centre.X), floats.Same(step.Trial, s.trial.X), aim.Missed && !s.Source.Resolves(s.step(), step.Trial):
		return false
	case !s.Source.Quality().Cheap && s.lesson.Gain() > 2 && step.Decrease > s.Goal.Rounding():
		return true // Differences that cross a kink understate the gain.
	case step.Decrease > s.Goal.Tolerance(), aim.Smooth && s.Goal.Vanishing(step.Decrease):
		return true
	}
	return s.polish != nil && step.Decrease > 0 && s.polish.worthwhile(s.Sizes.Distance(centre.X, step.Trial))
}

// cut returns the sample with what is known of its errors.
func (s *Search) cut(p *oracle.Sample) model.Cut {
	c := model.Cut{
		Sample: p, Primal: s.Primal(p), SlopeError: s.Source.Quality().Error,
		Noise: p.Doubt(), Hidden: s.Sizes.Hidden(p),
	}
	if s.polish != nil {
		c.Tie = tie(s.Model.Centre())
	}
	return c
}

// step describes the present step to the source.
func (s *Search) step() gradient.Step {
	step, aim := s.Model.Step(), s.Metric.Aim()
	return gradient.Step{
		From: s.Model.Centre(), Decrease: step.Decrease, Guide: guide{s},
		Smooth: aim.Smooth, Fresh: aim.Fresh, OnKink: !aim.Smooth && step.Cuts > 1,
	}
}

// guide shows the model to the source.
type guide struct{ s *Search }

// Frame implements gradient.Guide.
func (g guide) Frame() *mat.Dense { return g.s.Model.Frame(g.s.Metric.Aim().Scale) }

// Foretell implements gradient.Guide.
func (g guide) Foretell(p *oracle.Sample) float64 { return g.s.Model.Foretell(p) }
