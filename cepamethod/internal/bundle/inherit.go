package bundle

// Inherit gives an empty bundle the metric of another of the same shape, and if
// asked its cuts, which are marked as inherited.
func (b *Bundle) Inherit(from *Bundle, cuts bool) {
	copy(b.metric.General().Data, from.metric.General().Data)
	if !cuts {
		return
	}
	b.clock, b.centre = from.clock, from.centre
	b.concave, b.concavity = from.concave, from.concavity
	for i, e := range from.entries {
		if e.kind == ray || e.kind == virtual {
			continue
		}
		e.inherited, e.primal = true, nil
		b.add(e, from.slopes.Row(i), from.offsets.Row(i))
		if b.entries[len(b.entries)-1].used = e.used; from.weights[i] > 0 {
			b.hull.Expect(len(b.entries) - 1)
		}
	}
}

// Disown drops the inherited cuts, and reports whether the last projection rested on any.
func (b *Bundle) Disown() (rested bool) {
	b.removeIf(func(i int, e *entry) bool {
		rested = rested || e.inherited && b.weights[i] > 0
		return e.inherited
	})
	return rested
}
