package blocks

import "math"

// Narrow lowers each wⱼ to a move of variable j at which some sum shows the rise above the model at x.
// An aggregate hides that. If cut i of a group is αᵢ below its highest cut k at x, two sums differ by gᵢ − gₖ,
// so one of them shows it at 2·(rise + αᵢ)/|gᵢⱼ − gₖⱼ|. Equal elements count as differing by their rounding,
// which is all that an aggregate has of them where they cancel.
func (s *Set) Narrow(widths, x []float64, rise float64) {
	if math.IsInf(s.Highest(x), 0) {
		return
	}
	difference := make([]float64, len(x))
	for i := range s.groups {
		g := &s.groups[i]
		top := &g.cuts[g.top]
		height := top.intercept + top.dot(x)
		for k := range g.cuts {
			c := &g.cuts[k]
			c.addScaledTo(difference, 1)
			top.addScaledTo(difference, -1)
			twice := 2 * (rise + height - c.intercept - c.dot(x))
			for _, v := range [...]vector{c.vector, top.vector} {
				for l, value := range v.values {
					j := v.variable(l)
					if d := max(math.Abs(difference[j]), cancellation*math.Abs(value)); d*widths[j] > twice {
						widths[j] = twice / d
					}
					difference[j] = 0
				}
			}
		}
	}
}
