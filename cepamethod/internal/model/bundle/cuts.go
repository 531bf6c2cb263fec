package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// gammaMargin is the factor on the worst negative curvature seen, and gammaDecay
	// the factor on γ at each call, which forgets that curvature as the search moves on.
	gammaMargin, gammaDecay = 1.3, 0.7
	// productRounding bounds the error of gᵢ·d relative to ‖gᵢ‖·‖d‖, with ample room:
	// a false finding of nonconvexity voids the certificate.
	productRounding = 1e-12
	// sameQuadratic is how closely the linearisation errors of two cuts at each other's
	// points must agree for them to be taken for one quadratic piece, where they are
	// equal. It is tight because an accidental match yields false cuts.
	sameQuadratic = 1e-6
)

// Cut is the oracle's answer at the trial point y = x + Offset.
type Cut struct {
	Offset, Subgradient []float64
	Rise                float64   // f(y) − f
	Noise               float64   // bounds the error of the value
	Cancellation        float64   // the same, if there is cancellation inside the objective
	RelativeError       float64   // bounds the relative error of the subgradient
	Primal              []float64 // the user's vector for the point, or nil; it is copied
}

// Comparison is the result of testing a new cut and the stored ones at each other's points.
type Comparison struct {
	ErrorAtTrial  float64 // f(y) − f − g·d, the linearisation error of the centre's cut at y
	ErrorAtCentre float64 // f − f(y) + g(y)·d, that of the new cut at x
	Locality      float64 // the new cut's locality measure
	// Asymmetry is |e₁ − e₂|/(|e₁| + |e₂|), for the linearisation errors e₁ and e₂ of the
	// new cut and the previous one at each other's points. It is 0 on a quadratic.
	Asymmetry            float64
	ContradictsInherited bool // it violates convexity with a cut from an earlier run
	KnownPiece           bool // it lies on a quadratic piece seen before
}

// Cuts is the cutting-plane function maxᵢ(gᵢ·d − αᵢ), with what its cuts have shown
// about the convexity of the objective.
type Cuts struct {
	store *store
	scratch

	contradicted, nonconvex bool
	gamma                   float64 // γ of the locality measure: the recent negative curvature
}

// Contradicted reports whether a cut has ever been found above the objective.
func (c *Cuts) Contradicted() bool { return c.contradicted }

// Nonconvex reports whether one was above it by more than cancellation could explain.
func (c *Cuts) Nonconvex() bool { return c.nonconvex }

// CentreSubgradient returns a view of g.
func (c *Cuts) CentreSubgradient() []float64 {
	return c.store.subgradients.Row(c.store.centreIndex())
}

// add stores a cut from the oracle, after comparing it with the others.
func (c *Cuts) add(cut Cut) Comparison {
	s := c.store
	s.clock++
	c.gamma *= gammaDecay
	along, length, norm := floats.Dot(cut.Subgradient, cut.Offset), dense.Norm(cut.Offset), dense.Norm(cut.Subgradient)
	fresh := entry{
		err: along - cut.Rise, rounding: dense.Eps * (math.Abs(cut.Rise) + norm*length), norm: norm, distance: length,
		along: along, rise: cut.Rise, noise: cut.Noise, cancellation: cut.Cancellation, addedAt: s.clock, piece: s.clock,
	}
	found := c.compare(&cut, &fresh)
	fresh.primal = s.copyPrimal(cut.Primal)
	s.makeRoomForCut()
	s.add(fresh, cut.Subgradient, cut.Offset)
	found.Locality = c.locality(s.last())
	return found
}

// compare evaluates a new cut, whose entry is fresh, and each stored cut at each other's
// points. The two linearisation errors are nonnegative for a convex objective, and equal
// for a quadratic one.
func (c *Cuts) compare(cut *Cut, fresh *entry) Comparison {
	s, found := c.store, Comparison{ErrorAtCentre: fresh.err}
	s.subgradients.Dots(s.dots, cut.Offset)
	s.offsets.Dots(s.work, cut.Subgradient)
	closest, match := sameQuadratic, -1
	for i := range s.entries {
		e := &s.entries[i]
		if e.along = s.dots[i]; e.kind == ray {
			continue
		}
		atNew := cut.Rise + e.err - e.along     // f(y) − f + αᵢ − gᵢ·d
		atOld := e.rise + fresh.err - s.work[i] // f(x + dᵢ) − f + α − g(y)·dᵢ
		if s.isCentre(e) {
			found.ErrorAtTrial = atNew
		}
		if sum := math.Abs(atNew) + math.Abs(atOld); e.addedAt == s.clock-1 && e.spread == 0 && sum > 0 {
			found.Asymmetry = math.Abs(atNew-atOld) / sum
		}
		if e.spread > 0 || e.kind == summed {
			atOld = math.Inf(1) // Cut i has no point at which to test the new one.
		}
		noise := e.noise + cut.Noise + e.rounding
		if worst := min(atNew, atOld); worst < -noise {
			productError := (productRounding + cut.RelativeError) * (fresh.norm + e.norm) * (fresh.distance + s.distance(i))
			significant := worst < -noise-productError-oracle.NoiseMargin*e.rounding
			if significant && e.inherited {
				found.ContradictsInherited = true
			} else if significant {
				c.recordViolation(i, fresh, cut.Offset, -worst)
			}
		}
		if sum := atNew + atOld; sum > noise && math.Abs(atNew-atOld) < closest*sum {
			closest, match = math.Abs(atNew-atOld)/sum, i
		}
	}
	if match >= 0 {
		e := &s.entries[match]
		fresh.piece, fresh.shared, e.shared, found.KnownPiece = e.piece, true, true, true
	}
	return found
}

// recordViolation notes that cut i and the fresh cut at x + d violate convexity by excess.
// It raises γ to gammaMargin·excess/‖dᵢ − d‖².
func (c *Cuts) recordViolation(i int, fresh *entry, d []float64, excess float64) {
	e := &c.store.entries[i]
	c.contradicted = true
	apart := floats.SubTo(c.u, c.store.offsets.Row(i), d)
	if square := floats.Dot(apart, apart) + e.spread*e.spread; square > 0 {
		c.gamma = max(c.gamma, gammaMargin*excess/square)
	}
	if excess > fresh.cancellation+e.cancellation {
		c.nonconvex = true
	} else {
		fresh.excess, e.excess = max(fresh.excess, excess), max(e.excess, excess)
	}
}

// locality returns Kiwiel's locality measure of cut i, max(|αᵢ| + rounding, γ·‖dᵢ‖²). It
// stands in for αᵢ because a distant cut says little about a nonconvex objective,
// however small its error.
func (c *Cuts) locality(i int) float64 {
	e := &c.store.entries[i]
	err := math.Abs(e.err) + e.rounding
	if c.gamma > 0 {
		distance := c.store.distance(i)
		err = max(err, c.gamma*distance*distance)
	}
	return err
}

func (c *Cuts) resetLocality() { c.gamma = 0 }

// AddSum adds a cut that was taken at no one point, and has the linearisation error err.
func (c *Cuts) AddSum(subgradient []float64, err, noise float64, primal []float64) {
	s := c.store
	sum := entry{kind: summed, err: err, noise: noise, cancellation: noise, primal: s.copyPrimal(primal)}
	s.makeRoomForCut()
	s.add(sum, subgradient, nil)
}

// Decrease returns the decrease that the cuts predict for the step d: minᵢ(αᵢ − gᵢ·d),
// with the locality measure for αᵢ.
func (c *Cuts) Decrease(d []float64) float64 {
	s := c.store
	s.subgradients.Dots(s.dots, d)
	least := math.Inf(1)
	for i := range s.entries {
		if s.entries[i].kind != ray {
			least = min(least, c.locality(i)-s.dots[i])
		}
	}
	return least
}

// Highest returns the greatest gᵢ·d − αᵢ among the sampled cuts, and a view of that gᵢ.
func (c *Cuts) Highest(d []float64) (subgradient []float64, height float64) {
	s := c.store
	s.subgradients.Dots(s.dots, d)
	height = math.Inf(-1)
	for i := range s.entries {
		if e := &s.entries[i]; e.kind == sampled && s.dots[i]-e.err > height {
			subgradient, height = s.subgradients.Row(i), s.dots[i]-e.err
		}
	}
	return subgradient, height
}

// KeepCentre drops every cut but the centre's.
func (c *Cuts) KeepCentre() {
	c.store.removeIf(func(_ int, e *entry) bool { return e.kind != ray })
	c.resetLocality()
}

// DropSums drops the cuts that AddSum gave.
func (c *Cuts) DropSums() { c.store.removeIf(func(_ int, e *entry) bool { return e.kind == summed }) }

// Inherit gives an empty bundle the cuts of another of the same shape, marked as
// inherited. Each gets a copy of the primal vector.
func (c *Cuts) Inherit(from *Cuts, primal []float64) {
	s, old := c.store, from.store
	s.clock, s.centre = old.clock, old.centre
	c.contradicted, c.gamma = from.contradicted, from.gamma
	for i, e := range old.entries {
		if e.kind == ray || e.kind == virtual {
			continue
		}
		e.inherited, e.primal = true, append([]float64(nil), primal...)
		s.add(e, old.subgradients.Row(i), old.offsets.Row(i))
		if s.entries[s.last()].activeAt = e.activeAt; old.weights[i] > 0 {
			s.hull.Expect(s.last())
		}
	}
}

// MarkInherited marks the cut added last as derived from an earlier run.
func (c *Cuts) MarkInherited() { c.store.entries[c.store.last()].inherited = true }

// DropInherited drops the inherited cuts.
func (c *Cuts) DropInherited() { c.store.removeIf(func(_ int, e *entry) bool { return e.inherited }) }
