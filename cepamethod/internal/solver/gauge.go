package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
)

const (
	// curved is the curvature, relative to the predicted decrease, that makes a step count.
	curved = 1e-6
	// Units are sought from firstPairs such steps, below which chance decides them,
	// up to lastPairs, by when the metric has learned too much to start again.
	firstPairs, lastPairs = 5, 40
	// wideSpread is the root mean square of their logarithms that is worth acting on.
	wideSpread = 1
	// worseFit is how many times worse than a round metric they may fit the steps so
	// far. Those steps were taken in that metric, and so favour it.
	worseFit = 2
	// gaugeBoldness lengthens the first step in the new units, which have yet to
	// shrink along the kinks.
	gaugeBoldness = 20
	// falseUnits is the miss of that step, in predicted decreases, that refutes them.
	// It follows when small slopes meant a variable near its optimum, not a large unit.
	falseUnits = 100
)

// gauge finds the units of the variables from the first cuts. In a fit to raw
// data, each slope and each change of slope has the size of its column, and the
// updates of the metric would take several calls a variable to learn as much.
type gauge struct {
	slopes, changes, steps []float64 // by variable: sums of squares
	guess                  []float64 // by variable: the units that they suggest
	pairs                  int
	gauged                 bool    // no more steps are wanted
	fallback               float64 // the size of the round metric to return to, while units are on trial

	units   []float64 // of a limited space; nil for ones
	pending float64   // the size of the metric in units that await adoptUnits
}

// gaugeUnits takes in the newest cut. Once there are enough, it gives the metric
// the units that they show, if these differ widely.
func (s *solver) gaugeUnits(found bundle.Evidence) {
	if s.fallback != 0 && s.trial.F-s.centre.F > falseUnits*s.step.Decrease {
		s.setUnits(nil, s.fallback)
	}
	s.fallback = 0
	curvature := found.Ahead + found.Behind
	// The projection of a limited model onto the region knows no units.
	if s.gauged || !(curvature > curved*s.step.Decrease) || s.space.Limited() && !s.Region.Whole() ||
		s.Without == Units || s.Without == Metric {
		return
	}
	s.addPair(math.Sqrt(curvature))
	if s.gauged = s.pairs >= lastPairs; s.gauged || s.pairs < firstPairs || s.smooth {
		return
	}
	if s.gauged = !s.guessUnits(); s.gauged {
		return
	}
	var stiffness, travel, roundStiffness, roundTravel float64
	for j, unit := range s.guess {
		stiffness, travel = stiffness+s.changes[j]*unit*unit, travel+s.steps[j]/unit/unit
		roundStiffness, roundTravel = roundStiffness+s.changes[j], roundTravel+s.steps[j]
	}
	if s.gauged = stiffness*travel < worseFit*roundStiffness*roundTravel; s.gauged {
		s.fallback = math.Sqrt(float64(s.pairs) / roundStiffness)
		s.setUnits(s.guess, math.Sqrt(gaugeBoldness*float64(s.pairs)/stiffness))
	}
}

// addPair adds the step and its change of slope, divided by root so that their product is 1.
func (s *solver) addPair(root float64) {
	if s.pairs++; s.pairs == 1 {
		dense.Carve(len(s.work), &s.slopes, &s.changes, &s.steps, &s.guess)
	}
	norm := max(dense.Norm(s.trial.G), math.SmallestNonzeroFloat64)
	for j, g := range s.trial.G {
		slope, change, step := g/norm, (g-s.centre.G[j])/root, (s.trial.X[j]-s.centre.X[j])/root
		s.slopes[j] += slope * slope
		s.changes[j] += change * change
		s.steps[j] += step * step
	}
}

// guessUnits sets guess, and reports whether its units differ widely. A unit departs
// from the median only as far as the slopes and their changes agree.
func (s *solver) guessUnits() (wide bool) {
	s.logUnits(s.guess, s.slopes)
	s.logUnits(s.push, s.changes)
	var spread float64
	for j, a := range s.guess {
		agreed := max(min(a, s.push[j]), min(max(a, s.push[j]), 0))
		spread += agreed * agreed / float64(len(s.guess))
		s.guess[j] = math.Exp(agreed)
	}
	return spread >= wideSpread*wideSpread
}

// logUnits sets dst to the logarithms of the units that the sums of squared slopes
// give, about their median. A variable without slopes gets the median.
func (s *solver) logUnits(dst, squares []float64) {
	seen, least := s.work[:0], floats.Max(squares)*unseen*unseen
	for j, square := range squares {
		if dst[j] = math.NaN(); square > least {
			dst[j] = -math.Log(square) / 2
			seen = append(seen, dst[j])
		}
	}
	slices.Sort(seen)
	for j, u := range dst {
		if dst[j] = 0; !math.IsNaN(u) {
			dst[j] = u - (seen[len(seen)/2]+seen[(len(seen)-1)/2])/2
		}
	}
}

// setUnits makes the metric the given size in the given units, or nil for ones.
func (s *solver) setUnits(units []float64, size float64) {
	switch {
	case s.space.Limited():
		s.units, s.pending = units, size
	case units == nil:
		s.setRoundMetric(size)
	default:
		s.setMetric(floats.ScaleTo(s.coords, size, units))
	}
}

// adoptUnits starts a limited model anew in the units just set, since its basis
// cannot be carried over.
func (s *solver) adoptUnits() {
	if s.pending != 0 {
		s.trial.Set(&s.centre)
		s.restartAtTrial()
		s.setRoundMetric(s.pending)
		s.expect(s.step.Decrease)
		s.pending = 0
	}
}
