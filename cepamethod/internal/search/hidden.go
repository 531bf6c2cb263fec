package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/search/hidden"
)

const (
	// cornered is the relative length of step at which a wall that is still being
	// hit gets surveyed. A barrier, or a first step that overflows, never gets there.
	cornered = 1e-6
	// surveyReach is the least relative size of a survey, to keep its normal clear of rounding.
	surveyReach = 1e-4
	// clearance is how far a step along a wall leans inward, for its length.
	clearance = 10 * hidden.Accuracy
	// probesPerIteration is how many probes of a survey count as an iteration.
	probesPerIteration = 32
)

// hiddenConstraints finds where the objective is forbidden, and gives the model its planes.
type hiddenConstraints struct {
	*Parts
	initial   float64   // the value at the start
	cliffRise float64   // the last hopeless rise,
	cliffStep float64   // and the relative length of its step
	interior  []float64 // a running mean of the centres, which is clear of the walls
	planes    int       // added to the model so far
	probe     oracle.Sample
	signed    map[int]bool // the variables that have no wall at 0
	probes    int
	work      []float64
}

func (w *hiddenConstraints) start(p *oracle.Sample) { w.initial, w.interior = p.F, slices.Clone(p.X) }

func (w *hiddenConstraints) moved(centre *oracle.Sample, steps int) {
	share := 1 / float64(steps+1)
	floats.Scale(1-share, w.interior)
	floats.AddScaled(w.interior, share, centre.X)
}

// isJump reports whether the trial point's vast value marks a wall: it is about
// as high as the last one, though the step is much shorter.
func (w *hiddenConstraints) isJump(trial *oracle.Sample) bool {
	centre := w.Model.Centre()
	rise, length := trial.F-centre.F, w.Scales.Distance(centre.X, trial.X)
	if length < w.cliffStep/2 && rise > (1-backtrack)*w.cliffRise && rise > 2*(w.initial-centre.F)+vastRise*w.Progress.LeastDecrease() {
		w.Source.SetCeiling((w.initial + trial.F) / 2)
	}
	w.cliffRise, w.cliffStep = rise, length
	return !w.Source.InDomain(trial.F)
}

// active reports whether a wall bore on the last step, and leaves the way inward in work.
func (w *hiddenConstraints) active() bool { return w.planes > 0 && w.Model.Inward(w.work) }

// moveInward moves the end of a step away from the walls that it runs along, by more
// than their error.
func (w *hiddenConstraints) moveInward(x []float64) {
	if w.active() {
		floats.AddScaled(x, clearance, w.work)
	}
}

// evaluate is Source.Value. It adds a plane if the point evaluated is not the one
// sent, as under a wrapper that clamps points to bounds of its own.
func (w *hiddenConstraints) evaluate(p *oracle.Sample) bool {
	copy(w.work, p.X)
	ok := w.Source.Value(p)
	if !floats.Same(w.work, p.X) {
		floats.Sub(w.work, p.X)
		w.Model.AddHidden(p.X, w.work)
		w.planes++
	}
	return ok
}

// locate adds the tangent plane of the wall between the centre and the point out, if
// the search is sliding along walls or cornered. It reports whether it did.
func (w *hiddenConstraints) locate(out []float64, sliding bool) bool {
	centre := w.Model.Centre().X
	if !sliding && w.Scales.Distance(centre, out) > cornered {
		return false
	}
	u := w.Scales.Units()
	scaled := func(x []float64) []float64 { return floats.DivTo(make([]float64, len(x)), x, u) }
	in, beyond := scaled(centre), scaled(out)
	domain := hidden.Domain{Inside: func(z []float64) bool { return w.open(floats.MulTo(w.work, z, u)) }, Stopped: w.Oracle.Stopped}
	plane, found := hidden.Locate(domain, in, beyond, scaled(w.interior), max(floats.Distance(in, beyond, 2), surveyReach*max(1, floats.Norm(in, 2))))
	if found {
		floats.Mul(plane.Point, u)
		floats.Div(plane.Normal, u)
		w.Model.AddHidden(plane.Point, plane.Normal)
		w.planes++
	}
	return found
}

// atZero adds a plane if the first variable to change its sign on the way to out is
// forbidden to, as rates and variances are. It reports whether it did.
func (w *hiddenConstraints) atZero(out []float64) bool {
	centre, first, share := w.Model.Centre().X, -1, 1.0
	for j, c := range centre {
		if at := c / (c - out[j]); 0 < at && at < share && !w.signed[j] {
			first, share = j, at
		}
	}
	if first < 0 {
		return false
	}
	if w.signed == nil {
		w.signed = map[int]bool{}
	}
	w.signed[first] = true
	x, normal := slices.Clone(centre), make([]float64, len(centre))
	if x[first] = -clearance * centre[first]; w.open(x) {
		return false
	}
	if x[first] = clearance * centre[first]; !w.open(x) {
		return false
	}
	x[first], normal[first] = 0, -math.Copysign(1, centre[first])
	w.Model.AddHidden(x, normal)
	w.planes++
	delete(w.signed, first)
	return true
}

// dropFalse drops each plane that the domain goes on beyond, as it does where a wall
// curves away, and reports whether there was one.
func (w *hiddenConstraints) dropFalse() bool {
	return w.planes > 0 && w.Model.CheckHidden(hidden.Accuracy/10, w.open)
}

// open reports whether the objective is allowed at x, or at the nearest point of the box.
func (w *hiddenConstraints) open(x []float64) bool {
	if w.probe.X == nil {
		w.probe = oracle.NewSample(len(x))
	}
	copy(w.probe.X, x)
	w.Region.Clip(w.probe.X)
	if w.probes++; w.probes%probesPerIteration == 0 {
		w.Oracle.Iterate()
	}
	return w.Source.Value(&w.probe) && floats.Same(w.probe.X, x) || w.Source.InDomain(w.probe.F) && !w.Region.Unconstrained()
}
