package bundle

// Negative values of a ray's face say where it came from, if not from the region.
const (
	Derived = -1 // a sum of faces of the region
	Hidden  = -2 // a hidden constraint: an estimated edge of the objective's domain
)

// Rays is the model's constraints aₖ·d ≤ bₖ, whether they are in the store or eliminated.
type Rays struct {
	store  *store
	bounds *activeBounds
}

// Ray is a view of a constraint in the model.
type Ray struct {
	Face   int
	Normal []float64 // aₖ
	Slack  float64   // bₖ
	Weight float64   // its multiplier in the last projection
}

// Add adds the constraint normal·d ≤ slack, in which a negative slack counts as 0. The
// face is that of the region, Derived or Hidden. It reports whether there was room.
func (r *Rays) Add(normal []float64, slack float64, face int) bool {
	if !r.makeRoom() {
		return false
	}
	r.store.add(entry{kind: ray, face: face, err: slack, addedAt: r.store.projections}, normal, nil)
	return true
}

// AddBound is Add for the normal sign·eⱼ, where sign is ±1 and j is the coordinate. Such
// a ray costs far less while it is active. A model that has any cannot be compressed.
func (r *Rays) AddBound(coordinate int, sign, slack float64, face int) bool {
	if !r.makeRoom() {
		return false
	}
	r.bounds.addRay(bound{coordinate, sign}, slack, face)
	return true
}

// AddLinearised is Add for a linearised constraint, which the centre may violate by more
// than rounding. The step must then make up for the negative slack.
func (r *Rays) AddLinearised(normal []float64, slack float64, face int) bool {
	added := r.Add(normal, slack, face)
	if added {
		r.store.entries[r.store.last()].linearised, r.bounds.disabled = true, true
	}
	return added
}

// makeRoom reports whether one more ray fits. If need be it drops one that has been
// through a projection and is inactive.
func (r *Rays) makeRoom() bool {
	s := r.store
	return s.rays+len(r.bounds.list) < s.maxRays ||
		s.removeInactive(func(e *entry) bool { return e.kind == ray && e.addedAt < s.projections })
}

// All yields the constraints.
func (r *Rays) All(yield func(Ray) bool) {
	s := r.store
	for i := 0; s.rays > 0 && i < len(s.entries); i++ {
		if s.entries[i].kind == ray && !yield(r.stored(i)) {
			return
		}
	}
	for _, b := range r.bounds.list {
		if !yield(r.eliminated(b)) {
			return
		}
	}
}

// Drop removes the constraints that pick accepts.
func (r *Rays) Drop(pick func(Ray) bool) {
	r.store.removeIf(func(i int, e *entry) bool { return e.kind == ray && pick(r.stored(i)) })
	r.bounds.dropIf(func(b activeBound) bool { return pick(r.eliminated(b)) })
}

func (r *Rays) stored(i int) Ray {
	s := r.store
	return Ray{Face: s.entries[i].face, Normal: s.subgradients.Row(i), Slack: s.entries[i].err, Weight: s.weights[i]}
}

func (r *Rays) eliminated(b activeBound) Ray {
	return Ray{Face: b.face, Normal: r.bounds.normal(b.bound), Slack: b.slack, Weight: b.weight}
}

// SetSlacks replaces bₖ of each constraint for which slack gives a result.
func (r *Rays) SetSlacks(slack func(face int) (float64, bool)) {
	s := r.store
	for i := 0; s.rays > 0 && i < len(s.entries); i++ {
		if e := &s.entries[i]; e.kind == ray {
			if value, known := slack(e.face); known {
				e.err = value
			}
		}
	}
	for q, b := range r.bounds.list {
		if value, known := slack(b.face); known {
			r.bounds.list[q].slack = value
		}
	}
}

// AggregateNormal sets sum to Σ λₖ·aₖ, with the multipliers of the last projection.
func (r *Rays) AggregateNormal(sum []float64) {
	r.store.combineNormals(sum)
	for _, b := range r.bounds.list {
		sum[b.coordinate] += b.sign * b.weight
	}
}
