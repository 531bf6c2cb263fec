package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/knob"
)

var (
	lNull         = knob.K("lnull", .15)
	lMove         = knob.K("lmove", .15)
	kappa         = knob.K("kappa", .35)
	nullWeight    = knob.K("fwn", 0.07)
	lCuts         = knob.K("lcuts", 3)
	nullTrust     = knob.K("ltn", 0.25)
	errShare      = knob.K("bes", 2)
	boldErr       = knob.K("be", 1.1)
	firstCap      = knob.K("fcap", 1e3)
	lself         = knob.K("lself", 0)
	boldUp        = knob.K("bu", 0.13)
	boldDown      = knob.K("bd", 0.017)
	boldLo        = knob.K("blo", 1.5)
	boldHi        = knob.K("bhi", 100)
	freshSW       = knob.K("fsw", .4)
	polyak        = knob.K("f0", 2)
	virtualRounds = knob.K("vr", 8)
	enoughGain    = knob.K("m", 0.1)
	depthShare    = knob.K("del", 0.06)
	smoothDepth   = knob.K("sdel", 4)
	staleDistrust = knob.K("skeep", 3.5)
	lopsided      = knob.K("rt", 0.14)
	roughLimit    = knob.K("rt2", 0.23)
	roughWeight   = knob.K("rw2", 0.1)
	roughStart    = knob.K("r02", .05)
	smoothCuts    = knob.K("sa", 2)
	moveTrust     = knob.K("half", 0.3)
	pieceTrust    = knob.K("vh", 0.2)
	moveFloor     = knob.K("lo", 0.6)
	nullFloor     = knob.K("lon", 0.04)
	smoothFloor   = knob.K("slo", 0.1)
	roughCeiling  = knob.K("hi", 30)
	cubic         = knob.K("cub", 2)
	selfGrow      = knob.K("ss", .75)
	selfShrink    = knob.K("sd", 0.1)
	concaveGrow   = knob.K("sneg", 2)
	growth        = knob.K("grow", 1.8)
	exactGrowth   = knob.K("ex", 2)
	stillFalling  = knob.K("slope", .03)
	blindShrink   = knob.K("shr", 0.2)
	missShrink    = knob.K("a3", 0.06)
	firstMiss     = knob.K("fs", 8)
	freshShare    = knob.K("fresh", 1.5)
	freshWeight   = knob.K("freshw", 0.13)
	freshSmooth   = knob.K("freshs", 1)
	limitedTrust  = knob.K("ltrust", 0.25)
	limitedShrink = knob.K("lshr", 1)
)

const (
	smoothCeiling = 1000
	// drifted is the size of t, or of 1/t, at which it is folded into the metric.
	drifted = 1e30
)

// scaling is what sets the length of the next step. The inverse Hessian is t·BᵀB.
type scaling struct {
	t          float64
	unexplored float64 // B in the directions that a limited space has yet to open
	fresh      bool    // no step has been tried since the metric was set
	roughness  float64 // running mean of the asymmetry between centre and trial
	smooth     bool    // the objective looks smooth at the length of the steps
	missed     bool    // the last step did not move the centre
	cramped    bool    // the last step moved it, and was far too short
	bold       float64
	exact      int // moves in a row that the model foretold
	gauge
}

// target returns how far below the centre's value to project from, and the
// stretch of the coordinates at which the step has the scale t.
func (s *solver) target() (depth, radius float64) {
	depth = *depthShare * s.step.Decrease
	if s.space.Limited() {
		depth = s.step.Decrease
	}
	if s.smooth {
		depth = *smoothDepth * s.step.Decrease
	}
	return depth, math.Sqrt(s.t) * math.Sqrt(depth+s.step.Error)
}

// distrust returns the factor on the errors of old cuts. On a smooth stretch
// they count curvature that the metric already holds.
func (s *solver) distrust() float64 {
	if s.smooth {
		return *staleDistrust
	}
	return 1
}

// startMetric sets a round metric, in which the first step is as long as the
// centre is far from the origin, or of unit length.
func (s *solver) startMetric() {
	copy(s.work, s.centre.G)
	if s.units != nil {
		floats.Mul(s.work, s.units)
	}
	length, norm := max(1, dense.Norm(s.centre.X)), dense.Norm(s.work)
	if norm == 0 {
		norm = 1
	}
	if *polyak > 0 && s.centre.F > 0 {
		length = min(length, max(*polyak*s.centre.F/norm, length/100))
	}
	s.setRoundMetric(math.Sqrt(length) / math.Sqrt(norm))
	s.expect(length * dense.Norm(s.work))
	s.roughness = *roughStart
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
	s.t, s.fresh, s.smooth, s.missed, s.exact = 1, true, false, false, 0
}

// expect sets the decrease from which the next projection takes its depth.
func (s *solver) expect(decrease float64) { s.step.Decrease, s.step.Error = decrease, 0 }

// adapt learns the metric and the scale from the newest cut, which gained the
// given share of the predicted decrease.
func (s *solver) adapt(gain float64, found bundle.Evidence) {
	s.classify(found)
	moved := gain > *enoughGain
	s.fresh, s.missed = false, !moved
	if !s.displaced {
		s.learn(moved, found)
	}

	if s.space.Limited() {
		s.adaptLimited(moved, gain)
	}
	before := s.t
	along := floats.Dot(s.slope, s.offset) / s.step.Decrease
	s.cramped = moved && gain > 0.9 && along < -0.9
	switch {
	case !moved:
		s.exact = 0
		if !s.smooth {
			s.t *= math.Pow(1+min(max(-gain, 0), 100), -*missShrink)
		}
		if s.model.Nonconvex() && found.Behind < 0 || along-found.Trusted/s.step.Decrease < -0.9 {
			s.t *= *blindShrink
		}
	case s.smooth:
	default:
		if along < -*stillFalling {
			s.t *= *growth
		}
		if s.exact++; gain < 0.9 || along > -0.5 {
			s.exact = 0
		}
		s.t *= math.Pow(*exactGrowth, float64(min(s.exact, 3)))
	}
	if s.space.Limited() {
		k := *lNull
		if moved {
			k = *lMove
		}
		f := math.Pow(s.t/before, k)
		s.t = before * f
	}
	if s.t > drifted || s.t < 1/drifted {
		s.model.ScaleMetric(math.Sqrt(s.t))
		s.unexplored, s.t = s.unexplored*math.Sqrt(s.t), 1
	}
	if s.step.Virtual && gain > 1+1e-3 {
		s.model.ForgetPieces()
	}
	s.gaugeUnits(found)
}

func (s *solver) adaptLimited(moved bool, gain float64) {
	if s.bold == 0 {
		s.bold = *freshShare
	}
	share, w, k := *freshSmooth, *freshSW, 0.0
	if !s.smooth {
		w, k = min(1, *freshWeight), min(1, *kappa)
		if moved {
			s.bold *= 1 + *boldUp
		} else {
			s.bold /= 1 + *boldDown
			w = *nullWeight
		}
		s.bold = min(max(s.bold, *boldLo), *boldHi)
		share = s.bold
	}
	floats.SubTo(s.coords, s.slope, s.model.CentreSlope())
	if sy := floats.Dot(s.coords, s.offset); sy > 0 {
		f := math.Pow(math.Sqrt(share*sy/floats.Dot(s.coords, s.coords)/s.t)/s.unexplored, w)
		s.t *= math.Pow(f, 2*k)
		s.unexplored *= math.Pow(f, 1-k)
		s.model.SetUnexplored(s.space.Used(), s.unexplored)
	}
}

// classify decides whether the objective looks smooth. On a quadratic, two cuts
// miss each other's points by the same amount; across a kink they seldom do.
func (s *solver) classify(found bundle.Evidence) {
	asymmetry := 1.0
	if sum := math.Abs(found.Ahead) + math.Abs(found.Behind); sum > 1e-9*s.step.Decrease {
		asymmetry = math.Abs(found.Ahead-found.Behind) / sum
	}
	if s.space.Limited() && s.step.Cuts > int(*lCuts) {
		found.Asymmetry = 1
	}
	s.roughness += *roughWeight * (max(asymmetry, found.Asymmetry) - s.roughness)
	s.smooth = s.polishing || asymmetry < *lopsided && s.roughness < *roughLimit
}

// learn updates the metric with the change of slope along the step, damped
// toward what the metric already predicts.
func (s *solver) learn(moved bool, found bundle.Evidence) {
	step, y := s.step.Step, s.change
	trust, floor, ceiling := 1.0, *nullFloor, *roughCeiling
	if s.smooth {
		floats.SubTo(y, s.model.NewestImage(), s.model.CentreImage())
		if sum := found.Ahead + found.Behind; sum > 0 {
			floats.Scale(max(0.1, 1+*cubic*(found.Behind-found.Ahead)/sum), y)
		}
		floor, ceiling = *smoothFloor, smoothCeiling
	} else {
		floats.SubTo(y, s.model.NewestImage(), s.step.Slope)
		if moved {
			floor = *moveFloor
			if s.step.Cuts > 1 {
				trust = *moveTrust
			}
		}
		if found.KnownPiece {
			trust *= *pieceTrust
		}
		if s.space.Limited() {
			if moved {
				trust = min(1, trust**limitedTrust)
			} else {
				trust *= min(1, *nullTrust)
			}
		}
	}
	ratio := s.t * floats.Dot(step, y) / floats.Dot(step, step)
	if !(ratio > 0) || !dense.Finite(ratio) {
		return
	}
	if s.smooth && (!s.space.Limited() || *lself > 0) {
		factor := math.Pow(min(max(ratio, 0.1), 1), -*selfGrow)
		s.t, ratio = s.t*factor, ratio*factor
	}
	if bounded := min(max(ratio, floor), ceiling); bounded != ratio {
		trust *= (bounded - 1) / (ratio - 1)
	}
	floats.Scale(trust, y)
	floats.AddScaled(y, (1-trust)/s.t, step)
	s.model.Learn(&s.step, y, s.t)
}
