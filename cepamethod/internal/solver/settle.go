package solver

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/knob"
	"example.com/cepa/cepamethod/internal/oracle"
)

var (
	jostleRise     = knob.K("jostle", 1e3)
	proofShare     = knob.K("proof", 1e3)
	upset          = knob.K("upset", 1e-4)
	convexShare    = knob.K("cshare", .15)
	nonconvexShare = knob.K("nshare", .3)
	leastChallenge = knob.K("cleast", 4)
	chordProbes    = knob.K("chord", 2)
)

const (
	// mostChallenges bounds the restarts of a run in which each gains a little.
	mostChallenges = 50
	// unfinished is the predicted decrease, relative to the magnitude, above which
	// a run that gains nothing more has stalled rather than converged.
	unfinished = 1e-4
)

// challenge is the test that a centre must pass before it is called a minimum.
// The model may predict no decrease because the metric has collapsed, because a
// cut of a nonconvex objective is false, or at a saddle. So the search starts
// again from a point nearby, in a fresh metric, and must find nothing lower.
type challenge struct {
	deadline      int           // the call at which it is passed; 0 if none is under way
	level         float64       // the value to beat
	verdict       oracle.Ending // the ending if it is passed
	challenges    int
	revisited     float64 // the value of the last best point that was made the centre
	lastChallenge int     // the call at which the last one began
}

// settle decides what to do when no step is worth a call.
func (s *solver) settle() oracle.Ending {
	if knob.Trace {
		fmt.Printf("settle calls %d v %.1e f %.12e best %.12e deadline %d\n", s.calls, s.step.Decrease, s.centre.F, s.host.Best().F, s.deadline)
	}
	if s.deadline != 0 {
		if s.deadline = 0; s.host.Best().F >= s.level-s.worthwhile() {
			return s.verdict
		}
		s.markCall = s.calls
		s.returnToBest()
		s.widenMetric()
		return running
	}
	if !s.polishing {
		if s.returnToBest() {
			return running
		}
		s.verdict, s.level = s.judge(), min(s.centre.F, s.host.Best().F)
		s.certify()
		if s.startPolishing() {
			return running
		}
	}
	if s.challenges++; s.challenges > mostChallenges {
		return oracle.Stalled
	}
	s.startChallenge()
	return s.checkBounded()
}

// judge returns the ending that the centre has earned, if it passes its challenge.
func (s *solver) judge() oracle.Ending {
	switch {
	case !s.weary():
		return oracle.Converged
	case s.step.Decrease > unfinished*max(s.magnitude(), s.variation()):
		return oracle.Stalled
	}
	return oracle.Negligible
}

// returnToBest makes the best point the centre if it is notably lower, and
// reports whether it did.
func (s *solver) returnToBest() bool {
	best := s.host.Best()
	if !(best.F < s.centre.F-s.worthwhile()-s.differenceGain() && best.F < s.revisited) {
		return false
	}
	s.revisited = best.F
	s.trial.Set(best)
	if !s.differentiate() {
		return false
	}
	s.expect(max(s.centre.F-best.F, s.step.Decrease))
	s.jumpToTrial()
	return true
}

func (s *solver) startChallenge() {
	polished := s.polishing && s.leastSlope <= s.flatSlope
	s.polishing = false
	share, least := *convexShare, *leastChallenge
	if polished {
		s.jostle()
	} else {
		s.probe()
		doubtful := s.model.Nonconvex() || s.differences != nil
		if !doubtful && !s.walled && s.minorant.Weakness(s.host.Best(), s.size()) <= *proofShare*s.tolerance() {
			s.deadline = s.calls
			return
		}
		if s.widenMetric(); doubtful {
			share, least = *nonconvexShare, 3*least
			s.forgetCuts()
		}
	}
	s.markCall = s.calls
	s.deadline = s.calls + int(least+share*float64(s.calls-s.lastChallenge))
	s.lastChallenge = s.calls
}

// jostle moves the centre at random, by what the metric takes for a small rise.
// From there the search returns to a minimum, but slides off a saddle.
func (s *solver) jostle() {
	s.makeRoom()
	used := len(s.step.Step)
	if s.space.Limited() {
		used = s.space.Used()
	}
	clear(s.step.Step)
	for j := range used {
		s.step.Step[j] = s.random.NormFloat64()
	}
	rise := max(*jostleRise*s.tolerance(), 0)
	floats.Scale(math.Sqrt(2*s.t*rise/float64(max(used, 1))), s.step.Step)
	s.model.Offset(&s.step)
	s.placeTrial()
	if reach := s.reach(s.trial.X); reach == 0 || s.space.Limited() {
		s.scatter(s.trial.X, max(reach, *upset))
	}
	if s.Region.Project(s.trial.X) && s.evaluate() && s.differentiate() {
		s.jumpToTrial()
		s.forgetCuts()
	}
}

// probe looks around the centre for a lower point, or for signs that the model
// cannot be trusted. Where the objective curves down it moves the centre there.
func (s *solver) probe() {
	switch {
	case s.differences != nil:
		s.differences.Calibrate(&s.centre, true)
		s.poll()
		s.trial.Set(&s.centre)
		if s.differentiate() {
			s.jumpToTrial()
		}
	case s.model.Nonconvex():
		s.verdict = s.auditGradient(s.verdict)
	default:
		s.testChords()
	}
	s.checkWalls()
	copy(s.trial.X, s.centre.X)
	if s.scatter(s.trial.X, *upset); s.evaluate() && s.differentiate() {
		s.makeRoom()
		s.displaced = true
		if rise, found := s.addCut(); s.model.Nonconvex() && min(found.Ahead, found.Behind) < -s.tolerance() {
			s.move(rise)
		}
	}
}

// testChords evaluates points between the centre and the farthest cuts that hold
// it in place. A convex objective is linear there, and any other shows itself.
func (s *solver) testChords() {
	far := math.Inf(1)
	for range int(*chordProbes) {
		s.makeRoom()
		farthest := 0.0
		for offset := range s.model.Support {
			if distance := dense.Norm(offset); farthest < distance && distance < far {
				farthest = distance
				floats.ScaleTo(s.step.Offset, 0.1, offset)
			}
		}
		if far = farthest; far < *upset*s.size() || s.model.Nonconvex() {
			return
		}
		s.placeTrial()
		if s.Region.Project(s.trial.X) && s.evaluate() && s.differentiate() {
			s.addCut()
		}
	}
}

// widenMetric sets a diagonal metric in which a slope of the usual size moves
// each variable by its scale.
func (s *solver) widenMetric() {
	usual, count := s.change, 0.0
	clear(usual)
	for slope := range s.model.Slopes {
		count++
		for j, g := range slope {
			usual[j] += math.Abs(g)
		}
	}
	floats.Scale(1/count, usual)
	largest := floats.Max(usual)
	if largest == 0 {
		s.expect(0)
		return
	}
	if s.space.Limited() {
		s.setRoundMetric(math.Sqrt(s.size()) / math.Sqrt(dense.Norm(usual)))
	} else {
		for j, g := range usual {
			if g == 0 {
				g = largest
			}
			usual[j] = math.Sqrt(s.scale(j, s.centre.X[j])) / math.Sqrt(max(g, dense.Eps*largest))
		}
		s.setMetric(usual)
	}
	own := s.model.CentreImage()
	s.expect(max(floats.Dot(own, own), s.tolerance()))
}
