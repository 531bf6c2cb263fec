package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
)

const (
	// The depth of the level that is projected from, in predicted decreases. A
	// shallow one lengthens the step when the cuts' errors fall. A deep one gives
	// a proximal step, which suits a trusted metric and a limited model better.
	kinkedDepth, limitedDepth, smoothDepth, proximalDepth = 0.06, 1, 4, 1e3
	// staleDistrust is the factor on the errors of old cuts on a smooth stretch,
	// where they count curvature that the metric already holds.
	staleDistrust = 3.5
	// shortestStart is the least share of its usual length that the first step has.
	shortestStart = 0.01
	// unseen is the size of a slope, relative to the largest, that may be rounding alone.
	unseen = 1e-12
)

// scaling is what sets the length of the next step. The inverse Hessian is t·BᵀB,
// for the model's metric B.
type scaling struct {
	t         float64
	fresh     bool    // no step has been tried since the metric was set
	roughness float64 // running mean of the asymmetry between successive cuts
	smooth    bool    // the objective looks smooth at the length of the steps
	missed    bool    // the last step did not move the centre
	cramped   bool    // the last step moved it, and was far too short
	foretold  int     // moves in a row that went as the model predicted

	unexplored float64 // B in the directions that a limited space has yet to open
	boldness   float64 // their inverse curvature, over what the last step suggests
}

// target returns how far below the centre's value to project from, and the
// stretch of the coordinates at which the step has the scale t.
func (s *solver) target() (depth, radius float64) {
	switch {
	case s.Without == EpiProjection:
		depth = proximalDepth
	case s.smooth:
		depth = smoothDepth
	case s.space.Limited():
		depth = limitedDepth
	default:
		depth = kinkedDepth
	}
	depth *= s.step.Decrease
	return depth, math.Sqrt(s.t) * math.Sqrt(depth+s.step.Error)
}

// distrust returns the factor on the errors of the cuts older than the centre.
func (s *solver) distrust() float64 {
	if s.smooth {
		return staleDistrust
	}
	return 1
}

// expect sets the decrease from which the next projection takes its depth.
func (s *solver) expect(decrease float64) { s.step.Decrease, s.step.Error = decrease, 0 }

// startMetric sets a round metric, in which the first step is as long as the
// centre is far from the origin, or of unit length. Most objectives are losses,
// so a positive value shortens it to the least of a parabola that falls to zero.
func (s *solver) startMetric() {
	length, norm := s.extent, dense.Norm(s.centre.G)
	if norm == 0 {
		s.setRoundMetric(1)
		return
	}
	if s.centre.F > 0 {
		length = min(length, max(2*s.centre.F/norm, shortestStart*length))
	}
	s.setRoundMetric(math.Sqrt(length) / math.Sqrt(norm))
	s.expect(length * norm)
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
	switch {
	case floats.Max(usual) == 0:
		s.expect(0)
		return
	case s.space.Limited():
		s.setRoundMetric(math.Sqrt(s.size()) / math.Sqrt(dense.Norm(usual)))
	default:
		for j, c := range s.centre.X {
			usual[j] *= s.scale(j, c)
		}
		largest := floats.Max(usual)
		for j, change := range usual {
			if change < unseen*largest {
				change = largest
			}
			usual[j] = s.scale(j, s.centre.X[j]) / math.Sqrt(change)
		}
		s.setMetric(usual)
	}
	s.expect(max(s.ownDecrease(), s.tolerance()))
}

func (s *solver) setRoundMetric(unit float64) {
	for j := range s.coords {
		s.coords[j] = unit
	}
	s.unexplored = unit
	s.setMetric(s.coords)
}

func (s *solver) setMetric(diagonal []float64) {
	s.model.SetMetric(diagonal)
	s.t, s.fresh, s.smooth, s.missed, s.foretold = 1, true, false, false, 0
}

// ownDecrease returns the decrease that the centre's cut predicts alone.
func (s *solver) ownDecrease() float64 {
	own := s.model.CentreImage()
	return s.t * floats.Dot(own, own)
}

// forgetCuts leaves the model with the centre's cut alone.
func (s *solver) forgetCuts() {
	s.model.ForgetCuts()
	s.expect(s.ownDecrease())
}
