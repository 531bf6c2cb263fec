package bundle

// AddRay adds the constraint normal·d ≤ slack on the step d. The face is that
// of the region, Derived or Wall. It reports whether there was room.
func (b *Bundle) AddRay(normal []float64, slack float64, face int) bool {
	if b.rays >= b.maxRays {
		i := b.stalest(func(e *entry) bool { return e.kind == ray && e.born < b.projections })
		if i < 0 {
			return false
		}
		b.remove(i)
	}
	b.add(entry{kind: ray, face: face, err: slack, born: b.projections}, normal, nil)
	return true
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
}

// DropRays removes the constraints that drop picks.
func (b *Bundle) DropRays(drop func(Ray) bool) {
	b.removeIf(func(i int, e *entry) bool { return e.kind == ray && drop(b.ray(i)) })
}

func (b *Bundle) ray(i int) Ray {
	e := &b.entries[i]
	return Ray{Face: e.face, Normal: b.slopes.Row(i), Slack: e.err, Weight: b.weights[i]}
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
}
