package bundle

// AddRay adds the constraint normal·d ≤ slack on the step d. The face is that
// of the region, Derived or Wall. It reports whether there was room.
func (b *Bundle) AddRay(normal []float64, slack float64, face int) bool {
	if !b.makeRoomForRay() {
		return false
	}
	b.add(entry{kind: ray, face: face, err: slack, addedAt: b.projections}, normal, nil)
	return true
}

// AddBound is AddRay for a normal that is sign, 1 or −1, in one coordinate and zero in the
// others. Such a ray costs far less while it bears. A model that has any cannot be compressed.
func (b *Bundle) AddBound(coordinate int, sign, slack float64, face int) bool {
	if !b.makeRoomForRay() {
		return false
	}
	b.addBound(bound{coordinate, sign}, slack, face)
	return true
}

func (b *Bundle) addBound(on bound, slack float64, face int) {
	b.add(entry{kind: ray, face: face, bound: on, err: slack, addedAt: b.projections}, b.normal(on), nil)
}

// normal returns a view of the normal of a bound. All are windows on one vector, which is
// zero but for a 1 and a −1.
func (b *Bundle) normal(of bound) []float64 {
	dim := b.metric.Len()
	if b.axes == nil {
		b.axes = make([]float64, 3*dim)
		b.axes[dim], b.axes[2*dim] = 1, -1
	}
	at := dim
	if of.sign < 0 {
		at += dim
	}
	return b.axes[at-of.coordinate:][:dim]
}

func (b *Bundle) makeRoomForRay() bool {
	if b.rays+len(b.pins) < b.maxRays {
		return true
	}
	i := b.leastRecentlyActive(func(e *entry) bool { return e.kind == ray && e.addedAt < b.projections })
	if i >= 0 {
		b.remove(i)
	}
	return i >= 0
}

// Ray is a view of a constraint in the model.
type Ray struct {
	Face   int
	Normal []float64
	Slack  float64
	Weight float64 // in the last projection
}

// Rays yields the constraints in the model.
func (b *Bundle) Rays(yield func(Ray) bool) {
	for i := 0; b.rays > 0 && i < len(b.entries); i++ {
		if b.entries[i].kind == ray && !yield(b.ray(i)) {
			return
		}
	}
	for _, p := range b.pins {
		if !yield(b.pinnedRay(p)) {
			return
		}
	}
}

// DropRays removes the constraints that drop picks.
func (b *Bundle) DropRays(drop func(Ray) bool) {
	b.removeIf(func(i int, e *entry) bool { return e.kind == ray && drop(b.ray(i)) })
	for q := len(b.pins) - 1; q >= 0; q-- {
		if drop(b.pinnedRay(b.pins[q])) {
			b.restore(q)
		}
	}
}

func (b *Bundle) pinnedRay(p activeBound) Ray {
	return Ray{Face: p.face, Normal: b.normal(p.bound), Slack: p.slack, Weight: p.weight}
}

func (b *Bundle) ray(i int) Ray {
	e := &b.entries[i]
	return Ray{Face: e.face, Normal: b.subgradients.Row(i), Slack: e.err, Weight: b.weights[i]}
}

// SetSlacks measures anew each constraint for which slack gives a result.
func (b *Bundle) SetSlacks(slack func(face int) (float64, bool)) {
	for i := 0; b.rays > 0 && i < len(b.entries); i++ {
		if e := &b.entries[i]; e.kind == ray {
			if value, known := slack(e.face); known {
				e.err = value
			}
		}
	}
	for q, p := range b.pins {
		if value, known := slack(p.face); known {
			b.pins[q].slack = value
		}
	}
}
