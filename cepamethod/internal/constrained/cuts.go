package constrained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/model"
	"example.com/cepa/cepamethod/internal/oracle"
)

// lopsided is the factor by which two cuts across a kink may be told from two on one
// smooth piece, which miss each other's points by about the same amount.
const lopsided = 3

// cut is a plane of one constraint: its linearisation at a point.
type cut struct {
	oracle.Sample
	owner  int
	sign   float64 // −1 for the lower side of an equality
	weight float64 // in the last step
	idle   int     // steps since it had one
}

func newCut(p point, owner int, sign float64) cut {
	slope := floats.ScaleTo(make([]float64, len(p.X)), sign, p.gradient(owner))
	return cut{Sample: oracle.Sample{X: p.X, F: sign * p.values()[owner], G: slope}, owner: owner, sign: sign}
}

// gaps returns how far each of two cuts lies below the other's value, or 0 within rounding.
func gaps(a, b *cut) (ahead, behind float64) {
	ahead, _ = a.LinearisationError(b.X, b.F)
	behind, _ = b.LinearisationError(a.X, a.F)
	if doubt := a.ErrorBound() + b.ErrorBound(); math.Abs(ahead) <= doubt && math.Abs(behind) <= doubt {
		return 0, 0
	}
	return ahead, behind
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

// slack returns by how much cut k may rise from the centre before it fails.
func (m *cuts) slack(k int) float64 {
	c := &m.all[k]
	value := c.sign * m.centre.values()[c.owner]
	gap, rounding := c.LinearisationError(m.centre.X, value)
	// The rounding is granted, or dependent constraints would contradict each other.
	return math.Abs(gap) - value + rounding + dense.Eps*m.centre.terms(c.owner)
}

// linearisations returns what a step must meet to remove the share of each violation.
func (m *cuts) linearisations(share float64) []model.Linearisation {
	demands := make([]model.Linearisation, len(m.all))
	for k, c := range m.all {
		demands[k] = model.Linearisation{Normal: c.G, Slack: m.slack(k), Weight: c.weight}
		if c.sign*m.centre.values()[c.owner] > 0 {
			demands[k].Slack += (1 - share) * m.centre.Constraints.Violation(c.owner)
		}
	}
	return demands
}

// setMultipliers takes in the weights of a step, and returns each constraint's multiplier.
func (m *cuts) setMultipliers(demands []model.Linearisation) []float64 {
	multipliers := make([]float64, len(m.nonconvex))
	for k, d := range demands {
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
	misses := make([]float64, m.own)
	for k, c := range m.all[:m.own] {
		misses[k], _ = c.LinearisationError(p.X, c.sign*p.values()[c.owner])
	}
	return misses
}

// older returns how many cuts are not the centre's.
func (m *cuts) older() int { return len(m.all) - m.own }

// curve is how the weighted constraints bent along a step.
type curve struct {
	change        []float64 // of their slope
	ahead, behind float64   // as in a lesson
}

// curve compares the cuts that shaped the last step with the constraints at its end.
func (m *cuts) curve(p point) curve {
	total := curve{change: make([]float64, len(p.X))}
	for _, c := range m.all {
		if c.weight > 0 {
			centre, end := newCut(m.centre, c.owner, c.sign), newCut(p, c.owner, c.sign)
			ahead, behind := gaps(&centre, &end)
			floats.AddScaled(total.change, c.weight, floats.SubTo(end.G, end.G, c.G))
			total.ahead, total.behind = total.ahead+c.weight*ahead, total.behind+c.weight*behind
		}
	}
	return total
}

// informative reports whether c says something of its constraint that the centre's cut and the metric do not.
func (m *cuts) informative(c *cut) bool {
	ahead, behind := gaps(&m.all[c.owner], c)
	if c.owner >= m.inequalities {
		m.nonconvex[c.owner] = m.nonconvex[c.owner] || ahead != 0
		return false
	}
	least := min(ahead, behind)
	m.nonconvex[c.owner] = m.nonconvex[c.owner] || least < -c.ErrorBound()-m.all[c.owner].ErrorBound()
	return !m.nonconvex[c.owner] && ahead+behind > 0 || max(ahead, behind) > lopsided*math.Abs(least)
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

// trim drops the older cuts that have been idle for longest, until the rest fit.
func (m *cuts) trim() {
	if older := m.all[m.own:]; len(older) > m.room {
		slices.SortStableFunc(older, func(a, b cut) int { return a.idle - b.idle })
		m.all = m.all[:m.own+m.room]
	}
}
