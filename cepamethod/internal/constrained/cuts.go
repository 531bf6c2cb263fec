package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/oracle"
)

// asymmetric is the factor by which two cuts across a kink may be told from two on one
// smooth piece, whose linearisation errors at each other's points are about equal.
const asymmetric = 3

// cut is a plane of one constraint: its linearisation at a point.
type cut struct {
	oracle.Sample
	owner  int
	sign   float64 // −1 for the lower side of an equality
	weight float64 // in the last step
	idle   int     // steps since it had one
}

func newCut(p point, owner int, sign float64) cut {
	grad := floats.ScaleTo(make([]float64, len(p.X)), sign, p.gradient(owner))
	return cut{Sample: oracle.Sample{X: p.X, F: sign * p.values()[owner], G: grad}, owner: owner, sign: sign}
}

// mutualErrors returns the linearisation error of each of two cuts at the other's point, or 0 within rounding.
func mutualErrors(a, b *cut) (atTrial, atCentre float64) {
	atTrial, _ = a.LinearisationError(b.X, b.F)
	atCentre, _ = b.LinearisationError(a.X, a.F)
	if rounding := a.ErrorBound() + b.ErrorBound(); math.Abs(atTrial) <= rounding && math.Abs(atCentre) <= rounding {
		return 0, 0
	}
	return atTrial, atCentre
}

// cuts is the model of the constraints. Each has its cut at the centre. The metric holds
// the curvature of a smooth one, so older cuts are kept only across a kink, or while
// they are known to lie below an inequality.
type cuts struct {
	inequalities int
	room         int // for older cuts
	centre       point
	all          []cut  // the centre's come first, by owner, then the equalities' lower sides
	own          int    // how many those are
	nonconvex    []bool // by constraint: it has proved not to be convex, or an equality not flat
}

func newCuts(inequalities int, centre point, room int) *cuts {
	m := &cuts{inequalities: inequalities, room: room, centre: centre, nonconvex: make([]bool, len(centre.values()))}
	for i := range centre.values() {
		m.all = append(m.all, newCut(centre, i, 1))
	}
	for i := inequalities; i < len(centre.values()); i++ {
		m.all = append(m.all, newCut(centre, i, -1))
	}
	m.own = len(m.all)
	return m
}

// slack returns bₖ = |αₖ| − c(x), for the linearised constraint aₖ·d ≤ bₖ of cut k.
func (m *cuts) slack(k int) float64 {
	c := &m.all[k]
	value := c.sign * m.centre.values()[c.owner]
	gap, rounding := c.LinearisationError(m.centre.X, value)
	// The rounding is granted, or dependent constraints would contradict each other.
	return math.Abs(gap) - value + rounding + dense.Eps*m.centre.magnitude(c.owner)
}

// linearisations returns the cuts as constraints on a step.
func (m *cuts) linearisations() []model.Linearisation {
	linearised := make([]model.Linearisation, len(m.all))
	for k, c := range m.all {
		linearised[k] = model.Linearisation{Normal: c.G, Slack: m.slack(k), Weight: c.weight}
	}
	return linearised
}

// relax sets the slacks for a step that may leave the share z of each violation, and of the
// error that the constraint's linearisation may hold.
func (m *cuts) relax(linearised []model.Linearisation, z float64, errs []float64) {
	for k, c := range m.all {
		linearised[k].Slack = m.slack(k) + z*(errs[c.owner]+max(0, c.sign*m.centre.values()[c.owner]))
	}
}

// olderActive reports whether a cut that is not the centre's shaped the last step.
func (m *cuts) olderActive() bool {
	return slices.ContainsFunc(m.all[m.own:], func(c cut) bool { return c.weight > 0 })
}

// setMultipliers takes in the weights of a step, and returns each constraint's multiplier.
func (m *cuts) setMultipliers(linearised []model.Linearisation) []float64 {
	multipliers := make([]float64, len(m.nonconvex))
	for k, d := range linearised {
		c := &m.all[k]
		if c.weight, c.idle = d.Weight, c.idle+1; d.Weight > 0 {
			c.idle = 0
		}
		multipliers[c.owner] += c.sign * d.Weight
	}
	return multipliers
}

// predict returns the violations that the cuts predict at x.
func (m *cuts) predict(x []float64) []float64 {
	violations, step := make([]float64, len(m.nonconvex)), floats.SubTo(make([]float64, len(x)), x, m.centre.X)
	for k, c := range m.all {
		violations[c.owner] = max(violations[c.owner], floats.Dot(c.G, step)-m.slack(k))
	}
	return violations
}

// errorsAt returns how far each of the centre's cuts lies below its constraint at p.
func (m *cuts) errorsAt(p point) []float64 {
	errs := make([]float64, m.own)
	for k, c := range m.all[:m.own] {
		errs[k], _ = c.LinearisationError(p.X, c.sign*p.values()[c.owner])
	}
	return errs
}

// older returns how many cuts are not the centre's.
func (m *cuts) older() int { return len(m.all) - m.own }

// curvature is that of Σμₖcₖ along a step.
type curvature struct {
	fromCentre        []float64 // the change of its gradient, Σμₖ(aₖ(y) − aₖ(x))
	fromCuts          []float64 // the same with each cut's own normal in place of aₖ(x)
	atTrial, atCentre float64   // its linearisation errors at the two ends
}

// curvature compares the cuts that shaped the last step with the constraints at its end.
func (m *cuts) curvature(p point) curvature {
	total := curvature{fromCentre: make([]float64, len(p.X)), fromCuts: make([]float64, len(p.X))}
	for _, c := range m.all {
		if c.weight > 0 {
			centre, end := newCut(m.centre, c.owner, c.sign), newCut(p, c.owner, c.sign)
			atTrial, atCentre := mutualErrors(&centre, &end)
			floats.AddScaled(total.fromCentre, c.weight, floats.SubTo(centre.G, end.G, centre.G))
			floats.AddScaled(total.fromCuts, c.weight, floats.SubTo(end.G, end.G, c.G))
			total.atTrial, total.atCentre = total.atTrial+c.weight*atTrial, total.atCentre+c.weight*atCentre
		}
	}
	return total
}

// informative reports whether c says something of its constraint that the centre's cut and the metric do not.
func (m *cuts) informative(c *cut) bool {
	atTrial, atCentre := mutualErrors(&m.all[c.owner], c)
	if c.owner >= m.inequalities {
		m.nonconvex[c.owner] = m.nonconvex[c.owner] || atTrial != 0
		return false
	}
	least := min(atTrial, atCentre)
	m.nonconvex[c.owner] = m.nonconvex[c.owner] || least < -c.ErrorBound()-m.all[c.owner].ErrorBound()
	return !m.nonconvex[c.owner] && atTrial+atCentre > 0 || max(atTrial, atCentre) > asymmetric*math.Abs(least)
}

// add takes in a point that is not to be the centre.
func (m *cuts) add(p point) {
	for i := range p.values() {
		if c := newCut(p, i, 1); m.informative(&c) && p.Constraints.Violation(i) > 0 {
			m.all = append(m.all, c)
		}
	}
	m.trim()
}

// move makes p the centre.
func (m *cuts) move(p point) {
	m.centre = p
	for k := range m.own {
		old := m.all[k]
		m.all[k] = newCut(p, old.owner, old.sign)
		if m.all[k].weight = old.weight; old.sign > 0 && m.informative(&old) && (old.weight > 0 || old.F > 0) {
			old.weight = 0
			m.all = append(m.all, old)
		}
	}
	m.all = m.all[:m.own+len(slices.DeleteFunc(m.all[m.own:], func(c cut) bool { return !m.informative(&c) }))]
	m.trim()
}

// dropDistant drops the older cuts that shaped the last step and were taken at a point that
// distant accepts. It reports whether there were any.
func (m *cuts) dropDistant(distant func(y []float64) bool) bool {
	before := len(m.all)
	m.all = m.all[:m.own+len(slices.DeleteFunc(m.all[m.own:], func(c cut) bool { return c.weight > 0 && distant(c.X) }))]
	return len(m.all) < before
}

// trim drops the older cuts that have been idle for longest, until the rest fit.
func (m *cuts) trim() {
	if older := m.all[m.own:]; len(older) > m.room {
		slices.SortStableFunc(older, func(a, b cut) int { return a.idle - b.idle })
		m.all = m.all[:m.own+m.room]
	}
}
