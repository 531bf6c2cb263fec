package bundle

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/dense"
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
	members []int
	virtual int // cuts added in this iteration
}

type model struct {
	base     int // born of its newest cut
	from, to int // its columns
}

// AddVirtual adds, for each known piece, its cut at the offset of p if that
// cuts well into the predicted decrease. It reports whether it added any.
func (b *Bundle) AddVirtual(p *Projection) bool {
	ps := &b.pieces
	if ps.clock != b.clock {
		b.buildPieces()
	}
	before := ps.virtual
	for _, m := range ps.models {
		base := slices.IndexFunc(b.entries, func(e entry) bool { return e.kind == sampled && e.born == m.base })
		if base < 0 || ps.virtual == maxVirtual {
			continue
		}
		slope, apart := b.u, b.v
		copy(slope, b.slopes.Row(base))
		floats.SubTo(apart, p.Offset, b.offsets.Row(base))
		rise := floats.Dot(slope, p.Offset) - b.entries[base].err
		for j := m.from; j < m.to; j++ {
			y := ps.columns.Row(j)
			along := floats.Dot(y, apart)
			floats.AddScaled(slope, along, y)
			rise += along * along / 2
		}
		err := floats.Dot(slope, p.Offset) - rise
		if rise > (worthAdding-1)*p.Decrease && err >= -overshoot*p.Decrease {
			b.add(entry{kind: virtual, err: max(err, 0)}, slope, p.Offset)
			ps.virtual++
		}
	}
	return ps.virtual > before
}

// ForgetPieces drops the virtual cuts and what they were derived from.
func (b *Bundle) ForgetPieces() {
	b.dropVirtual()
	b.pieces.models = b.pieces.models[:0]
	for i := range b.entries {
		b.entries[i].piece = b.entries[i].born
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
	ps.clock, ps.models, ps.members = b.clock, ps.models[:0], ps.members[:0]
	if !slices.ContainsFunc(b.entries, func(e entry) bool { return e.kind == sampled && e.piece != e.born }) {
		return
	}
	if dim := b.metric.Len(); ps.columns.Width() == 0 {
		ps.columns, ps.steps = dense.NewRows(dim, piecePairs), dense.NewRows(dim, piecePairs)
	}
	ps.columns.Truncate(0)
	for i := range b.entries {
		if e := &b.entries[i]; e.kind == sampled && e.stray == 0 {
			ps.members = append(ps.members, i)
		}
	}
	slices.SortFunc(ps.members, func(i, j int) int {
		first, second := &b.entries[i], &b.entries[j]
		return cmp.Or(second.piece-first.piece, second.born-first.born)
	})
	for rest := ps.members; len(rest) > 0; {
		count, used := 0, 0
		for ; count < len(rest) && b.entries[rest[count]].piece == b.entries[rest[0]].piece; count++ {
			used = max(used, b.entries[rest[count]].used)
		}
		if count > 1 && used >= b.clock-recent {
			b.buildModel(rest[0], rest[1:min(count, 1+piecePairs)])
		}
		rest = rest[count:]
	}
}

// buildModel makes the secant pairs from the cut base to the others conjugate.
func (b *Bundle) buildModel(base int, others []int) {
	ps := &b.pieces
	m := model{base: b.entries[base].born, from: ps.columns.Len()}
	ps.steps.Truncate(0)
	for _, i := range others {
		s, y := b.u, b.v
		floats.SubTo(s, b.offsets.Row(i), b.offsets.Row(base))
		floats.SubTo(y, b.slopes.Row(i), b.slopes.Row(base))
		whole := floats.Dot(s, y)
		for j := range ps.steps.Len() {
			along := floats.Dot(ps.columns.Row(m.from+j), s)
			floats.AddScaled(s, -along, ps.steps.Row(j))
			floats.AddScaled(y, -along, ps.columns.Row(m.from+j))
		}
		if sy := floats.Dot(s, y); whole > 0 && sy > independent*whole {
			floats.ScaleTo(ps.steps.Grow(), 1/math.Sqrt(sy), s)
			floats.ScaleTo(ps.columns.Grow(), 1/math.Sqrt(sy), y)
		}
	}
	if m.to = ps.columns.Len(); m.to > m.from {
		ps.models = append(ps.models, m)
	}
}
