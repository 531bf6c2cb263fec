package metric

import "gonum.org/v1/gonum/floats"

const (
	// proximalDepth makes t′ equal t to a thousandth, so that the step is the one for which the aggregate was found.
	proximalDepth = 1000
	// If the share t‖Bĝ‖²/v of the predicted decrease is below idleShare, the step ends at a vertex of
	// the model, and t hardly limits it. The error of the subproblem's solution still grows with t, so
	// a step with q < goodRatio then multiplies t by idleShrink at most.
	idleShare, idleShrink = 0.02, 0.5
)

// Aggregated is the Metric of a sum whose steps come from the disaggregated proximal subproblem. That
// needs a diagonal H, so only t changes, and f never counts as smooth.
type Aggregated struct{ Blocks }

// NewAggregated returns an Aggregated metric.
func NewAggregated(b Matrix) *Aggregated { return &Aggregated{*NewBlocks(b)} }

// Parameters implements Metric.
func (m *Aggregated) Parameters() Parameters {
	params := m.proximal.Parameters()
	params.Depth = proximalDepth
	return params
}

// Update implements Metric.
func (m *Aggregated) Update(o *Outcome) {
	o.Asymmetry = 1
	m.classify(o)
	m.parameters.Smooth = false
	factor := m.blocksFactor(o)
	share := floats.Dot(o.Step, o.Step) / m.parameters.T / (o.Stretch * o.Predicted)
	if share < idleShare && o.Ratio() < goodRatio {
		factor = min(factor, idleShrink)
	}
	m.updateT(factor, o)
}
