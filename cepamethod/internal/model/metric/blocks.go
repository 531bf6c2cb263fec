package metric

import (
	"math"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// blocksWeight is the weight of an update of B at a kink.
	blocksWeight = 0.2
	// blocksShrink takes the place of nullShrink. It is larger because a null step shows that d
	// has left the region in which the models of the blocks are accurate.
	blocksShrink = 0.3
	// goodRatio is the value of q above which t grows.
	goodRatio = 0.5
)

// Blocks is the Metric of a sum whose blocks keep their own cuts. Those describe most of the
// kinks, so B changes little, and t has to follow q more closely.
type Blocks struct {
	proximal
	unexplored float64 // B in the unexplored directions
	remaining  float64 // the least, over recent steps, of v minus the decrease achieved since
}

// NewBlocks returns a Blocks metric, for a full or a limited space.
func NewBlocks(b Matrix) *Blocks {
	return &Blocks{proximal: newProximal(b), unexplored: 1, remaining: math.Inf(1)}
}

// Parameters implements Metric. A small depth would lengthen steps that already reach the edge
// of the region in which the models of the blocks are accurate.
func (m *Blocks) Parameters() Parameters {
	params := m.proximal.Parameters()
	params.Depth = smoothDepth
	return params
}

// Reset implements Metric.
func (m *Blocks) Reset(unit float64) {
	m.proximal.Reset(unit)
	m.unexplored, m.remaining = unit, math.Inf(1)
}

// Update implements Metric.
func (m *Blocks) Update(o *Outcome) {
	if o.Cuts > smoothCuts {
		o.Asymmetry = 1 // Many small kinks would pass the smoothness test.
	}
	m.classify(o)
	m.updateBFGS(o, blocksWeight, orenLuenberger)
	m.updateT(m.blocksFactor(o), o)
}

// updateT multiplies t by the factor. If the step had to be shortened, t shrinks with it too. Null
// steps would take long to do that.
func (m *Blocks) updateT(factor float64, o *Outcome) {
	m.ScaleT(factor * dense.Clamp(o.Stretch, uselessCutShrink*uselessCutShrink, 1))
	m.unexplored *= m.normaliseT()
	m.b.SetUnexplored(m.unexplored)
}

// blocksFactor returns the factor on t. It differs from tFactor where f is nonsmooth: a null step
// has the exponent blocksShrink, and a serious step gives at least growth if q > goodRatio and 1
// if not. Any underpredicted step gives at least growth.
func (m *Blocks) blocksFactor(o *Outcome) float64 {
	factor, underpredicted := m.tFactor(o), m.underpredicted(o)
	switch ratio := o.Ratio(); {
	case m.parameters.Smooth:
		return factor
	case m.parameters.AfterNullStep:
		factor *= math.Pow(1+dense.Clamp(-ratio, 0, worstRatio), nullShrink-blocksShrink)
	case ratio > goodRatio:
		factor = max(factor, growth)
	default:
		factor = 1
	}
	if underpredicted {
		return max(factor, growth)
	}
	return factor
}

// underpredicted records the step, and reports whether the centre's value has fallen by more
// than the v of an earlier step. The steps are then too short to reach the minimum, however
// many of them are null steps.
func (m *Blocks) underpredicted(o *Outcome) bool {
	if m.remaining = min(m.remaining, o.Predicted); o.Serious() {
		m.remaining += o.Rise
	}
	if m.remaining >= 0 {
		return false
	}
	m.remaining = math.Inf(1)
	return true
}
