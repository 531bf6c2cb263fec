package bundle

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

// accuracy is the share of the predicted decrease by which a cut may be left
// violated. Closer projections cost pivots and save no calls.
const accuracy = 1e-2

// Projection is a solution of the subproblem.
type Projection struct {
	Step      []float64 // z = −t·Bĝ, the step in the metric
	Offset    []float64 // d = Bᵀz, the step in coordinates
	Aggregate []float64 // B·Σ λᵢ·gᵢ, without the constraints' normals
	Error     float64   // ε = Σ λᵢ·αᵢ + Σ μₖ·bₖ
	Decrease  float64   // v = ε + ‖z‖²/t
	T         float64   // the t for which a proximal step would be the same
	Cuts      int       // how many cuts are active
	Active    int       // how many cuts and rays
	Virtual   bool      // one of them is virtual
}

// NewProjection returns a Projection with room for dim coordinates.
func NewProjection(dim int) Projection {
	var p Projection
	dense.Carve(dim, &p.Step, &p.Offset, &p.Aggregate)
	return p
}

// Subproblem is the quadratic programme that gives the step. It finds the point of least
// norm in the convex hull of the points ((αᵢ + depth)/radius, Bgᵢ) plus the cone of the
// rays (bₖ/radius, Baₖ).
type Subproblem struct {
	store  *store
	factor *factor
	cuts   *Cuts
	bounds *activeBounds
}

// Solve is the Project step of Nurminski's method, for the level f − depth and in
// coordinates stretched by radius. The αᵢ of cuts older than the centre are multiplied by
// oldCutFactor. The decrease that p holds on entry sets the accuracy, and 0 asks for an
// exact projection. It reports whether a step was found; if not, the centre's cut gets
// the multiplier 1.
func (q *Subproblem) Solve(p *Projection, depth, radius, oldCutFactor float64) bool {
	s := q.store
	s.projections++
	q.bounds.review()
	tolerance := accuracy * p.Decrease / (p.Decrease + depth)
	for {
		errs := q.setHeights(depth, radius, oldCutFactor)
		found := q.project(tolerance)
		if found {
			q.setError(p, errs)
			q.setStep(p, depth, radius)
			if len(q.bounds.list) > 0 {
				q.bounds.setMultipliers(p.Aggregate)
			}
		}
		// A bound with μₖ < 0 is released. After a failure all are, for another try.
		if q.bounds.releaseIf(func(b activeBound) bool { return !(found && b.weight >= 0) }) {
			continue
		}
		if !found {
			clear(s.weights)
			s.weights[s.centreIndex()] = 1
			return false
		}
		free := q.factor.freeRows()
		free.Combine(p.Offset, p.Step)
		return dense.Finite(p.Decrease, floats.Dot(p.Offset, p.Offset))
	}
}

// setHeights sets the first coordinate of each generator. It returns a view of the αᵢ
// and bₖ that it used.
func (q *Subproblem) setHeights(depth, radius, oldCutFactor float64) (errs []float64) {
	s := q.store
	errs, heights := s.dots[:len(s.entries)], s.work[:len(s.entries)]
	for i := range s.entries {
		e := &s.entries[i]
		if e.kind == ray {
			if errs[i] = e.err; !e.linearised {
				errs[i] = max(e.err, 0)
			}
			heights[i] = errs[i] / radius
			continue
		}
		if errs[i] = q.cuts.locality(i); e.kind == sampled && e.addedAt < s.centre {
			errs[i] *= oldCutFactor
		}
		heights[i] = (errs[i] + depth) / radius
	}
	s.hull.SetHeights(heights)
	return errs
}

// project finds the multipliers, and reports whether they give a step.
func (q *Subproblem) project(tolerance float64) bool {
	hull := q.store.hull
	found := hull.Project(tolerance)
	hull.Weights(q.store.weights)
	return found && hull.Normal()[0] > 0
}

// setError sets ε and the counts of p, and marks the active entries.
func (q *Subproblem) setError(p *Projection, errs []float64) {
	s := q.store
	p.Error, p.Cuts, p.Active, p.Virtual = 0, 0, len(s.hull.Active())+len(q.bounds.list), false
	for _, i := range s.hull.Active() {
		e := &s.entries[i]
		e.activeAt = s.clock
		p.Error += s.weights[i] * errs[i]
		if e.kind != ray {
			p.Cuts++
			p.Virtual = p.Virtual || e.kind == virtual
		}
	}
}

// setStep sets t = radius²/(depth + ε), z = −radius·w/w₀ for the hull's normal (w₀, w),
// v, and the free part of B·Σ λᵢ·gᵢ = −z/t − Σ μₖ·Baₖ.
func (q *Subproblem) setStep(p *Projection, depth, radius float64) {
	s, free := q.store, q.factor.free()
	p.T = radius * (radius / (depth + p.Error))
	w, step, aggregate := s.hull.Normal(), p.Step[:free], p.Aggregate[:free]
	clear(p.Step[free:])
	floats.ScaleTo(step, -radius/w[0], w[1:])
	floats.ScaleTo(aggregate, -1/p.T, step)
	p.Decrease = p.Error - floats.Dot(step, aggregate)
	for _, i := range s.hull.Active() {
		if s.entries[i].kind == ray {
			floats.AddScaled(aggregate, -s.weights[i], s.hull.Tail(i))
		}
	}
}
