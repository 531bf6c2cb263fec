// Package hidden locates the boundary of an objective's domain, knowing only whether
// a point is inside.
package hidden

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/kernel/dense"
)

const (
	// Accuracy is the error that a normal may hold. Each digit costs a little over
	// three calls a variable.
	Accuracy = 1e-7
	// patch is the size of the piece of boundary that is probed, relative to the
	// depth of the inner point. A small one seldom holds a corner.
	patch = 1e-2
	// The search for an inner point may shrink to the rounding of the point.
	narrowing, narrowings = 10, 12
	// The search for a crossing may grow until the line is nearly tangent to the boundary.
	widening, widenings = 4, 12
)

// Domain is the set whose boundary is sought.
type Domain struct {
	Inside  func(x []float64) bool
	Stopped func() bool // reports that Inside gives no more answers
}

// Plane is a tangent plane of the boundary.
type Plane struct {
	Point  []float64 // on the boundary, and inside the domain
	Normal []float64 // of unit length, pointing out
}

// Locate finds the boundary between the point out and the part of the domain within radius of
// the point in. The hint is another point of the domain, ideally far from the boundary. Locate
// reports whether it found a plane.
//
// It finds the crossing on one line by bisection. If moving the line by h along variable j
// brings the crossing nearer by δⱼ, the normal is proportional to δⱼ/h.
func Locate(d Domain, in, out, hint []float64, radius float64) (Plane, bool) {
	from, depth := innerPoint(d, in, hint, radius)
	if from == nil {
		return Plane{}, false
	}
	n := len(in)
	l := line{inside: d.Inside, origin: from, direction: make([]float64, n), x: make([]float64, n)}
	floats.SubTo(l.direction, out, from)
	length := dense.Norm(l.direction)
	floats.Scale(1/length, l.direction)
	shift := patch * depth
	resolution := max(Accuracy*shift, 2*dense.Eps*(length+floats.Norm(from, math.Inf(1))))
	near, far := l.bisect(0, length, resolution)
	p := Plane{Point: slices.Clone(l.at(near)), Normal: make([]float64, n)}

	for j, was := range from {
		from[j] = was + shift
		crossing, found := l.cross(near, far, shift, resolution)
		from[j] = was
		if !found {
			return Plane{}, false
		}
		p.Normal[j] = (near - crossing) / shift
	}
	// By construction the normal has a product of 1 with the direction. It has not
	// where the patch held a corner, and the plane is then no tangent.
	const agreement = 0.1
	if math.Abs(floats.Dot(p.Normal, l.direction)-1) > agreement {
		return Plane{}, false
	}
	floats.Scale(1/dense.Norm(p.Normal), p.Normal)
	return p, true
}

// innerPoint returns a point near in that is clear of the boundary, and roughly by
// how much. It is the mean of the steps along the axes that stay inside.
func innerPoint(d Domain, in, hint []float64, radius float64) (x []float64, depth float64) {
	n := len(in)
	x, mean := slices.Clone(in), make([]float64, n)
	for range narrowings {
		count := 0
		for j := range n {
			if d.Stopped() {
				return nil, 0
			}
			mean[j] = in[j]
			for _, step := range [2]float64{radius, -radius} {
				if x[j] = in[j] + step; d.Inside(x) {
					mean[j] += step / float64(2*n+1)
					count++
				}
			}
			x[j] = in[j]
		}
		// In a narrow corner every axis leaves the domain, and only the hint helps.
		if distance := floats.Distance(hint, in, 2); distance > 0 {
			share := min(1, radius/distance) / float64(2*n+1)
			floats.AddScaled(mean, share, hint)
			floats.AddScaled(mean, -share, in)
			count++
		}
		if count > 0 && d.Inside(mean) {
			return mean, min(radius/float64(2*n+1), floats.Distance(mean, in, 2)+radius*patch)
		}
		radius /= narrowing
	}
	return nil, 0
}

// line is a line that leaves the domain in its direction.
type line struct {
	inside               func(x []float64) bool
	origin, direction, x []float64
}

func (l *line) at(distance float64) []float64 {
	return floats.AddScaledTo(l.x, l.origin, distance, l.direction)
}

// bisect narrows the crossing between near, inside, and far, outside.
func (l *line) bisect(near, far, resolution float64) (in, out float64) {
	for far-near > resolution {
		if middle := (near + far) / 2; l.inside(l.at(middle)) {
			near = middle
		} else {
			far = middle
		}
	}
	return near, far
}

// cross finds the crossing, expected between near and far or about step away.
// A constraint that does not depend on the shifted variable thus costs two calls.
func (l *line) cross(near, far, step, resolution float64) (crossing float64, found bool) {
	nearInside := l.inside(l.at(near))
	for range widenings {
		switch {
		case !nearInside:
			near, far = near-step, near
			if nearInside = l.inside(l.at(near)); nearInside {
				crossing, _ = l.bisect(near, far, resolution)
				return crossing, true
			}
		case l.inside(l.at(far)):
			near, far = far, far+step
		default:
			crossing, _ = l.bisect(near, far, resolution)
			return crossing, true
		}
		step *= widening
	}
	return 0, false
}
