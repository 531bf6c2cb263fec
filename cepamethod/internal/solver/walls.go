package solver

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
	"example.com/cepa/cepamethod/internal/wall"
)

const (
	// cornered is the relative length of step at which a wall that is still being
	// hit gets surveyed. A barrier, or a first step that overflows, never gets there.
	cornered = 1e-6
	// surveyReach is the least relative size of a survey, to keep its normal clear of rounding.
	surveyReach = 1e-4
	// clearance is how far a step along a wall leans inward, for its length.
	clearance = 10 * wall.Accuracy
	// beyond is how far past a wall's plane, relatively, the domain must have ended.
	beyond = 1e-8
	// probesPerIteration is how many probes of a survey count as an iteration.
	probesPerIteration = 32
)

// walls is what is known of where the objective is forbidden.
type walls struct {
	ceiling   float64   // values from here up mark a wall
	cliffRise float64   // the last hopeless rise,
	cliffStep float64   // and the length of its step
	inland    []float64 // a running mean of the centres, once a wall has been hit
	walled    bool      // a plane has been added to the model
}

// isCliff reports whether the trial point's vast value marks a wall: it is about
// as high as the last one, though the step is much shorter.
func (s *solver) isCliff() bool {
	rise, length := s.trial.F-s.centre.F, dense.Norm(s.offset)
	if length < s.cliffStep/2 && rise > nearlyAll*s.cliffRise && rise > 2*(s.initial-s.centre.F)+hopeless*s.tolerance() {
		s.ceiling = (s.initial + s.trial.F) / 2
	}
	s.cliffRise, s.cliffStep = rise, length
	return !s.allowed(s.trial.F)
}

// againstWall reports whether a wall's plane bore on the last projection.
func (s *solver) againstWall() bool {
	for ray := range s.model.Rays {
		if ray.Face == bundle.Wall && ray.Active {
			return true
		}
	}
	return false
}

// keepOffWalls leans the step away from the planes that it runs along, by more
// than their error.
func (s *solver) keepOffWalls() {
	if !s.walled || !s.againstWall() {
		return
	}
	clear(s.coords)
	for ray := range s.model.Rays {
		if ray.Face == bundle.Wall && ray.Active {
			floats.AddScaled(s.coords, -clearance*dense.Norm(s.offset)/dense.Norm(ray.Normal), ray.Normal)
		}
	}
	floats.Add(s.offset, s.coords)
	s.space.Step(s.work, s.coords)
	floats.Add(s.trial.X, s.work)
}

// surveyWall answers a forbidden trial point, if shorter steps will not do, by
// adding the wall's tangent plane to the model. It reports whether it did.
func (s *solver) surveyWall() bool {
	if s.inland == nil {
		s.inland = slices.Clone(s.Start)
	}
	sliding := s.againstWall()
	if !sliding && s.reach(s.trial.X) > cornered || s.allowed(s.trial.F) {
		return false
	}
	out := slices.Clone(s.trial.X)
	reach := max(floats.Distance(out, s.centre.X, 2), surveyReach*s.size())
	plane, found := wall.Locate(wall.Domain{Inside: s.inside, Stopped: s.host.Stopped}, s.centre.X, out, s.inland, reach)
	if !found {
		copy(s.trial.X, out)
		return false
	}
	s.addWall(plane)
	if !sliding {
		s.widenMetric() // The retreats have cramped it.
	}
	s.watch()
	s.returnToNewBest()
	return true
}

// noteClamp adds a plane if the point evaluated is not the one sent, as under a
// wrapper that clamps points to bounds of its own. It overwrites sent.
func (s *solver) noteClamp(sent []float64) {
	if floats.Same(sent, s.trial.X) {
		return
	}
	floats.Sub(sent, s.trial.X)
	floats.Scale(1/dense.Norm(sent), sent)
	s.addWall(wall.Plane{Point: s.trial.X, Normal: sent})
	s.displaced = true
}

func (s *solver) addWall(plane wall.Plane) {
	floats.SubTo(s.work, plane.Point, s.centre.X)
	s.space.SlopeCoords(s.coords, plane.Normal)
	s.model.AddRay(s.coords, floats.Dot(plane.Normal, s.work), bundle.Wall)
	s.walled = true
}

// inside reports whether the objective is allowed at x, or at the nearest point of the box.
func (s *solver) inside(x []float64) bool {
	copy(s.trial.X, x)
	s.Region.Clip(s.trial.X)
	if s.host.Evaluate(&s.trial); s.random.IntN(probesPerIteration) == 0 {
		s.host.Iterate()
	}
	return s.allowed(s.trial.F)
}

// checkWalls drops each plane that the domain goes on beyond, as it does where a
// wall curves away, and each that is not in use.
func (s *solver) checkWalls() {
	s.model.DropRays(func(ray bundle.Ray) bool {
		if ray.Face != bundle.Wall || !ray.Active {
			return ray.Face == bundle.Wall
		}
		s.space.Slope(s.work, ray.Normal)
		norm := dense.Norm(s.work)
		distance := max(*ray.Slack, 0)/norm + beyond*s.size()
		return s.inside(floats.AddScaledTo(s.work, s.centre.X, distance/norm, s.work))
	})
}

// size returns the scale of the largest variable at the centre.
func (s *solver) size() float64 {
	var most float64
	for j, c := range s.centre.X {
		most = max(most, s.scale(j, c))
	}
	return most
}
