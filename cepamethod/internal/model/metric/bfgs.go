package metric

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// How far B follows a change of slope. A kink that the cuts already hold should not
// be learned as curvature too.
const (
	// seriousWeight is the weight of the change after a move that several cuts shaped.
	seriousWeight = 0.3
	// pieceWeight is the factor on it if the new cut is on a known quadratic piece.
	pieceWeight = 0.2
	// One update changes the curvature along the step by a factor from floor to ceiling,
	// since a kink's grows as steps shrink. After a move between kinks the least is moveFloor.
	floor, moveFloor, ceiling = 0.1, 0.6, 30
	// cubicWeight turns the mean curvature along a smooth step into that near its
	// end. A cubic through both values and slopes would take 3.
	cubicWeight = 2
	// selfScaling is the share, in logarithms, of an overrated smooth curvature
	// that is taken for an error in all directions (Oren and Luenberger).
	// A fresh metric is as wrong in every direction, so its first step counts for more.
	selfScaling, firstScaling = 0.75, 0.9
)

// Dense learns all of B by damped BFGS updates.
type Dense struct{ proximal }

// NewDense returns a Whole metric.
func NewDense(b Matrix) *Dense { return &Dense{newProximal(b)} }

// Update implements Metric.
func (w *Dense) Update(l *Outcome) {
	share := selfScaling
	if w.parameters.Fresh {
		share = firstScaling
	}
	w.classify(l)
	w.update(l, 1, share)
	w.ScaleT(w.factor(l))
	w.fold()
}

// update gives B the change of slope along the step, damped toward what B already
// predicts. Between kinks the change has the weight trust at most. On a smooth
// stretch, the given share of an overrated curvature goes to t.
func (s *proximal) update(l *Outcome, trust, share float64) {
	y, least := l.AggregateChange, floor
	switch {
	case s.parameters.Smooth:
		y, trust = l.GradientChange, 1
		if sum := l.ErrorAtTrial + l.ErrorAtCentre; sum > 0 {
			floats.Scale(max(floor, 1+cubicWeight*(l.ErrorAtCentre-l.ErrorAtTrial)/sum), y)
		}
	case !s.parameters.AfterNullStep:
		if least = moveFloor; l.Cuts > 1 {
			trust *= seriousWeight
		}
	}
	if l.KnownPiece && !s.parameters.Smooth {
		trust *= pieceWeight
	}
	ratio := s.parameters.T * floats.Dot(l.Step, y) / floats.Dot(l.Step, l.Step) // measured over predicted curvature
	if !(ratio > 0) || !dense.Finite(ratio) {
		return
	}
	if s.parameters.Smooth && ratio < 1 {
		factor := math.Pow(dense.Clamp(ratio, floor, 1), -share)
		s.parameters.T, ratio = s.parameters.T*factor, ratio*factor
	}
	if bounded := dense.Clamp(ratio, least, ceiling); bounded != ratio {
		trust *= (bounded - 1) / (ratio - 1)
	}
	floats.Scale(trust, y)
	floats.AddScaled(y, (1-trust)/s.parameters.T, l.Step)
	s.b.UpdateBFGS(y, s.parameters.T)
}
