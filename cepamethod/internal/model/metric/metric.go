// Package metric learns the shape and the length of the steps from how each one
// turned out. The inverse Hessian is t·BᵀB, for a scale t that it keeps and a
// Matrix B that it updates. It does not know why a run ends.
package metric

// SeriousRatio is the share of the predicted decrease that moves the centre.
const SeriousRatio = 0.1

// Metric is a rule for learning: Whole, Limited, Split or Round.
type Metric interface {
	// Parameters returns how to make the next projection.
	Parameters() Parameters
	// Update takes in how a step turned out. It may overwrite the lesson's slices.
	Update(l *Outcome)
	// ScaleT multiplies the scale by a factor.
	ScaleT(factor float64)
	// Reset starts again from B = unit·I, which the caller has set.
	Reset(unit float64)
	// AssumeSmooth makes it treat the objective as smooth, or stop doing so.
	AssumeSmooth(smooth bool)
}

// Matrix is B, in which the model holds its cuts.
type Matrix interface {
	// UpdateBFGS makes t·BᵀB take the change of slope y to the last step.
	UpdateBFGS(y []float64, t float64)
	// Scale multiplies B by a factor.
	Scale(factor float64)
	// SetUnexplored sets B in the directions that no cut has opened.
	SetUnexplored(unit float64)
}

// Parameters is what a metric asks of the next projection, and what it has seen.
type Parameters struct {
	T            float64 // t
	Depth        float64 // of the level to project from, in predicted decreases
	OldCutFactor float64 // the factor on the errors of cuts older than the centre

	Smooth        bool // the objective looks smooth at the length of the steps
	MostlySmooth  bool // and has in most of the latest steps
	Fresh         bool // no step has been tried since the metric was reset
	AfterNullStep bool // the last step did not move the centre
	TooShort      bool // it moved the centre, and was far too short
}

// Outcome is how a step turned out.
type Outcome struct {
	Predicted  float64 // what was predicted
	Rise       float64 // of the value
	Derivative float64 // the new slope times the step
	Cuts       int     // how many shaped the step
	Stretch    float64 // the factor on the step between the projection and the call

	ErrorAtTrial  float64 // how far the centre's cut is below f at the new point
	ErrorAtCentre float64 // how far the new cut is below f at the centre
	Locality      float64 // Behind, as the projection will count it
	Asymmetry     float64 // of the same two gaps with the previous cut, from 0 to 1
	KnownPiece    bool    // the cut lies on a quadratic piece seen before
	ManyFaces     bool    // the step met more faces of the region than the model could follow
	Contradicted  bool    // some cut has been found above the objective

	// These are in the metric. GradientChange is from the centre's slope to the new one,
	// and AggregateChange from the mean slope that the step went down.
	Step, GradientChange, AggregateChange []float64
	Secant                                float64 // s·y/y·y in the coordinates, for that Change y
}

// Ratio returns the share of the predicted decrease that the step gained.
func (l *Outcome) Ratio() float64 { return -l.Rise / l.Predicted }

// Serious reports whether that is enough to move the centre.
func (l *Outcome) Serious() bool { return l.Ratio() > SeriousRatio }
