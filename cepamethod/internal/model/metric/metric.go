// Package metric maintains the inverse Hessian H = t·BᵀB: the proximal parameter t, which it
// stores, and the matrix B, which it updates through [Matrix].
//
// The serious-step test is [Outcome.Serious], in this file. The update of t is in proximal.go
// and the quasi-Newton update in bfgs.go. [Dense.Update] shows the order in which they run.
//
// The comments use these symbols:
//
//	x, f, g  the stability centre, and the value and subgradient there
//	y, g₊    the trial point, and the subgradient there
//	d, z     the step y − x, and the same step in the metric: d = Bᵀz
//	ĝ, v     the aggregate subgradient and the predicted decrease
//	q        (f − f(y))/v, the actual over the predicted decrease
//	α₊       f − f(y) + g₊·d, the linearisation error of the new cut at x
//	β        f(y) − f − g·d, the linearisation error of the centre's cut at y
//	γ        a change of subgradient in the metric, such as B(g₊ − g)
package metric

// SeriousRatio is the constant m of the serious-step test f(y) < f − m·v.
const SeriousRatio = 0.1

// Metric is a rule for updating t and B: [Dense], [Limited], [Blocks] or [Scalar].
type Metric interface {
	// Parameters returns the parameters of the next projection.
	Parameters() Parameters
	// Update changes t and B after a step. It may overwrite the outcome's slices.
	Update(o *Outcome)
	// ScaleT multiplies t by a factor.
	ScaleT(factor float64)
	// Reset starts again from t = 1 and B = unit·I. The caller has already set B.
	Reset(unit float64)
	// AssumeSmooth says whether to treat the objective as smooth regardless of the steps.
	AssumeSmooth(smooth bool)
}

// Matrix is B, in which the model holds its cuts.
type Matrix interface {
	// UpdateBFGS applies the BFGS update to H = t·BᵀB by changing B. Afterwards H satisfies the
	// secant equation H·Δg = d for the last step, where gamma = B·Δg with the old B.
	UpdateBFGS(gamma []float64, t float64)
	// Scale multiplies B by a factor.
	Scale(factor float64)
	// SetUnexplored sets B to unit·I in the unexplored directions, those outside the basis of a
	// limited space.
	SetUnexplored(unit float64)
}

// Parameters holds the settings of the next projection, and a summary of the latest steps.
type Parameters struct {
	T            float64 // the proximal parameter t
	Depth        float64 // the projection is from the level f − Depth·v, for the last v
	OldCutFactor float64 // the factor on αᵢ for cuts older than the centre

	Smooth        bool // the objective looks smooth at the length of the steps
	MostlySmooth  bool // it has looked smooth in most of the latest steps
	Fresh         bool // no step has been tried since the metric was reset
	AfterNullStep bool // the last step was a null step
	TooShort      bool // the last step was serious, and f was nearly linear along it
}

// Outcome is what the evaluation of a trial point showed.
type Outcome struct {
	Predicted  float64 // v
	Rise       float64 // f(y) − f
	Derivative float64 // g₊·d
	Cuts       int     // the number of active cuts
	Stretch    float64 // the factor applied to d between the projection and the evaluation

	ErrorAtTrial    float64 // β
	ErrorAtCentre   float64 // α₊
	Locality        float64 // the locality measure that the projection will use in place of α₊
	Asymmetry       float64 // |β − α₊|/(|β| + |α₊|), with the previous cut in place of the centre's
	KnownPiece      bool    // the cut lies on a quadratic piece seen before
	ManyConstraints bool    // the step met more constraints than the model could add
	Contradicted    bool    // some cut has been found above the objective

	// Step is z, GradientChange is B(g₊ − g), and AggregateChange is B(g₊ − ĝ).
	Step, GradientChange, AggregateChange []float64
	Secant                                float64 // d·Δg/Δg·Δg for Δg = g₊ − g, in the model's coordinates
}

// Ratio returns q = (f − f(y))/v.
func (o *Outcome) Ratio() float64 { return -o.Rise / o.Predicted }

// Serious is the serious-step test, q > m for m = [SeriousRatio]. If it holds, the centre
// moves to y. Otherwise the step is a null step, and the centre stays.
func (o *Outcome) Serious() bool { return o.Ratio() > SeriousRatio }
