package bundle

import "math"

// View shows a sampled or summed cut, or a ray. Its slices are the bundle's own.
type View struct {
	Slope    []float64
	Offset   []float64 // to its point; nil if it has none
	Distance float64   // of that point
	// Error is how far a cut may lie below the centre's value, with all the errors
	// that it may hold. For a ray it is the slack.
	Error  float64
	Rise   float64 // f at that point, less the centre's; NaN if the cut is a mean
	Ray    bool
	Face   int     // of a ray
	Weight float64 // in the last projection
	Primal []float64
}

// Views yields what this run's calls have shown: no virtual or inherited cut.
func (b *Bundle) Views(yield func(View) bool) {
	for i := range b.entries {
		e := &b.entries[i]
		if e.kind == virtual || e.inherited {
			continue
		}
		v := View{
			Slope: b.subgradients.Row(i), Error: math.Abs(e.err) + e.rounding + e.noise + e.excess,
			Ray: e.kind == ray, Face: e.face, Weight: b.weights[i], Primal: e.primal,
		}
		if v.Ray {
			v.Error = max(e.err, 0)
		}
		if v.Rise = math.NaN(); e.kind == sampled {
			v.Offset, v.Distance = b.offsets.Row(i), b.distance(i)
			if e.spread == 0 {
				v.Rise = e.rise
			}
		}
		if !yield(v) {
			return
		}
	}
	for _, p := range b.pins {
		if !yield(View{Slope: b.normal(p.bound), Error: max(p.slack, 0), Rise: math.NaN(), Ray: true, Face: p.face, Weight: p.weight}) {
			return
		}
	}
}
