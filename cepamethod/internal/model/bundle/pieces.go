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

// pieces holds quadratic models of the smooth pieces of the objective. Cuts on
// one quadratic give its value and slope anywhere in the affine hull of their
// points, and a lower bound elsewhere. The model thus gains cuts at the trial
// point that cost no call.
type pieces struct {
	clock   int // when the models were built
	models  []model
	columns dense.Rows // for each model, vectors y with Σ y·yᵀ below its Hessian
	steps   dense.Rows // the conjugate steps of the model being built
	virtual int        // cuts added in this iteration
}

type model struct {
	piece    int
	members  [1 + piecePairs]int // the indices of its latest cuts, newest first
	count    int                 // of those
	base     int                 // born of its newest cut
	from, to int                 // its columns
}

// AddVirtual adds, for each known piece, its cut at the offset of p if that
// cuts well into the predicted decrease. It reports whether it added any.
func (b *Bundle) AddVirtual(p *Projection) bool {
	ps := &b.pieces
	if ps.clock != b.clock {
		b.buildPieces()
	}
	before := ps.virtual
	for i := range ps.models {
		m := &ps.models[i]
		base := b.newestOf(m)
		if base < 0 || ps.virtual == maxVirtual {
			continue
		}
		var alongs [piecePairs]float64
		columns, apart := ps.columns.Slice(m.from, m.to), floats.SubTo(b.v, p.Offset, b.offsets.Row(base))
		rise := floats.Dot(b.subgradients.Row(base), p.Offset) - b.entries[base].err
		for j := range columns.Len() {
			alongs[j] = floats.Dot(columns.Row(j), apart)
			rise += alongs[j] * alongs[j] / 2
		}
		if !(rise > (worthAdding-1)*p.Decrease) {
			continue
		}
		slope := b.u
		copy(slope, b.subgradients.Row(base))
		for j := range columns.Len() {
			floats.AddScaled(slope, alongs[j], columns.Row(j))
		}
		if err := floats.Dot(slope, p.Offset) - rise; err >= -overshoot*p.Decrease {
			b.add(entry{kind: virtual, err: max(err, 0)}, slope, p.Offset)
			ps.virtual++
		}
	}
	return ps.virtual > before
}

// newestOf returns the index of the model's newest cut, or -1 if that has been dropped.
func (b *Bundle) newestOf(m *model) int {
	is := func(i int) bool { return b.entries[i].kind == sampled && b.entries[i].addedAt == m.base }
	// A removal can only have moved it down.
	i := min(m.members[0], len(b.entries)-1)
	for i >= 0 && !is(i) {
		i--
	}
	return i
}

// ForgetPieces drops the virtual cuts and what they were derived from.
func (b *Bundle) ForgetPieces() {
	b.dropVirtual()
	b.pieces.models = b.pieces.models[:0]
	for i := range b.entries {
		e := &b.entries[i]
		e.piece, e.shared = e.addedAt, false
	}
}

func (b *Bundle) dropVirtual() {
	if b.pieces.virtual > 0 {
		b.removeIf(func(_ int, e *entry) bool { return e.kind == virtual })
		b.pieces.virtual = 0
	}
}

// buildPieces makes a model of each piece that has several cuts, one of them
// lately active.
func (b *Bundle) buildPieces() {
	ps := &b.pieces
	ps.clock, ps.models = b.clock, ps.models[:0]
	for i := range b.entries {
		if e := &b.entries[i]; e.onPiece() && e.activeAt >= b.clock-recent && ps.find(e.piece) == nil {
			ps.models = append(ps.models, model{piece: e.piece})
		}
	}
	if len(ps.models) == 0 {
		return
	}
	for i := range b.entries {
		if e := &b.entries[i]; e.onPiece() {
			if m := ps.find(e.piece); m != nil {
				b.enrol(m, i)
			}
		}
	}
	if dim := b.metric.Len(); ps.columns.Width() == 0 {
		ps.columns, ps.steps = dense.NewRows(dim, piecePairs), dense.NewRows(dim, piecePairs)
	}
	ps.columns.Truncate(0)
	built := ps.models[:0]
	for _, m := range ps.models {
		if b.buildModel(&m); m.to > m.from {
			built = append(built, m)
		}
	}
	ps.models = built
}

// onPiece reports whether the entry is a cut at a known point of a piece that has had others.
func (e *entry) onPiece() bool { return e.shared && e.kind == sampled && e.spread == 0 }

// find returns the model of a piece, or nil.
func (ps *pieces) find(piece int) *model {
	for i := range ps.models {
		if m := &ps.models[i]; m.piece == piece {
			return m
		}
	}
	return nil
}

// enrol makes cut i a member of the model if it is among the latest.
func (b *Bundle) enrol(m *model, i int) {
	at := m.count
	for ; at > 0 && b.entries[m.members[at-1]].addedAt < b.entries[i].addedAt; at-- {
		if at < len(m.members) {
			m.members[at] = m.members[at-1]
		}
	}
	if at < len(m.members) {
		m.members[at], m.count = i, min(m.count+1, len(m.members))
	}
}

// buildModel makes the secant pairs from the newest member to the others conjugate.
func (b *Bundle) buildModel(m *model) {
	ps, base := &b.pieces, m.members[0]
	m.base, m.from = b.entries[base].addedAt, ps.columns.Len()
	ps.steps.Truncate(0)
	for _, i := range m.members[1:m.count] {
		s, y := b.u, b.v
		floats.SubTo(s, b.offsets.Row(i), b.offsets.Row(base))
		floats.SubTo(y, b.subgradients.Row(i), b.subgradients.Row(base))
		whole := floats.Dot(s, y)
		for j := range ps.steps.Len() {
			along := floats.Dot(ps.columns.Row(m.from+j), s)
			floats.AddScaled(s, -along, ps.steps.Row(j))
			floats.AddScaled(y, -along, ps.columns.Row(m.from+j))
		}
		if sy := floats.Dot(s, y); whole > 0 && sy > independent*whole {
			ps.steps.Append(1/math.Sqrt(sy), s)
			ps.columns.Append(1/math.Sqrt(sy), y)
		}
	}
	m.to = ps.columns.Len()
}
