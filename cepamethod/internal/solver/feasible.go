package solver

import (
	"gonum.org/v1/gonum/floats"

	"example.com/cepa/cepamethod/internal/bundle"
	"example.com/cepa/cepamethod/internal/dense"
)

const (
	// faceRounds bounds how often one step takes in more faces. A round takes in
	// all that are crossed, so a few suffice unless faces far outnumber variables.
	faceRounds = 100
	// boundRounds is the same for a limited model, where each costs a direction.
	boundRounds = 4
	// keptDecrease is the share of the predicted decrease that must be left once its
	// trial point has been moved into the region.
	keptDecrease = 0.5
)

// projectFeasibly projects, with as many of the constraints' rays as it takes to
// get a feasible step, and sets the trial point. It reports whether it found one.
func (s *solver) projectFeasibly(depth, radius float64) bool {
	for round := 1; ; round++ {
		if !s.model.Project(&s.step, depth, radius, s.distrust()) {
			return false
		}
		s.placeTrial()
		switch {
		case s.Region.Whole():
			return true
		case s.space.Limited():
			if !s.addPressure(round < boundRounds) {
				return true
			}
		case round == faceRounds || !s.addFaces():
			for ray := range s.model.Rays {
				if ray.Active && ray.Face >= 0 {
					s.Region.Snap(s.trial.X, ray.Face)
				}
			}
			return true
		}
	}
}

// placeTrial sets the trial point to the end of the step.
func (s *solver) placeTrial() {
	copy(s.offset, s.step.Offset)
	s.space.Step(s.trial.X, s.offset)
	floats.Add(s.trial.X, s.centre.X)
	s.displaced = false
}

// addFaces adds the rays of the faces that the trial point is beyond, and
// reports whether there were any.
func (s *solver) addFaces() (added bool) {
	clear(s.held)
	for ray := range s.model.Rays {
		if ray.Face >= 0 {
			s.held[ray.Face] = true
		}
	}
	for face, held := range s.held {
		if !held && s.Region.Violated(face, s.trial.X) {
			s.Region.Normal(s.work, face)
			if !s.model.AddRay(s.work, s.Region.Slack(face, s.centre.X), face) {
				break
			}
			added = true
		}
	}
	return added
}

// refreshSlacks measures the faces from a new centre, free of gathered rounding.
func (s *solver) refreshSlacks() {
	for ray := range s.model.Rays {
		if ray.Face >= 0 {
			*ray.Slack = s.Region.Slack(ray.Face, s.centre.X)
		}
	}
}

// addPressure stands in for addFaces in a limited model, which has no room for
// a ray for each face. One ray is enough if it is the right sum of faces. To
// estimate it, the step is relieved of the rays' present push and projected onto
// the region, whose normal there is added. That point is the trial point, and
// addPressure reports whether it is so poor that, if allowed, it should try again.
func (s *solver) addPressure(mayRetry bool) (retry bool) {
	s.model.Pressure(s.coords)
	s.space.Step(s.push, s.coords)
	floats.AddScaledTo(s.push, s.trial.X, s.step.Scale*s.unexplored*s.unexplored, s.push)
	copy(s.trial.X, s.push)
	s.Region.Project(s.trial.X)
	floats.Sub(s.push, s.trial.X)
	floats.SubTo(s.work, s.trial.X, s.centre.X)
	if norm := dense.Norm(s.push); norm > 0 {
		floats.Scale(1/norm, s.push)
		s.space.SlopeCoords(s.coords, s.push)
		s.model.AddRay(s.coords, max(floats.Dot(s.push, s.work), 0), bundle.Derived)
	}
	s.space.ProjectStep(s.offset, s.work)
	decrease := s.model.Decrease(s.offset)
	if decrease < keptDecrease*s.step.Decrease {
		if !mayRetry {
			s.t *= blindShrink // A shorter step meets fewer faces.
		}
		return mayRetry
	}
	s.step.Decrease = max(min(decrease, s.step.Decrease), s.step.Error)
	return false
}
