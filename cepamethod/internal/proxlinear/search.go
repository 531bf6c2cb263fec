package proxlinear

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/search/progress"
	"example.com/cepa/cepamethod/internal/solver"
)

const (
	// A step is serious if it gains the share accepted of its prediction. Below poor the trust radius shrinks, and
	// above good it grows. These are Moré's.
	accepted, poor, good = 1e-4, 0.25, 0.75
	// shrinkage is the factor by which it shrinks after a null step.
	shrinkage = 4
	// corrections is how many second-order corrections a step may get.
	corrections = 2
	// agreement is the relative error up to which the Jacobians at the ends of a step count as confirmed by the values.
	agreement = 1e-3
	// shrunkScale bounds a scale by the move that changes z by this share of its terms.
	shrunkScale = 0.1
	// trustedGain is the gain, in least decreases, that the model may still predict when the trust radius has
	// shrunk to nothing. With more, the model does not describe f.
	trustedGain = 1e3
)

// Evaluator evaluates the user's functions.
type Evaluator interface {
	// Values returns the point at x, perhaps without its derivatives.
	Values(x []float64) Point
	// Complete returns the point with them.
	Complete(p Point) Point
}

// Parts are what a search is put together from.
type Parts struct {
	Evaluator Evaluator
	Outer     Outer
	Problem   solver.Problem    // for its region, units and plan
	Monitor   *progress.Monitor // of the merit
	Weights   []float64         // w, which the search changes
}

// Search is the state of the iteration.
type Search struct {
	Parts
	centre      Point
	firstScales []float64
	radius      float64 // the trust radius on ‖d/s‖
	damping     float64 // the last μ that it took
	secant      secant
	useSecant   bool // S would have improved the prediction of the last step

	whitener whitener // at the centre
	rounding float64  // of f there
	undamped solution // the model's minimiser; its y is nil until it is known
	explored dense.Rows
	serious  solution // the last step, if it was serious,
	end      Point    // and its end, until that is the centre

	// Confirmed says that the Jacobians have agreed with the values along a step.
	Confirmed bool
	// Nonconvex says that the model has been above f.
	Nonconvex bool
}

// New returns a search from a point with its derivatives. The scale sⱼ is the larger of |xⱼ| and its
// first value. Where that is 0, it is the move ‖z‖/‖Jⱼ‖ that changes z by its own size.
func New(parts Parts, start Point) *Search {
	n := len(start.X)
	s := &Search{Parts: parts, firstScales: make([]float64, n), radius: math.Sqrt(float64(n)), explored: dense.NewRows(n, 0)}
	for j, x := range start.X {
		if x == 0 {
			x = dense.Norm(start.Inner) / dense.Norm(mat.Col(nil, j, start.Jacobian))
		}
		if s.firstScales[j] = math.Abs(x); !dense.Finite(x, 1/x) {
			s.firstScales[j] = parts.Problem.Units[j]
		}
	}
	s.SetCentre(start)
	return s
}

// Centre returns the stability centre.
func (s *Search) Centre() Point { return s.centre }

// SetCentre makes p, a point with its derivatives, the centre.
func (s *Search) SetCentre(p Point) {
	if s.centre.Sample != nil {
		step := floats.SubTo(make([]float64, len(p.X)), p.X, s.centre.X)
		s.explore(step)
	}
	s.centre, s.undamped = p, solution{}
	scales := s.scalesAt(p)
	m := newModel(s.Outer, p, s.Weights)
	own := m.at(make([]float64, len(p.X)))
	s.whitener, s.rounding = newWhitener(m, own, scales), m.rounding(own.u)
	merit := *p.Sample
	merit.F, merit.NoiseLevel = own.merit(), s.rounding
	s.Monitor.SetCentre(&merit)
}

// scalesAt returns sⱼ = max(|xⱼ|, min(first sⱼ, 0.1‖t‖/‖Jⱼ‖)), for the terms tᵢ = |zᵢ| + Σⱼ|Jᵢⱼxⱼ|. So the
// scale of a factor follows it down by orders of magnitude, and that of an offset outlasts its passing 0.
func (s *Search) scalesAt(p Point) []float64 {
	terms, scales := make([]float64, len(p.Inner)), make([]float64, len(p.X))
	for i, z := range p.Inner {
		terms[i] = math.Abs(z) + dense.AbsDot(p.Jacobian.RawRowView(i), p.X)
	}
	size, column := shrunkScale*dense.Norm(terms), make([]float64, len(terms))
	for j, x := range p.X {
		scales[j] = s.firstScales[j]
		if move := size / dense.Norm(mat.Col(column, j, p.Jacobian)); move > 0 && move < scales[j] {
			scales[j] = move
		}
		scales[j] = max(scales[j], math.Abs(x))
	}
	return scales
}

func (s *Search) subproblem() subproblem {
	q := subproblem{model: newModel(s.Outer, s.centre, s.Weights), whitener: s.whitener, region: s.Problem.Region, plan: s.Problem.Plan}
	if s.useSecant {
		q.secant = s.secant.scaled(s.whitener.scales)
	}
	return q
}

// Step makes one iteration, and reports whether there was a step that was worth a call.
func (s *Search) Step() bool {
	s.moveCentre()
	q := s.subproblem()
	s.undamped = q.undamped()
	step := s.undamped
	if step.length > longest*s.radius && s.worthwhile(step) {
		step = q.within(s.radius, s.damping)
		s.damping = step.damping
	}
	if !s.worthwhile(step) {
		return false
	}
	level, p := s.centre.Merit(s.Weights), s.Evaluator.Values(step.y)
	predicted := level - step.predicted()
	s.compare(step, p)
	step, p = s.correct(q, step, p, level-good*predicted)
	ratio := (level - p.Merit(s.Weights)) / predicted
	if ratio > accepted {
		s.serious, s.end = step, p
	}
	switch {
	case ratio > good:
		s.radius = max(s.radius, 2*step.length)
	case ratio > accepted && ratio < poor:
		s.radius = step.length / 2
	case !(ratio > accepted):
		s.radius = step.length / shrinkage
	}
	s.Monitor.Stepped(1)
	return true
}

// moveCentre completes the last serious step. That is left until the next step, which a restart that
// has come back does not take. The step is withdrawn if its end has no derivatives.
func (s *Search) moveCentre() {
	if s.end.Sample == nil {
		return
	}
	if p := s.Evaluator.Complete(s.end); p.Finite() && dense.Finite(p.Jacobian.RawMatrix().Data...) {
		s.learn(s.serious, p)
		s.SetCentre(p)
	} else {
		s.radius = s.serious.length / shrinkage
	}
	s.end = Point{}
}

func (s *Search) worthwhile(step solution) bool {
	predicted := s.centre.Merit(s.Weights) - step.predicted()
	wanted := predicted > s.Monitor.LeastDecrease() || s.Monitor.ApproachingZero(predicted) || !s.centre.Constraints.Feasible && predicted > s.rounding
	return wanted && !s.Monitor.Stagnant() && step.length > dense.Eps
}

// Converged reports whether the search has ended at a feasible minimiser of its model. Otherwise
// the model does not describe f, as at a kink of z or under noise, or the constraints cannot be met.
func (s *Search) Converged() bool {
	return s.centre.Constraints.Feasible && s.centre.Merit(s.Weights)-s.undamped.predicted() <= trustedGain*s.Monitor.LeastDecrease()
}

// compare finds whether the model predicts the value at the end of the step better with S or without.
func (s *Search) compare(step solution, p Point) {
	err := p.Merit(s.Weights) - step.value.merit()
	if dense.Finite(err) {
		s.useSecant = math.Abs(err-s.secant.curvature(step.d)) < math.Abs(err)
		s.Nonconvex = s.Nonconvex || step.value.objective-p.F > oracle.NoiseMargin*(s.rounding+s.centre.ErrorBound())
	}
}

// correct makes second-order corrections while the merit is above the goal. It returns the best step and its end.
func (s *Search) correct(q subproblem, step solution, p Point, goal float64) (solution, Point) {
	level := s.centre.Merit(s.Weights)
	for range corrections {
		merit := p.Merit(s.Weights)
		if merit <= goal || !dense.Finite(merit) || !dense.Finite(p.Inner...) {
			break
		}
		q.model = q.through(p)
		next := q.solve(step.damping)
		correction := floats.SubTo(make([]float64, len(next.d)), next.d, step.d)
		near := dense.Norm(floats.DivTo(correction, correction, s.whitener.scales)) <= good*step.length
		if promising := next.value.merit() < min(merit, level)-poor*(min(merit, level)-goal); !near || !promising {
			break
		}
		end := s.Evaluator.Values(next.y)
		if !(end.Merit(s.Weights) < merit) {
			break
		}
		step, p = next, end
	}
	return step, p
}

// learn takes in a serious step to p. It gives S the change y = (J₊ − J)ᵀu + Σμₖ(∇cₖ(y) − ∇cₖ(x)), lowers the
// weights toward 2|μₖ| by Powell's rule, and tests the Jacobians by the trapezoid rule.
func (s *Search) learn(step solution, p Point) {
	y := pullBack(p.Jacobian, step.u)
	floats.Sub(y, pullBack(s.centre.Jacobian, step.u))
	for k, multiplier := range step.multipliers {
		floats.AddScaled(y, multiplier, p.Constraints.Gradients.Row(k))
		floats.AddScaled(y, -multiplier, s.centre.Constraints.Gradients.Row(k))
		s.Weights[k] = min(s.Weights[k], (s.Weights[k]+2*math.Abs(multiplier))/2)
	}
	s.secant.update(step.d, y, s.whitener.scales)

	change := floats.SubTo(make([]float64, len(p.Inner)), p.Inner, s.centre.Inner)
	mean := newModel(s.Outer, p, nil).change(step.d)
	floats.Add(mean, newModel(s.Outer, s.centre, nil).change(step.d))
	floats.Scale(0.5, mean)
	s.Confirmed = s.Confirmed || floats.Distance(mean, change, 2) < agreement*dense.Norm(change)
}
