// Package solver is the practical conjugate epi-projection method: one
// projection for each oracle call, about the best point, in a learned metric.
package solver

import (
	"fmt"
	"math"
	"math/rand/v2"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/diff"
	"example.com/cepa/cepamethod/internal/knob"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
	"example.com/cepa/cepamethod/internal/space"
)

// running is the Ending of a run that goes on, and so of one that is stopped from outside.
const running = oracle.Interrupted

// Host is the oracle, and the audience for the iterations.
type Host interface {
	oracle.Oracle
	// Iterate marks the end of an iteration.
	Iterate()
	// Prefer makes p the best point, though rounding may have made another lower.
	Prefer(p *oracle.Sample)
}

// Problem is what the solver needs to know besides the oracle.
type Problem struct {
	Start  []float64 // a point of Region
	Region *region.Region
	Plan   Plan
	// Primal, if not nil, gives the vector to average for the point just evaluated.
	Primal func(x []float64) []float64
}

type solver struct {
	Problem
	host        Host
	space       *space.Space
	model       *bundle.Bundle
	compressor  *bundle.Compressor
	differences *diff.Estimator // nil if the problem has subgradients
	random      *rand.Rand

	centre, trial oracle.Sample
	step          bundle.Projection
	displaced     bool // the trial point is not where the step leads
	calls         int
	started       bool // the model has a centre

	scaling
	progress
	walls
	proof

	offset, slope, change, coords []float64 // by coordinate
	work, push                    []float64 // by variable
	held                          []bool    // by face: the model has its ray
}

// Minimise runs the method until it ends or the host stops it.
func Minimise(host Host, p Problem) oracle.Outcome {
	s := newSolver(host, p)
	ending := s.begin()
	for ending == running && !host.Stopped() {
		if s.project() {
			ending = s.supportUpdate()
		} else {
			ending = s.settle()
		}
		if ending == running {
			host.Iterate()
		}
	}
	return s.outcome(ending)
}

// project finds the nearest point of the model's conjugate epigraph, and from it
// the trial point. It reports whether that point is worth a call.
func (s *solver) project() bool {
	s.makeRoom()
	depth, radius := s.target()
	found := s.projectFeasibly(depth, radius)
	for round := 0; found && !s.smooth && round < int(*virtualRounds) && s.model.AddVirtual(&s.step); round++ {
		found = s.projectFeasibly(depth, radius)
	}
	if s.step.Virtual && !(found && s.promising()) {
		// Only the oracle's own cuts may end a run.
		s.model.ForgetPieces()
		found = s.projectFeasibly(depth, radius)
	}
	return found && s.promising()
}

// supportUpdate evaluates the trial point, adds its cut to the model, learns
// from it, and moves the centre there if it is enough of a gain.
func (s *solver) supportUpdate() oracle.Ending {
	if !s.evaluateTrial() {
		return s.checkBounded()
	}
	rise, found := s.addCut()
	gain := -rise / s.step.Decrease
	if knob.Trace {
		fmt.Printf("%4d f %.12e v %.1e ah/v %.2f rho %7.2f t %.1e act %d |d| %.1e sm %v virt %v nc %v pol %v ch %d tol %.0e\n", s.calls, s.centre.F, s.step.Decrease, s.step.Error/s.step.Decrease, gain, s.t, s.step.Cuts, dense.Norm(s.offset), s.smooth, s.step.Virtual, s.model.Nonconvex(), s.polishing, s.deadline, s.tolerance())
	}
	s.adapt(gain, found)
	if gain > *enoughGain {
		s.move(rise)
	}
	s.adoptUnits()
	s.watch()
	return s.checkBounded()
}

func newSolver(host Host, p Problem) *solver {
	n, dim := len(p.Start), p.Plan.dim
	s := &solver{
		Problem: p,
		host:    host,
		space:   space.New(n, dim),
		model:   bundle.New(dim, p.Plan.cuts, p.Plan.rays),
		random:  rand.New(rand.NewPCG(1, 2)), //nolint:gosec // A fixed seed keeps runs deterministic.
		centre:  oracle.NewSample(n),
		trial:   oracle.NewSample(n),
		step:    bundle.NewProjection(dim),
	}
	s.ceiling = math.Inf(1)
	dense.Carve(dim, &s.offset, &s.slope, &s.change, &s.coords)
	dense.Carve(n, &s.work, &s.push)
	if s.space.Limited() {
		s.compressor = bundle.NewCompressor(dim)
	} else if !p.Region.Whole() {
		s.held = make([]bool, p.Region.Faces())
	}
	if !host.HasGrad() {
		s.differences = diff.New(host, p.Region, p.Start, s.allowed)
	}
	return s
}

// begin evaluates the start and makes it the centre.
func (s *solver) begin() oracle.Ending {
	copy(s.trial.X, s.Start)
	if !s.evaluate() {
		if math.IsInf(s.trial.F, -1) {
			return oracle.Unbounded
		}
		return oracle.BadStart
	}
	s.initial, s.ceiling = s.trial.F, boundlessValue*max(1, math.Abs(s.trial.F))
	s.host.Iterate()
	if !s.differentiateStart() {
		return oracle.BadGradient
	}
	s.restartAtTrial()
	s.startProgress()
	return running
}

// restartAtTrial makes the trial point the centre of an empty model.
func (s *solver) restartAtTrial() {
	s.model.Clear()
	clear(s.held)
	s.space.Clear(s.units)
	s.centre.Set(&s.trial)
	clear(s.offset)
	s.displaced = false
	s.startMetric()
	s.addCut()
	s.move(0)
	s.started = true
}

// jumpToTrial adds the cut of a trial point that no projection proposed, and
// moves the centre there.
func (s *solver) jumpToTrial() bundle.Evidence {
	s.makeRoom()
	s.displaced = true
	rise, found := s.addCut()
	s.move(rise)
	return found
}

// move makes the trial point, whose cut is the newest, the centre.
func (s *solver) move(rise float64) {
	s.model.Move(s.offset, rise)
	s.centre, s.trial = s.trial, s.centre
	s.noteMove()
	s.refreshSlacks()
}
