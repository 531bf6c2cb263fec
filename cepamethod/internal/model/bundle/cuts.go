package bundle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
	"example.com/cepa/cepamethod/internal/oracle"
)

const (
	// concavityMargin is the factor on the worst negative curvature seen, and
	// concavityDecay how fast it is forgotten, each call, as the search moves on.
	concavityMargin, concavityDecay = 1.3, 0.7
	// productRounding bounds the error of a slope times a step, relative to their
	// norms, with ample room: a false alarm of nonconvexity voids the certificate.
	productRounding = 1e-12
	// sameQuadratic is how closely two cuts must miss each other's points by the
	// same amount to be taken for one quadratic piece, where they do so exactly.
	// It is tight because a chance match yields false cuts.
	sameQuadratic = 1e-6
)

// Cut is the oracle's answer at an offset from the centre.
type Cut struct {
	Offset, Slope []float64
	Rise          float64   // the value, less the centre's
	Noise         float64   // the largest error that the value may hold
	Hidden        float64   // the error that cancellation inside the objective could give it
	SlopeError    float64   // the relative error that the slope may hold
	Primal        []float64 // the user's vector for the point, or nil; it is copied
}

// Evidence is what a new cut tells when set beside the others.
type Evidence struct {
	Ahead      float64 // how far the centre's cut is below f at the new point
	Behind     float64 // how far the new cut is below f at the centre
	Trusted    float64 // Behind, as the projection will count it
	Asymmetry  float64 // of the same two gaps with the previous cut, from 0 to 1
	Misfit     bool    // it contradicts a cut from an earlier run
	KnownPiece bool    // the cut lies on a quadratic piece seen before
}

// AddCut adds a cut, after testing it and every stored cut at each other's
// points. For a convex objective none lies above the other's value.
func (b *Bundle) AddCut(c Cut) Evidence {
	b.dropVirtual()
	b.clock++
	along, length, norm := floats.Dot(c.Slope, c.Offset), dense.Norm(c.Offset), dense.Norm(c.Slope)
	fresh := entry{
		err: along - c.Rise, rounding: dense.Eps * (math.Abs(c.Rise) + norm*length),
		along: along, rise: c.Rise, noise: c.Noise, cancellation: c.Hidden, addedAt: b.clock, piece: b.clock,
	}
	found := Evidence{Behind: fresh.err}
	b.gamma *= concavityDecay
	b.subgradients.Dots(b.ahead, c.Offset)
	b.offsets.Dots(b.behind, c.Slope)
	closest, match := sameQuadratic, -1
	for i := range b.entries {
		e := &b.entries[i]
		if e.along = b.ahead[i]; e.kind == ray {
			continue
		}
		ahead, behind := c.Rise+e.err-e.along, e.rise+fresh.err-b.behind[i]
		if b.isCentre(e) {
			found.Ahead = ahead
		}
		if sum := math.Abs(ahead) + math.Abs(behind); e.addedAt == b.clock-1 && e.spread == 0 && sum > 0 {
			found.Asymmetry = math.Abs(ahead-behind) / sum
		}
		noise := e.noise + c.Noise + e.rounding
		if e.spread > 0 || e.kind == summed {
			behind = math.Inf(1)
		}
		if worst := min(ahead, behind); worst < -noise {
			doubt := (productRounding + c.SlopeError) * (norm + e.norm) * (length + b.distance(i))
			if worst < -noise-doubt-oracle.NoiseMargin*e.rounding {
				found.Misfit = found.Misfit || e.inherited
				if !e.inherited {
					b.noteConcavity(i, c.Offset, -worst)
					if -worst > c.Hidden+e.cancellation {
						b.nonconvex = true
					} else {
						fresh.excess, e.excess = max(fresh.excess, -worst), max(e.excess, -worst)
					}
				}
			}
		}
		if sum := ahead + behind; sum > noise && math.Abs(ahead-behind) < closest*sum {
			closest, match = math.Abs(ahead-behind)/sum, i
		}
	}
	if match >= 0 {
		e := &b.entries[match]
		fresh.piece, fresh.shared, e.shared, found.KnownPiece = e.piece, true, true, true
	}
	if c.Primal != nil {
		fresh.primal = append(b.recycled(), c.Primal...)
	}
	if len(b.entries)-b.rays >= b.maxCuts {
		b.dropCut()
	}
	b.add(fresh, c.Slope, c.Offset)
	found.Trusted = b.locality(len(b.entries) - 1)
	return found
}

// AddSum adds a cut that was taken at no one point. It lies err below the centre's value.
func (b *Bundle) AddSum(slope []float64, err, noise float64, primal []float64) {
	sum := entry{kind: summed, err: err, noise: noise, cancellation: noise}
	if primal != nil {
		sum.primal = append(b.recycled(), primal...)
	}
	if len(b.entries)-b.rays >= b.maxCuts {
		b.dropCut()
	}
	b.add(sum, slope, nil)
}

// noteConcavity records that cut i and the cut at offset contradict convexity by excess.
func (b *Bundle) noteConcavity(i int, offset []float64, excess float64) {
	b.contradicted = true
	apart := floats.SubTo(b.u, b.offsets.Row(i), offset)
	if square := floats.Dot(apart, apart) + b.entries[i].spread*b.entries[i].spread; square > 0 {
		b.gamma = max(b.gamma, concavityMargin*excess/square)
	}
}

// trusted returns the error of cut i as the projection counts it. On a nonconvex
// objective a distant cut says little, however small its error.
func (b *Bundle) locality(i int) float64 {
	e := &b.entries[i]
	if e.linearised {
		return e.err
	}
	if e.kind == ray {
		return max(e.err, 0)
	}
	err := math.Abs(e.err) + e.rounding
	if b.gamma > 0 {
		distance := b.distance(i)
		err = max(err, b.gamma*distance*distance)
	}
	return err
}

func (b *Bundle) recycled() []float64 {
	if len(b.spare) == 0 {
		return nil
	}
	last := b.spare[len(b.spare)-1]
	b.spare = b.spare[:len(b.spare)-1]
	return last[:0]
}

// dropCut makes room for one cut.
func (b *Bundle) dropCut() {
	if i := b.leastRecentlyActive(func(e *entry) bool { return e.kind != ray }); i >= 0 {
		b.remove(i)
	} else {
		b.mergeLightest(false)
	}
}
