package blocks

import "gonum.org/v1/gonum/floats"

// simplex is the cuts of one group whose weights may change, with λᵢ ≥ 0 and Σλᵢ = 1. Its
// methods keep y = x − h∘Σλᵢgᵢ up to date, where the sum is over all the groups.
type simplex struct {
	cuts []*cut
	gram []float64 // gᵢ·(h∘gₖ), by rows
}

// setGram computes the products. The scratch vector has an element for each variable, all 0 before and after.
func (p simplex) setGram(h, scratch []float64) {
	size := len(p.cuts)
	for i, c := range p.cuts {
		c.addProductTo(scratch, 1, h)
		for k, d := range p.cuts[:i+1] {
			p.gram[i*size+k] = d.dot(scratch)
			p.gram[k*size+i] = p.gram[i*size+k]
		}
		c.clearIn(scratch)
	}
}

// ascend raises the dual by sequential minimal optimisation, with as many exchanges as there are cuts.
// Each moves weight to the highest cut. The scratch vector has two elements for each cut.
func (p simplex) ascend(y, h, scratch []float64) {
	size := len(p.cuts)
	heights, weights := scratch[:size], scratch[size:2*size]
	for l, c := range p.cuts {
		heights[l], weights[l] = c.intercept+c.dot(y), c.weight
	}
	for range size {
		i := floats.MaxIdx(heights)
		k, moved := p.bestExchange(i, heights, weights)
		if moved == 0 {
			break
		}
		to, from := p.gram[i*size:][:size], p.gram[k*size:][:size]
		weights[i], weights[k] = weights[i]+moved, weights[k]-moved
		for l := range heights {
			heights[l] -= moved * (to[l] - from[l])
		}
	}
	for l, c := range p.cuts {
		if c.previous, c.weight = c.weight, weights[l]; c.weight != c.previous {
			c.addProductTo(y, c.previous-c.weight, h)
		}
	}
}

// bestExchange returns the cut k whose weight it gains most to move to cut i, and the amount, which is 0 if
// there is none. With δ = heightᵢ − heightₖ and a = ‖gᵢ − gₖ‖²ₕ, an amount m gains m·(δ − a·m/2), so the best
// is δ/a, up to λₖ. The choice is Fan, Chen and Lin's. That of the lowest cut would leave the weight
// spread over the nearly parallel cuts of a curved piece.
func (p simplex) bestExchange(i int, heights, weights []float64) (from int, amount float64) {
	size, most := len(heights), 0.0
	row := p.gram[i*size:][:size]
	for k, m := range weights {
		delta := heights[i] - heights[k]
		if m == 0 || !(delta > 0) {
			continue
		}
		a := row[i] - 2*row[k] + p.gram[k*size+k]
		if a*m > delta {
			m = delta / a
		}
		if gain := m * (delta - a*m/2); gain > most {
			from, amount, most = k, m, gain
		}
	}
	return from, amount
}

// extrapolate moves y as if the weights were Nesterov's λ + momentum·(λ − previous λ), which may be
// negative. Cutting them off at 0 would move weight between distant cuts, and the ascent would diverge.
func (p simplex) extrapolate(momentum float64, y, h []float64) {
	for _, c := range p.cuts {
		if change := momentum * (c.weight - c.previous); change != 0 {
			c.addProductTo(y, -change, h)
		}
	}
}
