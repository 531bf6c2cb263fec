package solver

import (
	"cmp"
	"math"

	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// A challenge takes leastChallenge calls and challengeShare of those since the
	// last one or before the first, or doubt times as many when the cuts may be false.
	leastChallenge, challengeShare, doubt = 4, 0.15, 2.5
	// unlimited lets a challenge run until the search settles again.
	unlimited = math.MaxInt / 2
	// mostChallenges bounds the restarts of a run in which each gains a little.
	mostChallenges = 50
	// proved is the certificate's bound, in tolerances, that needs no further search.
	proved = 1e3
	// cancelled is the share of a slope that may be left after cancelling for the
	// centre to count as stationary without more samples. With more samples it may
	// be uncancelled, or else the run has stalled on a slope.
	cancelled, uncancelled = 0.02, 0.5
)

// challenge is the test that a centre must pass before it is called a minimum.
// The model may predict no decrease because the metric has collapsed, because a
// cut of a nonconvex objective is false, or at a saddle. So the search starts
// again in a fresh metric or from a point nearby, and must find nothing lower.
type challenge struct {
	deadline                      int           // the call at which it ends; 0 if none is under way
	level, margin                 float64       // the value to beat, and by how much
	verdict                       oracle.Ending // the ending if it is passed
	supported                     bool          // the slopes near the centre have been seen to cancel
	probeSlope                    float64       // the norm of the slope at the centre, or at the probe if more
	challenges                    int
	firstChallenge, lastChallenge int     // the calls at which those began
	revisited                     float64 // the value of the last best point that was made the centre
}

// settle decides what to do when no step is worth a call. A centre is first
// polished, if it looks smooth, and then challenged.
func (s *solver) settle() oracle.Ending {
	if s.deadline != 0 {
		return s.endChallenge()
	}
	if !s.polishing {
		if s.returnToNewBest() {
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
	s.markCall, s.firstChallenge = s.calls, cmp.Or(s.firstChallenge, s.calls)
	calls := s.startChallenge()
	s.markCall, s.lastChallenge, s.deadline = s.calls, s.calls, s.calls+calls
	if s.verdict == oracle.WrongGradient {
		return s.verdict
	}
	return s.checkBounded()
}

// startChallenge looks around the centre, sets up the search that is to beat it,
// and returns how many calls that search may take.
func (s *solver) startChallenge() int {
	calls := leastChallenge + challengeShare*float64(max(s.calls-s.lastChallenge, s.firstChallenge))
	polished := s.polishing && s.leastSlope <= s.flatSlope
	s.polishing, s.supported = false, true
	if polished {
		// Only a symmetry leads a search to a saddle, and it shows in the slopes.
		if concave := s.jostle(); s.spanned && !concave {
			return 0
		}
		return int(calls)
	}

	s.certify()
	s.probe()
	doubtful := s.doubtful()
	if !doubtful && !s.walled && s.minorant.Weakness(s.host.Best(), s.size()) <= proved*s.tolerance() {
		return 0
	}
	if s.space.Limited() && s.verdict == oracle.Converged {
		s.verdict = oracle.Negligible // Its predictions can fall far short of the gap.
	}
	s.supported = s.stationary(probeReach, cancelled)
	if s.widenMetric(); doubtful {
		s.forgetCuts()
		calls *= doubt
	} else {
		s.reachOut()
	}
	if !s.supported && math.Abs(s.level) > s.margin {
		return unlimited // At a value of 0, the cheaper samples of endChallenge will do.
	}
	return int(calls)
}

// doubtful reports whether some cuts may be false.
func (s *solver) doubtful() bool { return s.model.Nonconvex() || s.differences != nil }

// reachOut raises t until the model predicts a clear decrease. The certificate
// has left room for one, though it may be far down a very gentle slope.
func (s *solver) reachOut() {
	const tries, factor = 5, 100
	for range tries {
		if s.project() && s.step.Decrease > proved*s.tolerance() {
			return
		}
		s.t *= factor
		s.expect(proved * s.tolerance())
	}
}

// endChallenge ends the run, unless the challenge has found a lower point.
func (s *solver) endChallenge() oracle.Ending {
	s.deadline = 0
	if !s.supported && s.verdict != oracle.NoiseFloor && !s.beats(s.host.Best().F) {
		s.returnToBest()
		s.supported = s.stationary(probeReach, uncancelled) || s.surround(probeReach)
		// Small jumps in the values, as from a loose subproblem, show only from afar.
		for _, reach := range [...]float64{math.Sqrt(probeReach), 1} {
			if !s.supported && !s.beats(s.host.Best().F) && s.surround(reach) {
				s.supported, s.verdict = true, oracle.NoiseFloor
			}
		}
	}
	switch {
	case s.beats(s.host.Best().F):
		s.markCall = s.calls
		s.returnToBest()
		s.widenMetric()
		return running
	case s.supported || s.verdict == oracle.NoiseFloor:
		return s.verdict
	}
	return oracle.Stalled
}

// beats reports whether the value f overturns the centre under challenge.
func (s *solver) beats(f float64) bool { return f < s.level-max(s.margin, s.worthwhile()) }

// returnToNewBest is returnToBest, unless that point has been tried as the centre.
func (s *solver) returnToNewBest() bool { return s.host.Best().F < s.revisited && s.returnToBest() }

// returnToBest makes the best point the centre if it is notably lower, and
// reports whether it did.
func (s *solver) returnToBest() bool {
	best := s.host.Best()
	if !(best.F < s.centre.F-s.worthwhile()-s.differenceGain()) {
		return false
	}
	s.revisited = best.F
	if s.trial.Set(best); !s.differentiate() {
		return false
	}
	s.expect(max(s.centre.F-s.revisited, s.step.Decrease))
	s.jumpToTrial()
	return true
}
