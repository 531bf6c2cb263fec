package bundle

import (
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// InheritMetric gives an empty bundle the metric of another of the same shape, with
// slack·I added to BᵀB.
func (b *Bundle) InheritMetric(from *Bundle, slack float64) {
	own, dim := b.metric.General().Data, b.metric.Len()
	if copy(own, from.metric.General().Data); slack == 0 {
		return
	}
	var square mat.SymDense
	square.SymOuterK(1, mat.NewDense(dim, dim, own).T())
	for j := range dim {
		square.SetSym(j, j, square.At(j, j)+slack)
	}
	// It fails only if the slack is lost in rounding.
	if root, ok := lapack64.Potrf(square.RawSymmetric()); ok {
		for j := range dim {
			row := b.metric.Row(j)
			clear(row[:j])
			copy(row[j:], root.Data[j*root.Stride+j:])
		}
	}
}

// InheritCuts gives an empty bundle the cuts of another of the same shape, marked as
// inherited. Each gets a copy of the primal vector.
func (b *Bundle) InheritCuts(from *Bundle, primal []float64) {
	b.clock, b.centre = from.clock, from.centre
	b.contradicted, b.gamma = from.contradicted, from.gamma
	for i, e := range from.entries {
		if e.kind == ray || e.kind == virtual {
			continue
		}
		e.inherited, e.primal = true, append([]float64(nil), primal...)
		b.add(e, from.subgradients.Row(i), from.offsets.Row(i))
		if b.entries[len(b.entries)-1].activeAt = e.activeAt; from.weights[i] > 0 {
			b.hull.Expect(len(b.entries) - 1)
		}
	}
}

// MarkInherited marks the entry added last as resting on an earlier run.
func (b *Bundle) MarkInherited() { b.entries[len(b.entries)-1].inherited = true }

// Disown drops the inherited cuts.
func (b *Bundle) Disown() { b.removeIf(func(_ int, e *entry) bool { return e.inherited }) }
