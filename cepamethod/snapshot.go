package cepamethod

import (
	"fmt"

	"example.com/cepa/cepamethod/internal/solver"
)

// Snapshot is what a run has learned of its function: the cuts, the metric and the sizes
// of the variables. It never changes, so any number of runs may start from it, also at
// once. It holds as much memory as the run did, which a later run's MaxMemory does not count.
//
// Its cuts only guide the search. The end of a run and its certificate rest on that run's
// own calls, so a snapshot of another function costs calls, but does not change the
// answer. Under a MaxMemory that gives a model of another size, a run starts cold.
type Snapshot struct{ learned *solver.Snapshot }

// Snapshot returns what the last run learned. It is nil unless KeepSnapshot was set and
// the run could begin.
func (c *CEPA) Snapshot() *Snapshot { return c.kept }

// Nearby returns the snapshot without its cuts, for a function that is like the earlier
// one but not the same, as along a path of weights. It returns nil for nil.
func (s *Snapshot) Nearby() *Snapshot {
	if s == nil || s.learned == nil {
		return nil
	}
	return &Snapshot{s.learned.Nearby()}
}

// open returns the contents for a run of n variables, or nil if there are none.
func (s *Snapshot) open(n int) (*solver.Snapshot, error) {
	if s == nil || s.learned == nil {
		return nil, nil
	}
	if had := s.learned.Variables(); had != n {
		return nil, fmt.Errorf("%w: WarmStart is from a run of %d variables, but there are %d", ErrInvalid, had, n)
	}
	return s.learned, nil
}
