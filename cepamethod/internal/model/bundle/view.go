package bundle

import "math"

// View shows a sampled or summed cut, or a ray. Its slices are the bundle's own.
type View struct {
	Subgradient []float64 // gᵢ, or the normal aₖ of a ray
	Offset      []float64 // dᵢ; nil if it has no point
	Distance    float64   // from the centre to that point
	Error       float64   // |αᵢ| plus the bounds on all its errors, or the slack bₖ of a ray
	Rise        float64   // f(x + dᵢ) − f; NaN if the cut is an aggregate
	Ray         bool
	Face        int     // of a ray
	Weight      float64 // its multiplier in the last projection
	Primal      []float64
}

// Views yields the constraints and the cuts, other than virtual and inherited ones.
func (b *Bundle) Views(yield func(View) bool) {
	for i := range b.store.entries {
		if e := &b.store.entries[i]; e.kind != virtual && !e.inherited && !yield(b.store.view(i)) {
			return
		}
	}
	for _, a := range b.bounds.list {
		v := View{Subgradient: b.bounds.normal(a.bound), Error: max(a.slack, 0), Rise: math.NaN(), Ray: true, Face: a.face, Weight: a.weight}
		if !yield(v) {
			return
		}
	}
}

func (s *store) view(i int) View {
	e := &s.entries[i]
	v := View{
		Subgradient: s.subgradients.Row(i), Error: math.Abs(e.err) + e.rounding + e.noise + e.excess,
		Rise: math.NaN(), Ray: e.kind == ray, Face: e.face, Weight: s.weights[i], Primal: e.primal,
	}
	if v.Ray {
		v.Error = max(e.err, 0)
	}
	if e.kind == sampled {
		v.Offset, v.Distance = s.offsets.Row(i), s.distance(i)
		if e.spread == 0 {
			v.Rise = e.rise
		}
	}
	return v
}
