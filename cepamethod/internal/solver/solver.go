// Package solver is the practical conjugate epi-projection method: one
// projection for each oracle call, about the best point, in a learned metric.
//
// Its constants were chosen together, for the fewest calls on a few hundred
// problems and starts.
package solver

import (
	"math"
	"math/rand/v2"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/diff"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/region"
	"example.com/cepa/cepamethod/internal/space"
)

const (
	// running is the Ending of a run that goes on, and so of one that is stopped from outside.
	running = oracle.Interrupted
	// enoughGain is the share of the predicted decrease that moves the centre.
	enoughGain = 0.1
	// virtualRounds bounds how often the known quadratic pieces refine one step.
	// More rounds cost time and save no more calls.
	virtualRounds = 8
)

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
	// Primal, if not nil, gives the vector to average for an evaluated point.
	Primal func(x []float64) []float64
	// Without is a part to leave out, to measure what it contributes.
	Without Part
}

// Part is a part of the method.
type Part int

// The parts.
const (
	Nothing       Part = iota
	Metric             // without it the metric stays round
	Cuts               // without them the model is the centre's cut, the newest and a mean of the rest
	EpiProjection      // without it the step is a proximal one
	Pieces             // the virtual cuts of quadratic pieces
	Units              // the gauging of the variables' units
)

type solver struct {
	Problem
	host        Host
	space       *space.Space
	model       *bundle.Bundle
	compressor  *bundle.Compressor // nil in the whole space
	differences *diff.Estimator    // nil if the problem has subgradients
	random      *rand.Rand

	centre, trial oracle.Sample
	step          bundle.Projection
	displaced     bool // the trial point is not where the step leads
	calls         int  // evaluations, other than differences and surveys of walls
	started       bool // the model has a centre

	scaling
	gauge
	progress
	polish
	challenge
	walls
	proof

	offset, slope  []float64 // of the trial point, by coordinate
	change, coords []float64 // scratch, by coordinate
	work, push     []float64 // scratch, by variable
	held           []bool    // scratch, by face
}

// Minimise runs the method until it ends or the host stops it.
func Minimise(host Host, p Problem) oracle.Outcome {
	s := newSolver(host, p)
	defer s.space.Close()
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
	for round := 0; found && round < virtualRounds && s.usesPieces() && s.model.AddVirtual(&s.step); round++ {
		found = s.projectFeasibly(depth, radius)
	}
	if s.step.Virtual && (!found || !s.promising()) {
		s.model.ForgetPieces() // Only the oracle's own cuts may end a run.
		found = s.projectFeasibly(depth, radius)
	}
	return found && s.promising()
}

// supportUpdate evaluates the trial point, adds its cut to the model, learns
// from it, and moves the centre there if it is enough of a gain.
func (s *solver) supportUpdate() oracle.Ending {
	if s.evaluateTrial() {
		rise, found := s.addCut()
		gain := -rise / s.step.Decrease
		s.adapt(gain, found)
		if gain > enoughGain {
			s.move(rise)
		}
		s.adoptUnits()
		s.watch()
	}
	return s.checkBounded()
}

// usesPieces reports whether to refine the step with virtual cuts. On a smooth
// stretch the metric does their work, and a limited model with constraints has
// no room for more projections.
func (s *solver) usesPieces() bool {
	return !s.smooth && s.Without != Pieces && s.Without != Cuts && (!s.space.Limited() || s.Region.Whole())
}

func newSolver(host Host, p Problem) *solver {
	n, dim, cuts := len(p.Start), p.Plan.dim, p.Plan.capacity()
	if p.Without == Cuts {
		cuts = bundle.FewestCuts
	}
	s := &solver{
		Problem: p,
		host:    host,
		space:   space.New(n, dim),
		model:   bundle.New(dim, cuts, p.Plan.capacity()),
		random:  rand.New(rand.NewPCG(1, 2)), // A fixed seed keeps runs deterministic.
		centre:  oracle.NewSample(n),
		trial:   oracle.NewSample(n),
		step:    bundle.NewProjection(dim),
	}
	s.ceiling, s.revisited, s.roughness, s.boldness = math.Inf(1), math.Inf(1), firstRoughness, leastBoldness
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
	s.initial, s.nearby, s.markValue = s.trial.F, s.trial.F, s.trial.F
	s.ceiling = boundlessValue * max(1, math.Abs(s.initial))
	s.host.Iterate()
	if !s.differentiateStart() {
		return oracle.BadGradient
	}
	s.restartAtTrial()
	s.startMetric()
	s.started, s.firstExtent, s.firstDecrease = true, s.extent, s.step.Decrease
	return running
}

// restartAtTrial makes the trial point the centre of an empty model.
func (s *solver) restartAtTrial() {
	s.model.Clear()
	s.space.Clear(s.units)
	s.centre.Set(&s.trial)
	clear(s.offset)
	s.displaced = false
	s.addCut()
	s.move(0)
}

// addStrayCut is addCut for a trial point that no projection proposed.
func (s *solver) addStrayCut() (rise float64, found bundle.Evidence) {
	s.makeRoom()
	s.displaced = true
	return s.addCut()
}

// jumpToTrial adds the cut of such a point, and moves the centre there.
func (s *solver) jumpToTrial() bundle.Evidence {
	rise, found := s.addStrayCut()
	s.move(rise)
	return found
}

// move makes the trial point, whose cut is the newest, the centre.
func (s *solver) move(rise float64) {
	s.model.Move(s.offset, rise, math.Abs(s.trial.F-s.centre.F-rise))
	s.centre, s.trial = s.trial, s.centre
	s.noteMove()
	s.refreshSlacks()
}
