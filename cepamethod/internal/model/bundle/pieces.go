package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// recent is how many calls ago a piece may last have been active to be modelled.
	recent = 1
	// worthAdding is the share of the predicted decrease that a virtual cut must take away.
	worthAdding = 0.15
	// maxVirtual bounds the virtual cuts of one iteration, and so their cost.
	maxVirtual = 24
	// piecePairs is how many of a piece's latest secant pairs give its curvature.
	piecePairs = 5
	// independent is the share of a pair's curvature that must be new.
	independent = 1e-3
	// overshoot is how far, as a share of the predicted decrease, a virtual cut
	// may lie above the centre's value by rounding.
	overshoot = 1e-3
)

// Pieces holds quadratic models of the smooth pieces of the objective. Cuts on one
// convex quadratic give its value and gradient anywhere in the affine hull of their
// points, and a lower bound elsewhere. The bundle thus gains virtual cuts at the trial
// point, which cost no call.
type Pieces struct {
	store *store
	scratch

	builtAt int // the store's clock when the models were built
	models  []quadratic
	columns dense.Rows // for each model, vectors zⱼ with Σ zⱼ·zⱼᵀ ⪯ its Hessian
	steps   dense.Rows // the conjugate steps of the model being built
	added   int        // virtual cuts in this iteration
}

// quadratic models a piece from its newest cut i as q(d) = gᵢ·d − αᵢ + ½·Σ (zⱼ·(d − dᵢ))².
type quadratic struct {
	piece    int
	members  [1 + piecePairs]int // the indices of its latest cuts, newest first
	count    int                 // of those
	base     int                 // addedAt of its newest cut
	from, to int                 // its columns
}

// AddVirtual adds, for each known piece, its tangent at the step of p if that takes
// away enough of the predicted decrease. It reports whether it added any.
func (ps *Pieces) AddVirtual(p *Projection) bool {
	if ps.builtAt != ps.store.clock {
		ps.build()
	}
	before := ps.added
	for i := range ps.models {
		m := &ps.models[i]
		if base := m.newest(ps.store.entries); base >= 0 && ps.added < maxVirtual {
			ps.addTangent(m, base, p)
		}
	}
	return ps.added > before
}

// addTangent adds the tangent of a model at the step d of p, if q(d) > −(1 − worthAdding)·v.
// The model's newest cut is entry base.
func (ps *Pieces) addTangent(m *quadratic, base int, p *Projection) {
	s := ps.store
	var products [piecePairs]float64
	columns, apart := ps.columns.Slice(m.from, m.to), floats.SubTo(ps.v, p.Offset, s.offsets.Row(base))
	rise := floats.Dot(s.subgradients.Row(base), p.Offset) - s.entries[base].err
	for j := range columns.Len() {
		products[j] = floats.Dot(columns.Row(j), apart)
		rise += products[j] * products[j] / 2
	}
	if !(rise > (worthAdding-1)*p.Decrease) {
		return
	}
	gradient := ps.u
	copy(gradient, s.subgradients.Row(base))
	for j := range columns.Len() {
		floats.AddScaled(gradient, products[j], columns.Row(j))
	}
	// The tangent's linearisation error is ∇q(d)·d − q(d).
	if err := floats.Dot(gradient, p.Offset) - rise; err >= -overshoot*p.Decrease {
		s.add(entry{kind: virtual, err: max(err, 0)}, gradient, p.Offset)
		ps.added++
	}
}

// Reset drops the virtual cuts, the models, and the record of which cuts share a piece.
func (ps *Pieces) Reset() {
	ps.dropVirtual()
	ps.models = ps.models[:0]
	for i := range ps.store.entries {
		e := &ps.store.entries[i]
		e.piece, e.shared = e.addedAt, false
	}
}

// invalidate prepares for a change of coordinates, after which the models are built anew.
func (ps *Pieces) invalidate() {
	ps.dropVirtual()
	ps.builtAt = 0
}

func (ps *Pieces) dropVirtual() {
	if ps.added > 0 {
		ps.store.removeIf(func(_ int, e *entry) bool { return e.kind == virtual })
		ps.added = 0
	}
}

// build makes a model of each piece that has several cuts, one of them recently active.
func (ps *Pieces) build() {
	ps.builtAt = ps.store.clock
	if ps.groupCuts(); len(ps.models) == 0 {
		return
	}
	if dim := ps.store.factor.dim(); ps.columns.Width() == 0 {
		ps.columns, ps.steps = dense.NewRows(dim, piecePairs), dense.NewRows(dim, piecePairs)
	}
	ps.columns.Truncate(0)
	built := ps.models[:0]
	for _, m := range ps.models {
		if ps.fit(&m); m.to > m.from {
			built = append(built, m)
		}
	}
	ps.models = built
}

// groupCuts lists the recently active pieces, each with its latest cuts.
func (ps *Pieces) groupCuts() {
	s := ps.store
	ps.models = ps.models[:0]
	for i := range s.entries {
		if e := &s.entries[i]; e.onPiece() && e.activeAt >= s.clock-recent && ps.find(e.piece) == nil {
			ps.models = append(ps.models, quadratic{piece: e.piece})
		}
	}
	for i := 0; len(ps.models) > 0 && i < len(s.entries); i++ {
		if e := &s.entries[i]; e.onPiece() {
			if m := ps.find(e.piece); m != nil {
				m.insert(s.entries, i)
			}
		}
	}
}

// onPiece reports whether the entry is a cut at a known point of a piece that has had others.
func (e *entry) onPiece() bool { return e.shared && e.kind == sampled && e.spread == 0 }

// find returns the model of a piece, or nil.
func (ps *Pieces) find(piece int) *quadratic {
	for i := range ps.models {
		if m := &ps.models[i]; m.piece == piece {
			return m
		}
	}
	return nil
}

// fit makes the secant pairs (Δd, Δg) from the newest member to the others conjugate, by
// Gram-Schmidt in the Hessian's inner product. Each gives a column z = Δg/√(Δd·Δg).
func (ps *Pieces) fit(m *quadratic) {
	s, base := ps.store, m.members[0]
	m.base, m.from = s.entries[base].addedAt, ps.columns.Len()
	ps.steps.Truncate(0)
	for _, i := range m.members[1:m.count] {
		step := floats.SubTo(ps.u, s.offsets.Row(i), s.offsets.Row(base))
		change := floats.SubTo(ps.v, s.subgradients.Row(i), s.subgradients.Row(base))
		whole := floats.Dot(step, change)
		for j := range ps.steps.Len() {
			along := floats.Dot(ps.columns.Row(m.from+j), step)
			floats.AddScaled(step, -along, ps.steps.Row(j))
			floats.AddScaled(change, -along, ps.columns.Row(m.from+j))
		}
		if curvature := floats.Dot(step, change); whole > 0 && curvature > independent*whole {
			ps.steps.Append(1/math.Sqrt(curvature), step)
			ps.columns.Append(1/math.Sqrt(curvature), change)
		}
	}
	m.to = ps.columns.Len()
}

// insert makes cut i a member of the model if it is among the latest.
func (m *quadratic) insert(entries []entry, i int) {
	at := m.count
	for ; at > 0 && entries[m.members[at-1]].addedAt < entries[i].addedAt; at-- {
		if at < len(m.members) {
			m.members[at] = m.members[at-1]
		}
	}
	if at < len(m.members) {
		m.members[at], m.count = i, min(m.count+1, len(m.members))
	}
}

// newest returns the index of the model's newest cut, or -1 if that has been dropped.
func (m *quadratic) newest(entries []entry) int {
	// A removal can only have moved it down.
	i := min(m.members[0], len(entries)-1)
	for i >= 0 && (entries[i].kind != sampled || entries[i].addedAt != m.base) {
		i--
	}
	return i
}
