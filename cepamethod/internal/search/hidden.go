package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/oracle"
	"example.com/cepa/cepamethod/internal/search/hidden"
)

const (
	// locateBelow is the relative length of step at which a hidden constraint that is still
	// violated gets located. With a barrier function, or a first step that overflows, backtracking
	// succeeds sooner.
	locateBelow = 1e-6
	// sameStep is the share of a step's length within which another ends if it is the same but for rounding.
	sameStep = 1e-3
	// leastRadius is the least relative radius of the probes, to keep the normal clear of
	// rounding.
	leastRadius = 1e-4
	// clearance is how far a step along a hidden constraint is moved inward, relative to its
	// length.
	clearance = 10 * hidden.Accuracy
	// probesPerIteration is how many probes of the domain count as an iteration.
	probesPerIteration = 32
)

// hiddenConstraints finds the boundary of the objective's domain, and adds its tangent planes
// to the model as linear constraints.
type hiddenConstraints struct {
	*Parts
	initial    float64   // the value at the start
	lastRise   float64   // f(y) − f at the last call of isJump
	lastLength float64   // the relative length of that step
	interior   []float64 // a running mean of the centres, which is away from the boundary
	lastOut    []float64 // the point outside for which the last one was located, or nil
	planes     int       // added to the model so far
	probe      oracle.Sample
	signFree   map[int]bool // the variables found to have no hidden bound at 0
	probes     int
	work       []float64
}

func (h *hiddenConstraints) start(p *oracle.Sample) { h.initial, h.interior = p.F, slices.Clone(p.X) }

func (h *hiddenConstraints) centreChanged(centre *oracle.Sample, steps int) {
	share := 1 / float64(steps+1)
	floats.Scale(1-share, h.interior)
	floats.AddScaled(h.interior, share, centre.X)
}

// isJump reports whether the very high value at the trial point stands for "outside the
// domain". If so, the source treats such values as outside from now on.
func (h *hiddenConstraints) isJump(trial *oracle.Sample) bool {
	centre := h.Model.Centre()
	rise, length := trial.F-centre.F, h.Scales.Distance(centre.X, trial.X)
	// A continuous function would rise less over a much shorter step.
	sameRise := length < h.lastLength/2 && rise > (1-backtrack)*h.lastRise
	farAboveStart := rise > 2*(h.initial-centre.F)+vastRise*h.Progress.LeastDecrease()
	if sameRise && farAboveStart {
		h.Source.SetCeiling((h.initial + trial.F) / 2)
	}
	h.lastRise, h.lastLength = rise, length
	return !h.Source.InDomain(trial.F)
}

// active reports whether a hidden constraint was active in the last step. If so, it leaves an
// inward displacement in h.work.
func (h *hiddenConstraints) active() bool { return h.planes > 0 && h.Model.Inward(h.work) }

// moveInward moves x away from the active hidden constraints, by more than their error.
func (h *hiddenConstraints) moveInward(x []float64) {
	if h.active() {
		floats.AddScaled(x, clearance, h.work)
	}
}

// evaluate is Source.Value. It adds a plane if the point evaluated is not the one
// sent, as under a wrapper that clamps points to bounds of its own.
func (h *hiddenConstraints) evaluate(p *oracle.Sample) bool {
	copy(h.work, p.X)
	ok := h.Source.Value(p)
	if !floats.Same(h.work, p.X) {
		floats.Sub(h.work, p.X)
		h.Model.AddHidden(p.X, h.work)
		h.planes++
	}
	return ok
}

// locate adds the tangent plane of the boundary between the centre and the point out, if a
// hidden constraint is already active (sliding) or the step is very short. It reports whether
// it did. If the last plane has not changed the step, neither would another.
func (h *hiddenConstraints) locate(out []float64, sliding bool) bool {
	centre := h.Model.Centre().X
	length := h.Scales.Distance(centre, out)
	repeated := h.lastOut != nil && h.Scales.Distance(h.lastOut, out) <= sameStep*length
	if !sliding && length > locateBelow || repeated {
		return false
	}
	h.lastOut = append(h.lastOut[:0], out...)
	u := h.Scales.Units()
	scaled := func(x []float64) []float64 { return floats.DivTo(make([]float64, len(x)), x, u) }
	in, beyond := scaled(centre), scaled(out)
	domain := hidden.Domain{Inside: func(z []float64) bool { return h.inDomain(floats.MulTo(h.work, z, u)) }, Stopped: h.Oracle.Stopped}
	plane, found := hidden.Locate(domain, in, beyond, scaled(h.interior), max(floats.Distance(in, beyond, 2), leastRadius*max(1, floats.Norm(in, 2))))
	if found {
		floats.Mul(plane.Point, u)
		floats.Div(plane.Normal, u)
		h.Model.AddHidden(plane.Point, plane.Normal)
		h.planes++
	}
	return found
}

// atZero adds a bound at 0 for the first variable that changes sign on the way to out, if the
// domain ends there, as it does for rates and variances. It reports whether it did.
func (h *hiddenConstraints) atZero(out []float64) bool {
	centre, first, share := h.Model.Centre().X, -1, 1.0
	for j, c := range centre {
		if at := c / (c - out[j]); 0 < at && at < share && !h.signFree[j] {
			first, share = j, at
		}
	}
	if first < 0 {
		return false
	}
	if h.signFree == nil {
		h.signFree = map[int]bool{}
	}
	h.signFree[first] = true
	x, normal := slices.Clone(centre), make([]float64, len(centre))
	if x[first] = -clearance * centre[first]; h.inDomain(x) {
		return false
	}
	if x[first] = clearance * centre[first]; !h.inDomain(x) {
		return false
	}
	x[first], normal[first] = 0, -math.Copysign(1, centre[first])
	h.Model.AddHidden(x, normal)
	h.planes++
	delete(h.signFree, first)
	return true
}

// dropFalse drops each plane beyond which the domain continues, as it does where the boundary
// curves away, and reports whether there was one.
func (h *hiddenConstraints) dropFalse() bool {
	return h.planes > 0 && h.Model.CheckHidden(hidden.Accuracy/10, h.inDomain)
}

// inDomain reports whether the objective is defined at x, or at the nearest point of the box.
func (h *hiddenConstraints) inDomain(x []float64) bool {
	if h.probe.X == nil {
		h.probe = oracle.NewSample(len(x))
	}
	copy(h.probe.X, x)
	h.Region.Clip(h.probe.X)
	if h.probes++; h.probes%probesPerIteration == 0 {
		h.Oracle.Iterate()
	}
	return h.Source.Value(&h.probe) && floats.Same(h.probe.X, x) || h.Source.InDomain(h.probe.F) && !h.Region.Unconstrained()
}
