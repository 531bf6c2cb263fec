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
	// cancelledShare is how far the slopes must cancel for a short challenge to do.
	// Above uncancelledShare after a full one, the run has stalled on a slope.
	cancelledShare, uncancelledShare = 0.02, 0.5
	// doubt is how many times longer a challenge is when cuts may be false.
	doubt = 2.5
	// noDeadline is that of a challenge to a centre whose slopes do not cancel.
	noDeadline = math.MaxInt
)

// challenge is the test that a centre must pass before it is called a minimum.
// The model may predict no decrease because the metric has collapsed, because a
// cut of a nonconvex objective is false, or at a saddle. So the search starts
// again in a fresh metric or from a point nearby, and must find nothing lower.
type challenge struct {
	deadline      int           // the call at which it is passed; 0 if none is under way
	level         float64       // the value to beat
	margin float64 // by how much
	supported bool
	verdict       oracle.Ending // the ending if it is passed
	probeSlope    float64       // the norm of the slope there, or at the centre if more
	challenges    int
	lastChallenge int     // the call at which the last one began
	revisited     float64 // the value of the last best point that was made the centre
}

// settle decides what to do when no step is worth a call.
func (s *solver) settle() oracle.Ending {
	if knob.Trace {
		fmt.Printf("settle calls %d v %.1e f %.12e best %.12e deadline %d\n", s.calls, s.step.Decrease, s.centre.F, s.host.Best().F, s.deadline)
	}
	if s.deadline != 0 {
		return s.endChallenge()
	}
	if !s.polishing {
		if s.returnToBest() {
			return running
		}
		if s.verdict = oracle.Converged; s.weary() {
			s.verdict = oracle.Negligible
		}
		s.level, s.margin = min(s.centre.F, s.host.Best().F), s.worthwhile()
		if s.startPolishing() {
			return running
		}
	}
	if s.challenges++; s.challenges > mostChallenges {
		return oracle.Stalled
	}
	if s.startChallenge(); s.verdict == oracle.WrongGradient {
		return s.verdict
	}
	return s.checkBounded()
}

// beats reports whether the value f overturns the centre under challenge.
func (s *solver) beats(f float64) bool { return f < s.level-max(s.margin, s.worthwhile()) }

// endChallenge ends the run, unless the challenge has found a lower point.
func (s *solver) endChallenge() oracle.Ending {
	beaten := func() bool { return s.beats(s.host.Best().F) }
	supported := s.supported || s.verdict == oracle.NoiseFloor || beaten() || s.surround()
	switch s.deadline = 0; {
	case beaten():
		s.markCall = s.calls
		s.returnToBest()
		s.widenMetric()
		return running
	case supported:
		return s.verdict
	}
	return oracle.Stalled
}

// stationary reports whether, within a probe's distance, the cuts allow at most
// the given share of the decrease that one slope would give. It spoils the metric,
// and leaves the flattest slope in coords.
func (s *solver) stationary(share float64) bool {
	radius := *upset * s.extent
	err := s.flattest(radius)
	return err+radius*dense.Norm(s.coords) <= share*radius*s.probeSlope+notable*s.tolerance()+2*s.noise(&s.centre)
}

// surround gathers slopes from close around the centre, each time down the
// flattest mean of those before, and reports whether they come to cancel.
func (s *solver) surround() bool {
	const closeness = 0.01 // of a probe's distance
	if s.stationary(uncancelledShare) {
		return true
	}
	s.model.ForgetCuts()
	for range 2*s.space.Dim() + spareCuts {
		if s.makeRoom(); s.stationary(uncancelledShare) {
			return true
		}
		floats.ScaleTo(s.step.Offset, -closeness**upset*s.extent/dense.Norm(s.coords), s.coords)
		s.placeTrial()
		if !dense.Finite(s.trial.X...) {
			break
		}
		s.scatter(s.trial.X, closeness*closeness**upset)
		if !s.evaluate() || !s.differentiate() {
			break
		}
		s.displaced = true
		s.addCut()
	}
	return false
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
	calls := *leastChallenge + *convexShare*float64(s.calls-s.lastChallenge)
	s.supported = true
	if polished {
		if s.jostle(); s.spanned {
			calls = 0
		}
	} else {
		s.certify()
		s.probe()
		doubtful := s.model.Nonconvex() || s.differences != nil
		if !doubtful && !s.walled && s.minorant.Weakness(s.host.Best(), s.size()) <= *proofShare*s.tolerance() {
			s.deadline = s.calls
			return
		}
		s.supported = s.stationary(cancelledShare)
		if s.widenMetric(); doubtful {
			calls *= doubt
			s.forgetCuts()
		}
	}
	s.markCall, s.lastChallenge, s.deadline = s.calls, s.calls, s.calls+int(calls)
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
		if found := s.jumpToTrial(); s.model.Nonconvex() && min(found.Ahead, found.Behind) < -notable*s.tolerance() {
			s.spanned = false
			s.auditGradient()
		}
		s.forgetCuts()
	}
}

// probe looks around the centre for a lower point, or for signs that the model
// cannot be trusted. Where the objective curves down it moves the centre there.
func (s *solver) probe() {
	switch {
	case s.differences != nil:
		s.differences.Calibrate(&s.centre, true)
		if s.verdict == oracle.Converged && s.differences.Noise() > noiseMargin*s.rounding {
			s.verdict = oracle.NoiseFloor
		}
		s.poll()
		s.trial.Set(&s.centre)
		if s.differentiate() {
			s.jumpToTrial()
		}
	case s.model.Nonconvex():
		s.auditGradient()
	default:
		s.testChords()
	}
	s.checkWalls()
	s.probeSlope = dense.Norm(s.model.CentreSlope())
	copy(s.trial.X, s.centre.X)
	if s.scatter(s.trial.X, *upset); !s.evaluate() || s.vast() || !s.differentiate() {
		return
	}
	s.makeRoom()
	s.displaced = true
	convex := !s.model.Nonconvex()
	rise, found := s.addCut()
	s.probeSlope = max(s.probeSlope, dense.Norm(s.slope))
	if s.model.Nonconvex() && min(found.Ahead, found.Behind) < -s.tolerance() {
		if s.move(rise); convex && s.differences == nil {
			s.auditGradient()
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
			s.displaced = true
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
			if g < unseen*largest {
				g = largest
			}
			usual[j] = math.Sqrt(s.scale(j, s.centre.X[j])) / math.Sqrt(g)
		}
		s.setMetric(usual)
	}
	own := s.model.CentreImage()
	s.expect(max(floats.Dot(own, own), s.tolerance()))
}
