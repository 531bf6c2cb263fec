package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/kernel/minnorm"
)

const (
	// protected is how many cuts are never dropped or merged: the centre's and the newest.
	protected = 2
	// fewVirtual is how many virtual cuts get room at first.
	fewVirtual = 6
)

// store holds the cuts and rays in parallel lists. Entry i has a subgradient gᵢ (or a
// normal), an offset dᵢ, a multiplier λᵢ, and generator i of the hull, whose tail is the
// free part of the image Bgᵢ.
type store struct {
	entries               []entry
	subgradients, offsets dense.Rows
	weights               []float64 // λᵢ in the last projection
	hull                  *minnorm.Set
	factor                *factor // only read

	maxCuts, maxRays int
	rays             int // among the entries
	clock            int // cuts from the oracle so far
	projections      int // projections so far
	centre           int // addedAt of the centre's cut

	spare      [][]float64 // primal vectors to use again
	dots, work []float64   // scratch, by entry
	image      []float64   // scratch, by coordinate
}

// init makes the store empty. The image is work space with an element for each coordinate.
func (s *store) init(f *factor, maxCuts, maxRays int, image []float64) {
	dim := f.dim()
	*s = store{
		subgradients: dense.NewRows(dim, 0),
		offsets:      dense.NewRows(dim, 0),
		hull:         minnorm.New(dim, maxCuts+maxRays+maxVirtual+1),
		factor:       f,
		maxCuts:      maxCuts,
		maxRays:      maxRays,
		image:        image,
	}
	s.reserve(min(maxCuts+fewVirtual, dense.Reserve))
}

// reserve makes room for count entries.
func (s *store) reserve(count int) {
	s.entries = append(make([]entry, 0, count), s.entries...)
	s.subgradients.Reserve(count)
	s.offsets.Reserve(count)
	s.hull.Reserve(count)
	weights := s.weights
	dense.Carve(count, &s.weights, &s.dots, &s.work)
	copy(s.weights, weights)
}

// add appends an entry with the subgradient or normal g. A nil offset is zero.
func (s *store) add(e entry, g, offset []float64) {
	if count := len(s.entries); count == cap(s.entries) {
		most := s.maxCuts + maxVirtual + 1
		if s.rays > 0 || e.kind == ray {
			most += s.maxRays
		}
		s.reserve(dense.Enlarge(count, count+1, most))
	}
	e.norm, e.activeAt, e.distance = dense.Norm(g), s.clock, -1
	s.weights[len(s.entries)] = 0
	s.entries = append(s.entries, e)
	copy(s.subgradients.Extend(), g)
	copy(s.offsets.Grow(), offset)
	if free := s.factor.freeRows(); e.sign != 0 {
		floats.Scale(e.sign, free.Column(s.image, e.coordinate))
	} else {
		free.Dots(s.image, g)
	}
	if e.kind == ray {
		s.rays++
		s.hull.Add(minnorm.Ray, 0, s.image)
	} else {
		s.hull.Add(minnorm.Point, 1, s.image)
	}
}

// last returns the index of the entry added last.
func (s *store) last() int { return len(s.entries) - 1 }

// remove deletes entry i, and gives its index to the last one.
func (s *store) remove(i int) {
	e, last := &s.entries[i], s.last()
	if e.kind == ray {
		s.rays--
	}
	if e.primal != nil {
		s.spare = append(s.spare, e.primal)
	}
	*e, s.weights[i] = s.entries[last], s.weights[last]
	s.entries = s.entries[:last]
	s.subgradients.Remove(i)
	s.offsets.Remove(i)
	s.hull.Remove(i)
}

// removeIf deletes the entries, other than the centre's cut, that drop picks.
func (s *store) removeIf(drop func(i int, e *entry) bool) {
	for i := s.last(); i >= 0; i-- {
		if e := &s.entries[i]; !s.isCentre(e) && drop(i, e) {
			s.remove(i)
		}
	}
}

func (s *store) removeAll() {
	for len(s.entries) > 0 {
		s.remove(s.last())
	}
}

// copyPrimal returns a copy of a primal vector, in the memory of a removed one if possible.
func (s *store) copyPrimal(primal []float64) []float64 {
	if primal == nil {
		return nil
	}
	var room []float64
	if last := len(s.spare) - 1; last >= 0 {
		room, s.spare = s.spare[last][:0], s.spare[:last]
	}
	return append(room, primal...)
}

func (s *store) centreIndex() int {
	at := 0
	for !s.isCentre(&s.entries[at]) {
		at++
	}
	return at
}

func (s *store) isCentre(e *entry) bool { return e.kind == sampled && e.addedAt == s.centre }

// distance returns how far the point of cut i is from the centre: √(‖dᵢ‖² + spread²).
func (s *store) distance(i int) float64 {
	e := &s.entries[i]
	if e.distance < 0 {
		offset := s.offsets.Row(i)
		e.distance = math.Sqrt(floats.Dot(offset, offset) + e.spread*e.spread)
	}
	return e.distance
}

// combineNormals sets sum to Σ λₖ·aₖ over the rays.
func (s *store) combineNormals(sum []float64) {
	clear(sum)
	for _, i := range s.hull.Active() {
		if s.entries[i].kind == ray {
			floats.AddScaled(sum, s.weights[i], s.subgradients.Row(i))
		}
	}
}

// combineSubgradients sets sum to ĝ = Σ λᵢ·gᵢ over the cuts.
func (s *store) combineSubgradients(sum []float64) {
	clear(sum)
	for _, i := range s.hull.Active() {
		if s.entries[i].kind != ray {
			floats.AddScaled(sum, s.weights[i], s.subgradients.Row(i))
		}
	}
}

// moveCentre refers the entries to the point x + d of the newest cut:
// αᵢ ← αᵢ + rise − gᵢ·d, bₖ ← bₖ − aₖ·d and dᵢ ← dᵢ − d.
func (s *store) moveCentre(d []float64, rise, adjusted float64) {
	length, ones := dense.Norm(d), s.work
	for i := range s.entries {
		e := &s.entries[i]
		ones[i] = 1
		if e.kind == ray {
			e.err -= e.along
			continue
		}
		e.err += rise - e.along
		e.rounding += dense.Eps * (math.Abs(e.err) + math.Abs(rise) + e.norm*length)
		e.rise -= rise
		e.distance = -1
		if e.addedAt == s.clock {
			e.err, e.rounding = 0, 0
		} else {
			e.noise += adjusted
		}
	}
	s.offsets.AddOuter(-1, ones, d)
	s.centre = s.clock
}

// rescale multiplies each gᵢ by the factors and divides each dᵢ by them. A bound becomes
// a general ray, since its normal is no longer a unit vector. The images are left stale.
func (s *store) rescale(factors []float64) {
	for i := range s.entries {
		floats.Mul(s.subgradients.Row(i), factors)
		floats.Div(s.offsets.Row(i), factors)
		e := &s.entries[i]
		e.norm, e.distance, e.bound = dense.Norm(s.subgradients.Row(i)), -1, bound{}
	}
}

// isProtected reports whether e is the centre's cut or the newest.
func (s *store) isProtected(e *entry) bool {
	return s.isCentre(e) || e.kind == sampled && e.addedAt == s.clock
}

// removeInactive deletes the unprotected entry that has had λᵢ = 0 for longest among
// those that pick accepts. It reports whether there was one.
func (s *store) removeInactive(pick func(e *entry) bool) bool {
	at := -1
	for i := range s.entries {
		e := &s.entries[i]
		older := at < 0 || e.activeAt < s.entries[at].activeAt
		if s.weights[i] == 0 && older && !s.isProtected(e) && pick(e) {
			at = i
		}
	}
	if at >= 0 {
		s.remove(at)
	}
	return at >= 0
}

// makeRoomForCut drops an inactive cut if the store is full, or else aggregates two.
func (s *store) makeRoomForCut() {
	full := len(s.entries)-s.rays >= s.maxCuts
	if full && !s.removeInactive(func(e *entry) bool { return e.kind != ray }) {
		s.merge(s.twoLightest(false))
	}
}

// reduceTo leaves at most count entries. It drops inactive ones first, and then
// aggregates cuts or rays, whichever are more.
func (s *store) reduceTo(count int) {
	for len(s.entries) > count {
		if !s.removeInactive(func(*entry) bool { return true }) {
			s.merge(s.twoLightest(s.rays > len(s.entries)-s.rays-protected))
		}
	}
}

// twoLightest returns the two unprotected cuts of least multiplier, or the two such rays.
func (s *store) twoLightest(rays bool) (first, second int) {
	first, second = -1, -1
	for i := range s.entries {
		switch e := &s.entries[i]; {
		case (e.kind == ray) != rays || s.isProtected(e):
		case first < 0 || s.weights[i] < s.weights[first]:
			first, second = i, first
		case second < 0 || s.weights[i] < s.weights[second]:
			second = i
		}
	}
	return first, second
}

// merge replaces the active entries i and j by their aggregate, with the subgradient
// (λᵢ·gᵢ + λⱼ·gⱼ)/(λᵢ + λⱼ) and the multiplier λᵢ + λⱼ. That preserves ĝ and ε.
func (s *store) merge(i, j int) {
	total := s.weights[i] + s.weights[j]
	share := s.weights[i] / total
	mix := func(into, from []float64) {
		floats.Scale(1-share, into)
		floats.AddScaled(into, share, from)
	}
	from, into := &s.entries[i], &s.entries[j]
	into.absorb(from, share, floats.Distance(s.offsets.Row(i), s.offsets.Row(j), 2))
	mix(s.subgradients.Row(j), s.subgradients.Row(i))
	mix(s.offsets.Row(j), s.offsets.Row(i))
	mix(s.hull.Tail(j), s.hull.Tail(i))
	mix(into.primal, from.primal)
	s.hull.Invalidate()
	s.weights[j] = total
	s.remove(i)
}
